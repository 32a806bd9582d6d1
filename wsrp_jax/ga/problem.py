"""The day as a pytree of fixed-shape arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import IntEnum
from operator import attrgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wsrp_jax.errors import InputError, InputTypeError, quote
from wsrp_jax.evaluation.assignment import FULL_SATISFACTION
from wsrp_jax.ga.operators.user import OwnOperator, traced
from wsrp_jax.ga_common import fixed_point
from wsrp_jax.ga_common.fixed_point import NEAR, Neighbourhood, neighbourhood
from wsrp_jax.ga_common.papers_model import check_is_in_the_papers_model
from wsrp_jax.kernels.indexing import get, pad
from wsrp_jax.kernels.tracing import brief, concrete
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.terms import TERMS, OwnTerms, checked_own_terms
from wsrp_jax.runtime.devices import check_device

WORD_BITS = 32


class PairCost(IntEnum):
    """What it costs for a worker to take a slot."""

    PAY = 0
    FIRST_LEG = 1  # from their base, with their day cost
    LAST_LEG = 2
    SHORTFALL = 3  # 3 - rho


@dataclass(frozen=True, kw_only=True, repr=False)
class Problem:
    """The day as a pytree of arrays, from `make_problem`.

    T and W include padding. There is always one worker past the real ones, who stands for an
    empty slot. A padded slot is empty in every chromosome.

    `dataclasses.replace` may change `weights` and `unavailable`. Outside a trace it may also change
    `qualified` and `preferred`, whose indices it then makes again. For the rest, change the day.
    """

    # K = ceil(T / 32) is the words in a bitset of slots. Costs are in fixed point.
    slot_count: Array  # [] real slots
    worker_count: Array  # [] real workers
    weights: Array  # [7] float32, in the order of TERMS, and then one for each term of your own
    units: Array  # [7] float32
    ceilings: Array  # float32, one for each weight
    minutes: Array  # [T] each slot's duration
    least_minutes: Array  # [W]
    most_minutes: Array  # [W]
    qualified: Array  # [T, W] bool
    preferred: Array  # [T, W] bool
    unavailable: Array  # [T, W] psi + theta
    pair_costs: Array  # [T, W, 4] by `PairCost`: side by side, so that one cache line holds them
    leg: Array  # [T, T] to the row's slot from the column's
    real_slots: Array  # [K]
    clashes: Array  # [T, K] the slots that clash with a slot
    earlier_clashes: Array  # [T, K] those of them that come before it
    clash_words: Array  # [T, 2] the first and last word of a slot and its clashes
    alike: Array  # [T] the first slot with the same qualified workers, whose rows are in cache
    qualified_list: Array  # [T, W] a slot's qualified workers first, in order
    qualified_count: Array  # [T]
    preferred_list: Array  # [T, W] likewise
    preferred_count: Array  # [T]
    neighbourhood: Any = None  # a `Neighbourhood`, for the memetic stages. Made if it is left out
    own_terms: tuple[OwnOperator, ...] = ()  # static

    def __post_init__(self) -> None:
        """This runs for `dataclasses.replace`, and not when JAX rebuilds the pytree."""
        if getattr(self.minutes, "ndim", None) == 1:  # It is one day, and no tree of axes.
            vars(self).update(_relisted(self), weights=_checked_weights(self))

    def __repr__(self) -> str:
        shown = ("slot_count", "worker_count", "qualified", "weights")
        own = {"own_terms": self.term_names[len(TERMS) :]} if self.own_terms else {}
        return brief("Problem", self, **{name: getattr(self, name) for name in shown}, **own)

    @property
    def nobody(self) -> int:
        """The index of the worker who stands for an empty slot."""
        return len(self.most_minutes) - 1

    @property
    def term_names(self) -> tuple[str, ...]:
        """TERMS, and then the names of your own."""
        return (*TERMS, *(term.name for term in self.own_terms))


def _assembled(**parts: Any) -> Problem:
    problem = object.__new__(Problem)
    vars(problem).update(parts)
    return problem


_ARRAYS = [each.name for each in fields(Problem) if each.name != "own_terms"]
_arrays_of = attrgetter(*_ARRAYS)
jax.tree_util.register_pytree_with_keys(
    Problem,
    lambda it: (
        zip(map(jax.tree_util.GetAttrKey, _ARRAYS), _arrays_of(it), strict=True),
        it.own_terms,
    ),
    lambda own, arrays: _assembled(**dict(zip(_ARRAYS, arrays, strict=True)), own_terms=own),
    lambda it: (_arrays_of(it), it.own_terms),
)


def with_the_seven_terms(problem: Problem, weights: Array | None = None) -> Problem:
    """Without a user's own, and with these weights [7] if any are given."""
    seven = slice(len(TERMS))
    weights = problem.weights[seven] if weights is None else weights
    changes = {"weights": weights, "ceilings": problem.ceilings[seven], "own_terms": ()}
    return _assembled(**vars(problem) | changes)


