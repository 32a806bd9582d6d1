"""The tables in int32, so that sums are exact and rank plans alike on every device.

The two terms that are not counts are measured in a unit of their own: the smallest power of two
at which no plan of the day can overflow.

The lists that keep the memetic stages local are sorted by whole numbers, so they too are the same
on every machine. In a shape, T counts slots and W workers.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsrp_jax.errors import InputError, quote
from wsrp_jax.evaluation.assignment import FULL_SATISFACTION
from wsrp_jax.evaluation.tables import tabulate
from wsrp_jax.model.arrays import Bools, Floats, Ints
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.terms import TERMS, in_term_order
from wsrp_jax.model.validation import refusal, warn

NEAR = 32  # slots in each one's list, itself first
NEAR_TRIED = 8
LISTED_A_ROUND = 24
STRIDES = (1, -1, 5003, 5009, 5011, 5021, 5023, 5039)  # No count of slots shares a factor with one.
SCALE_BITS, DEAREST = 24, 2**28  # an insertion's prices: of a plan's bound, and the most for a term
BLINK = 16  # An insertion overlooks one worker in so many, unless nobody else fits.
MOST_STRINGS, MOST_ROUTES, TAKERS_TRIED = 5, 8, 16
# In eighths of the mean leg: the most that the last individual's child may be worse than it.
HEAT, HEAT_IF_ILL_SERVED = 6, 160
# A run looks at whether to restart once in so many generations, so that a batch's do so together.
BETWEEN_LOOKS = 256
SLOTS_A_LOOK, FEWEST_LOOKS = 32, 4  # how long its best must have stood

_INDEX_BITS = 13
_ROWS_AT_ONCE = 256

# f(S) is counted in ticks. Each weighted term is under 2 ** (TICK_BITS + 1); seven fit 63 bits.
TICK_BITS = 59
# Stands in for the largest weighted term when every weight is zero.
SMALLEST_SCALE = 2.0**-40
# A weight is rounded down to whole ticks for each unit, unless it would lose more than this share.
MOST_ROUNDED_AWAY = 2.0**-13
OWN_TERM_CEILING = 2.0**30  # a user's term is under this
# Two high words that no f(S) has.
GIVEN_OBJECTIVE = 2**32 - 2  # the low word holds a float that was given to `tell`
NOT_A_NUMBER = 2**32 - 1

_UNIT_BITS = 30  # one bit of int32 is left for the sum of the rounding errors
_SMALLEST_CEILING = 2.0**-20
_LARGEST_CEILING = 2.0**80  # times any weight, finite in float32
_COARSEST_SHARE = 0.01
_STEP_THAT_COUNTS = 0.01  # of any term


class Neighbourhood(NamedTuple):
    near: Any  # [T, NEAR] by travel and time. With fewer slots than that, the list repeats
    cheapest: Any  # [T, W] a slot's qualified workers first, by what it would cost them alone
    mean_leg: Any  # [] in fixed point


def neighbourhood(
    leg: NDArray[np.int32], qualified: NDArray[np.bool_], alone: list[Any], prices: Any
) -> Neighbourhood:
    """leg: [T, T]. alone: [T, W] for each of the first three terms, with their prices [3]."""
    slots = len(leg)
    mean_leg = int(leg.sum(dtype=np.int64)) // slots**2
    # Slots that no one worker could make have little to trade. A sample of the workers shows that.
    takers = (qualified[:, :63] << np.arange(qualified[:, :63].shape[1])).sum(axis=1)

    def near(rows: NDArray[np.intp]) -> NDArray[np.int16]:
        apart = np.abs(rows[:, None] - np.arange(slots))
        distance = (leg[rows] + leg[:, rows].T.astype(float)) / max(
            2 * mean_leg, 1
        ) + 2 * apart / slots
        distance += 100 * (takers[rows, None] & takers == 0)
        return _in_order(np.where(apart == 0, -1, distance * 2**16))[:, np.arange(NEAR) % slots]

    def cheapest(rows: NDArray[np.intp]) -> NDArray[np.int16]:
        cost = sum(float(price) * term[rows] for price, term in zip(prices, alone, strict=True))
        cost = np.asarray(cost) / np.maximum(np.max(cost, axis=1, keepdims=True), 1e-300)
        return _in_order(np.where(qualified[rows], cost, 2) * 2**40)

    parts = np.array_split(np.arange(slots), -(-slots // _ROWS_AT_ONCE))
    slot_lists, worker_lists = (np.concatenate([*map(each, parts)]) for each in (near, cheapest))
    return Neighbourhood(slot_lists, worker_lists, np.int32(mean_leg))


def _in_order(keys: NDArray[np.float64]) -> NDArray[np.int16]:
    """keys: [N, K] -> [N, K] each row's columns, by the whole part of their keys, then by index."""
    packed = keys.astype(np.int64) << _INDEX_BITS | np.arange(keys.shape[1])
    return (np.sort(packed, axis=1) & 2**_INDEX_BITS - 1).astype(np.int16)


