"""The rules of the model and of cheapest insertion that both sets of kernels state alike.

In cheapest insertion, each slot whose worker is unsuitable is emptied. Then the empty slots take
turns, and each goes to the candidate who fits and adds least. The candidates come in rounds: those
of the nearest slots, and the next few of the slot's list of cheapest workers.

`read` is `get` for one worker, and `lookup` for an array of them.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.fitness import power_of_two_below
from wsrp_jax.ga.problem import PairCost, Problem, worker_of
from wsrp_jax.ga_common.fixed_point import BLINK, DEAREST, SCALE_BITS, STRIDES
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import get, lookup
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.terms import TERMS

Read = Callable[..., Array]

NO_COST = 2**31 - 1  # that of nobody
BASE = -1  # in the place of a slot


def another_worker(key: Array, problem: Problem, slot: Array, worker: Array) -> Array:
    """TCR's choice: not `worker`, but from the slot's preferred list if that holds another."""
    is_listed = get(problem.preferred, slot, worker)
    other_preferred = get(problem.preferred_count, slot) - is_listed
    pick = draws.below(key, slot, other_preferred)
    pick += is_listed & (get(problem.preferred_list, slot, pick) >= worker)
    anyone = draws.below(key, slot, problem.worker_count - 1)
    anyone = jnp.minimum(anyone + (anyone >= worker), problem.worker_count - 1)
    return jnp.where(other_preferred > 0, get(problem.preferred_list, slot, pick), anyone)


def is_unavailable(problem: Problem, slot: Array, gene: Array) -> Array:
    """The two broadcast. An empty slot's worker is not."""
    return lookup(problem.unavailable, slot, worker_of(problem, gene)) > 0


def is_ill_served(problem: Problem, slot: Array, gene: Array) -> Array:
    """The slot is empty, or its worker is unavailable. The two broadcast."""
    return (gene == EMPTY) | is_unavailable(problem, slot, gene)


def hours_outside_limits(problem: Problem, spare_minutes: Array) -> Array:
    """The hours term. spare_minutes: [W] under each worker's maximum."""
    over = -spare_minutes
    under = problem.least_minutes - (problem.most_minutes + over)
    return jnp.sum(whole_hours(jnp.maximum(over, under))[: problem.nobody], dtype=jnp.int32)


def whole_hours(minutes: Array) -> Array:
    """Rounded up, and 0 for minutes under 0."""
    return lax.div(jnp.maximum(minutes, 0) + 59, jnp.int32(60))


def prices(problem: Problem) -> Array:
    """[7] float32 for a unit of each term, in a scale at which an insertion's cost fits int32."""
    weights = jnp.float32(problem.weights[: len(TERMS)])
    largest = jnp.max(weights[:2] * problem.ceilings[:2])
    return weights * problem.units * (2.0**SCALE_BITS / power_of_two_below(largest))


def turns(key: Array, count: Array) -> tuple[Array, Array]:
    """Which of `count` empty slots is first, and the stride from each to the next, all round."""
    stride = get(jnp.array(STRIDES, jnp.int32), draws.below(key, 1, len(STRIDES)))
    return draws.below(key, 0, count), stride % jnp.maximum(count, 1)


def lacks_hours(problem: Problem, spare_minutes: Array) -> Array:
    """Whether anyone is under their minimum. They may be anywhere in a list, so all are tried."""
    return jnp.any(problem.least_minutes > problem.most_minutes - spare_minutes)


def needs_another_round(
    read: Read, problem: Problem, slot: Array, tried: Array, best: Array, tries_all: Array
) -> Array:
    """tried: how many of the slot's list. Also if the next is more available than the `best`."""
    count, workers = read(problem.qualified_count, slot), problem.neighbourhood.cheapest
    next_one = read(workers, slot, jnp.minimum(tried, problem.nobody)).astype(jnp.int32)
    is_poor = read(problem.unavailable, slot, best) > read(problem.unavailable, slot, next_one)
    return (tried < count) & (tries_all | (best == problem.nobody) | is_poor)


def pair_cost(
    read: Read, problem: Problem, price: Array, slot: Array, worker: Array, spare_minutes: Array
) -> Array:
    """All but the detour. price: [7]. spare_minutes: the worker's."""
    worked = read(problem.most_minutes, worker) - spare_minutes
    lacking = read(problem.least_minutes, worker) - worked
    hours = whole_hours(lacking - read(problem.minutes, slot)) - whole_hours(lacking)
    return (
        _priced(price, "operational", read(problem.pair_costs, slot, worker, PairCost.PAY))
        + _priced(price, "preference", read(problem.pair_costs, slot, worker, PairCost.SHORTFALL))
        + _priced(price, "availability", read(problem.unavailable, slot, worker))
        + _priced(price, "hours", hours)
    )


def blink_cost(key: Array, slot: Array, worker: Array) -> Array:
    """Now and then enough to put a worker last, so that the cheapest does not always win."""
    return jnp.where(draws.below(key, (slot + 1 << 16) + worker, BLINK) == 0, DEAREST, 0)


def detour_cost(
    read: Read,
    problem: Problem,
    price: Array,
    slot: Array,
    worker: Array,
    stops: tuple[Array, Array],
) -> Array:
    """Between two stops, either of which may be the BASE. A short cut counts as no detour."""

    def leg(origin: Array, goal: Array) -> Array:
        start, end = jnp.maximum(origin, 0), jnp.maximum(goal, 0)
        out = jnp.where(goal == BASE, 0, read(problem.pair_costs, end, worker, PairCost.FIRST_LEG))
        home = read(problem.pair_costs, start, worker, PairCost.LAST_LEG)
        return jnp.where(
            origin == BASE, out, jnp.where(goal == BASE, home, read(problem.leg, end, start))
        )

    previous, following = stops
    detour = leg(previous, slot) + leg(slot, following) - leg(previous, following)
    return _priced(price, "operational", jnp.maximum(detour, 0))


def cheaper(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    """Of two costs with their workers. Ties go to the lower index."""
    a_wins = (a[0] < b[0]) | ((a[0] == b[0]) & (a[1] < b[1]))
    return jnp.where(a_wins, a[0], b[0]), jnp.where(a_wins, a[1], b[1])


def _priced(price: Array, term: str, amount: Array) -> Array:
    # Each product is rounded by itself, so no device can fuse it with a sum and round otherwise.
    product = amount.astype(jnp.float32) * price[TERMS.index(term)]
    return jnp.clip(product, -DEAREST, DEAREST).astype(jnp.int32)