def worker_of(problem: Problem, genes: Array) -> Array:
    """Each gene's worker, or `problem.nobody` for an empty one."""
    # As an unsigned number, -1 is the largest of all.
    return jnp.minimum(genes.astype(jnp.uint32), problem.nobody).astype(jnp.int32)


def worker_at(problem: Problem, genes: Array, slot: Array) -> Array:
    """genes: [T]."""
    return worker_of(problem, get(genes, slot))


def make_problem(
    instance: Instance, *, shape: tuple[int, int] | None = None, terms: OwnTerms | None = None
) -> Problem:
    """The day on JAX's default device.

    `shape` pads it to (slots, workers). Days of one shape share compiled code and can be
    stacked for `vmap`. Padded genes are -1, and no result changes.

    `terms` adds to f(S): {name: (function, weight)}, each function being (problem, genes [T]) -> a
    number from 0 to a billion. With any other value, that individual's f(S) is NaN.
    """
    check_device()
    check_is_in_the_papers_model(instance)
    return problem_of(instance, shape, checked_own_terms(terms))


def problem_of(instance: Instance, shape: tuple[int, int] | None, terms: OwnTerms) -> Problem:
    """For callers that have checked the device and the terms, and warned of the day."""
    weights = {name: weight for name, (_, weight) in terms.items()}
    tables = fixed_point.fixed_point_tables(instance, weights)
    slot_count, worker_count = tables.qualified.shape
    slots, workers = shape or (slot_count, worker_count)
    if slots < slot_count or workers < worker_count:
        raise InputError(f"shape {shape} is smaller than the day's {(slot_count, worker_count)}")
    pairs = (slots, workers + 1)
    clash = pad(tables.clash, slots, slots)
    qualified, preferred = pad(tables.qualified, *pairs), pad(tables.preferred, *pairs)
    arrays: dict[str, Any] = {
        "slot_count": np.int32(slot_count),
        "worker_count": np.int32(worker_count),
        "weights": tables.weights,
        "units": tables.units,
        "ceilings": tables.ceilings,
        "minutes": pad(tables.minutes, slots),
        "least_minutes": pad(tables.least_minutes, workers + 1),
        "most_minutes": pad(tables.most_minutes, workers + 1),
        "qualified": qualified,
        "preferred": preferred,
        "unavailable": pad(tables.unavailable, *pairs),
        "pair_costs": _pair_costs(tables, *pairs),
        "leg": pad(tables.leg.T, slots, slots),
        "clashes": bitsets(clash),
        "earlier_clashes": bitsets(np.tril(clash)),
        "real_slots": bitsets(np.arange(slots)[None] < slot_count)[0],
        "clash_words": word_spans(clash | np.eye(slots, dtype=bool)),
        **worker_lists(qualified, preferred),
        "neighbourhood": _padded(tables.neighbourhood, *pairs),
    }
    problem = _assembled(**jax.device_put(arrays), own_terms=())
    own = (_own_term(name, function, problem) for name, (function, _) in terms.items())
    return _assembled(**vars(problem) | {"own_terms": tuple(own)})


def as_a_user_sees_it(problem: Problem) -> Problem:
    """Without what only built-in stages read, which would change a function's fingerprint."""
    return _assembled(**vars(problem) | {"neighbourhood": None})


def identify_term(name: str, function: Callable[..., Any], problem: Problem) -> OwnOperator:
    def use(_: Array, problem: Problem, genes: Array) -> Array:
        value = jnp.asarray(function(with_the_seven_terms(problem), genes))
        if value.shape:
            raise InputTypeError(
                f"the term {quote(name)} must return one number, not {value.shape}"
            )
        return value

    return traced(
        name, function, use, as_a_user_sees_it(problem), np.zeros(len(problem.minutes), np.int32)
    )


def _own_term(name: str, function: Callable[..., Any], problem: Problem) -> OwnOperator:
    if not isinstance(function, OwnOperator):
        function = identify_term(name, function, problem)
        function.warn_if_erratic()
    return function