@dataclass(frozen=True)
class FixedPointTables:
    """As `Tables`, with costs and shortfalls as whole numbers of their term's unit."""

    minutes: Ints  # [T]
    least_minutes: Ints  # [W]
    most_minutes: Ints  # [W]
    clash: Bools  # [T, T]
    qualified: Bools  # [T, W]
    preferred: Bools  # [T, W]
    unavailable: NDArray[np.int8]  # [T, W]
    shortfall: Ints  # [T, W]
    pay: Ints  # [T, W]
    first_leg: Ints  # [T, W]
    last_leg: Ints  # [T, W]
    leg: Ints  # [T, T]
    weights: NDArray[np.float32]  # [7], and one more for each of a user's terms
    units: NDArray[np.float32]  # [7] powers of two: what 1 means in each term
    ceilings: NDArray[np.float32]  # as the weights: powers of two that no plan's terms reach

    def unit_of(self, term: str) -> float:
        return float(self.units[TERMS.index(term)])

    @cached_property
    def as_a_problem(self) -> SimpleNamespace:
        """The documented fields of `ga.Problem`, with its last column for an empty slot."""
        slots, workers = self.qualified.shape
        names = "qualified", "preferred", "unavailable"
        return SimpleNamespace(
            slot_count=slots,
            worker_count=workers,
            weights=self.weights[: len(TERMS)],
            minutes=self.minutes,
            **{name: np.pad(getattr(self, name), ((0, 0), (0, 1))) for name in names},
        )

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        alone = [self.pay + self.first_leg + self.last_leg, self.shortfall, self.unavailable]
        return neighbourhood(self.leg, self.qualified, alone, self.weights[:3] * self.units[:3])


def fixed_point_tables(
    instance: Instance, own_weights: Mapping[str, float] | None = None
) -> FixedPointTables:
    """own_weights: of a user's terms, by name."""
    tables, own = tabulate(instance), own_weights or {}
    slots = len(tables.minutes)
    arriving = np.maximum(tables.first_leg.max(axis=1), tables.leg.max(axis=0))
    dearest = arriving + tables.pay.max(axis=1) + tables.last_leg.max(axis=1)
    most_hours = np.ceil(tables.least_minutes / 60).sum() + np.ceil(tables.minutes / 60).sum()
    bounds = {
        "operational": dearest.sum(),
        "preference": FULL_SATISFACTION * slots,
        "availability": 2 * slots,
        "unassigned": slots,
        "conflicts": slots,
        "unqualified": slots,
        "hours": most_hours,
    }
    ceilings = {term: _power_of_two_above(bound) for term, bound in bounds.items()}
    if ceilings["operational"] > _LARGEST_CEILING:
        fault = f"a plan could cost {dearest.sum():.1e}; give costs and distances in larger units"
        raise refusal(instance.name, [fault])
    money, preference = (ceilings[term] / 2**_UNIT_BITS for term in ("operational", "preference"))
    units = dict.fromkeys(TERMS, 1.0) | {"operational": money, "preference": preference}
    _warn_if_coarse(instance, money, tables.pay + tables.first_leg, tables.leg)

    weights = np.array([*(getattr(instance.weights, t) for t in TERMS), *own.values()], np.float32)
    # A user's terms together take no more room than one of the seven.
    own_ceilings = [OWN_TERM_CEILING * 2 ** (len(own) - 1).bit_length()] * len(own)
    every_ceiling = np.array([*in_term_order(**ceilings), *own_ceilings], np.float32)
    warn_of_lost_weights(instance.name, [*TERMS, *own], weights, every_ceiling)

    def in_units(values: Floats, unit: float) -> Ints:
        return np.rint(values / unit).astype(np.int32)

    return FixedPointTables(
        minutes=tables.minutes,
        least_minutes=tables.least_minutes,
        most_minutes=tables.most_minutes,
        clash=tables.clash,
        qualified=tables.qualified,
        preferred=tables.preferred,
        unavailable=tables.unavailable,
        shortfall=in_units(tables.shortfall, preference),
        pay=in_units(tables.pay, money),
        first_leg=in_units(tables.first_leg, money),
        last_leg=in_units(tables.last_leg, money),
        leg=in_units(tables.leg, money),
        weights=weights,
        units=np.array(in_term_order(**units), np.float32),
        ceilings=every_ceiling,
    )


def warn_of_lost_weights(source: str, names: Sequence[str], weights: Any, ceilings: Any) -> None:
    """weights, ceilings: by `names`."""
    largest = weights * ceilings
    tick = _power_of_two_above(float(largest.max())) * 2.0 ** -(TICK_BITS + 1)
    is_lost = (weights > 0) & (weights * _STEP_THAT_COUNTS < tick)
    if is_lost.any():
        small, large = is_lost.argmax(), largest.argmax()
        warn(
            source,
            f"beside a weight of {weights[large]:g} for {names[large]}, that of "
            f"{weights[small]:g} for {names[small]} is rounded away, since the search counts f(S) "
            f"in steps of {tick:.1g}; bring the two closer",
        )


def check_own_terms(values: Mapping[str, float]) -> None:
    """Those of a run's best plan, by name."""
    for name, value in values.items():
        if not 0 <= value < OWN_TERM_CEILING:
            raise InputError(
                f"the term {quote(name)} is {value:g}; return a number from 0 to a billion"
            )


def _power_of_two_above(bound: float) -> float:
    _, exponent = math.frexp(max(bound, _SMALLEST_CEILING))
    return 2.0**exponent


def _warn_if_coarse(instance: Instance, unit: float, *costs: Floats) -> None:
    too_fine = sum(np.count_nonzero((cost > 0) & (_COARSEST_SHARE * cost < unit)) for cost in costs)
    if 2 * too_fine > sum(np.count_nonzero(cost) for cost in costs):
        warn(
            instance.name,
            f"a few costs or distances dwarf the rest, so the search sees costs only to the "
            f"nearest {unit:g}; lower any that stand for 'unreachable'",
        )