def _checked_weights(problem: Problem) -> Array:
    names, weights = problem.term_names, concrete(problem.weights)
    shape = jnp.asarray(problem.weights).shape if weights is None else weights.shape
    if shape[-1:] != (len(names),):
        raise InputError(f"weights has shape {shape}; give one for each of {', '.join(names)}")
    if weights is not None and (ceilings := concrete(problem.ceilings)) is not None:
        for row in weights.reshape(-1, len(names)).astype(float):
            fits = (row >= 0) & (row * ceilings <= np.finfo(np.float32).max)
            if not fits.all():
                name, weight = names[fits.argmin()], row[fits.argmin()]
                raise InputError(
                    f"the weight of {name} is {weight:g}; write a finite number from 0"
                )
            fixed_point.warn_of_lost_weights("weights", names, row, ceilings)
    return jnp.asarray(problem.weights, jnp.float32)


def _relisted(problem: Problem) -> dict[str, Array]:
    """Those arrays that no longer agree with `qualified` and `preferred`, made again."""
    given = problem.qualified, problem.preferred, problem.slot_count, problem.worker_count
    qualified, preferred, slots, workers = map(concrete, given)
    if any(part is None for part in (qualified, preferred, slots, workers)):
        return {}
    shape = len(problem.minutes), len(problem.most_minutes)
    masks = {"qualified": qualified, "preferred": preferred}
    for name, mask in masks.items():
        if mask.shape != shape:
            raise InputError(f"{name} has shape {mask.shape}; keep the problem's, {shape}")
        masks[name] = pad(mask[:slots, :workers].astype(bool), *shape)
    made = masks | worker_lists(**masks)
    stale = (
        name for name in made if not np.array_equal(made[name], concrete(getattr(problem, name)))
    )
    changes: dict[str, Any] = {name: made[name] for name in stale}
    if problem.neighbourhood is None or {"qualified_list", "qualified_count"} & changes.keys():
        changes["neighbourhood"] = _neighbourhood(problem, made["qualified"])
    return jax.tree.map(jnp.asarray, changes)


def _neighbourhood(problem: Problem, qualified: Any) -> Neighbourhood:
    """From a problem's own arrays, as `make_problem` has it from the day's. qualified: [T, W]."""
    slots, workers = slice(int(problem.slot_count)), slice(int(problem.worker_count))
    pay, way_out, way_home, shortfall = np.moveaxis(
        np.asarray(problem.pair_costs)[slots, workers], -1, 0
    )
    alone = [pay + way_out + way_home, shortfall, np.asarray(problem.unavailable)[slots, workers]]
    prices = np.asarray(problem.weights, np.float32).reshape(-1)[:3] * np.asarray(problem.units)[:3]
    leg, mask = np.asarray(problem.leg)[slots, slots], np.asarray(qualified)[slots, workers]
    return _padded(neighbourhood(leg, mask, alone, prices), *qualified.shape)


def _padded(lists: Neighbourhood, slots: int, workers: int) -> Neighbourhood:
    return lists._replace(
        near=pad(lists.near, slots, NEAR), cheapest=pad(lists.cheapest, slots, workers)
    )


def _pair_costs(
    tables: fixed_point.FixedPointTables, slots: int, workers: int
) -> NDArray[np.int32]:
    """[T, W, 4]"""
    costs = np.zeros((slots, workers, len(PairCost)), np.int32)
    real_slots, real_workers = map(slice, tables.pay.shape)
    for kind in PairCost:
        costs[real_slots, real_workers, kind] = getattr(tables, kind.name.lower())
    costs[real_slots, -1, PairCost.SHORTFALL] = FULL_SATISFACTION / tables.unit_of("preference")
    return costs


def worker_lists(qualified: NDArray[np.bool_], preferred: NDArray[np.bool_]) -> dict[str, Any]:
    """qualified, preferred: [T, W] -> their indices, by field."""
    return {
        "alike": _first_equal_rows(qualified),
        "qualified_list": _true_first(qualified),
        "qualified_count": qualified.sum(axis=1, dtype=np.int32),
        "preferred_list": _true_first(preferred),
        "preferred_count": preferred.sum(axis=1, dtype=np.int32),
    }


def bitsets(mask: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """[T, T] -> [T, K]"""
    whole_words = pad(mask, len(mask), -(-mask.shape[1] // WORD_BITS) * WORD_BITS)
    return np.packbits(whole_words, axis=1, bitorder="little").view("<u4")


def word_spans(mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """[T, T] -> [T, 2] the words of each row's first and last True."""
    ends = mask.argmax(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1)
    return np.stack(ends, axis=1).astype(np.int32) // WORD_BITS


def _first_equal_rows(mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """[T, W] -> [T]"""
    firsts: dict[bytes, int] = {}
    return np.array([firsts.setdefault(row.tobytes(), i) for i, row in enumerate(mask)], np.int32)


def _true_first(mask: NDArray[np.bool_]) -> NDArray[np.int16]:
    """[T, W] -> [T, W] each row's columns, those that are True first."""
    return np.argsort(~mask, axis=1, kind="stable").astype(np.int16)
