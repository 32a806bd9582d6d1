"""The seven terms of f(S), which extend equation 1 of the paper."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.batching import over_slots
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.roster import Roster, clashes_with_earlier, make_roster, worker_at
from wsrp_jax.indexing import get, put
from wsrp_jax.model.rules import FULL_SATISFACTION
from wsrp_jax.names import Form


class _Tally(NamedTuple):
    """The slots so far."""

    origin: Array  # [W] where each worker is, as a column of `problem.leg`
    way_home: Array  # [W] the cost of each worker's last leg, were they to stop here
    last_worker: Array
    operational: Array
    preference: Array
    availability: Array
    filled: Array
    qualified: Array


def count_terms(problem: Problem, genes: Array, form: Form) -> Array:
    """genes: [T] -> [7] the terms in fixed point."""
    roster = make_roster(problem, genes, form)

    def add_conflict(slot: Array, count: Array) -> Array:
        return count + clashes_with_earlier(problem, roster, slot, worker_at(problem, genes, slot))

    conflicts = over_slots(form, problem, add_conflict, jnp.int32(0))
    return tally_terms(problem, genes, roster, conflicts, form)


def tally_terms(
    problem: Problem, genes: Array, roster: Roster, conflicts: Array, form: Form
) -> Array:
    """As `count_terms`, given the roster and the conflicts, which a repair already knows."""
    workers = len(problem.most_minutes)

    def add_slot(slot: Array, tally: _Tally) -> _Tally:
        worker = worker_at(problem, genes, slot)
        is_filled = worker != problem.nobody
        # Recorded one slot late: XLA copies an array that a loop reads before it writes.
        origin = put(tally.origin, tally.last_worker, value=workers + slot - 1)
        leg = jnp.where(is_filled, get(problem.leg, slot, get(origin, worker)), 0)
        return _Tally(
            origin=origin,
            way_home=put(tally.way_home, worker, value=get(problem.last_leg, slot, worker)),
            last_worker=worker,
            operational=tally.operational + leg + get(problem.pay, slot, worker),
            preference=tally.preference + get(problem.shortfall, slot, worker),
            availability=tally.availability + get(problem.unavailable, slot, worker),
            filled=tally.filled + is_filled,
            qualified=tally.qualified + get(problem.qualified, slot, worker),
        )

    at_base = jnp.arange(workers, dtype=jnp.int32)
    start = _Tally(at_base, jnp.zeros_like(at_base), jnp.int32(problem.nobody), *[jnp.int32(0)] * 5)
    tally = over_slots(form, problem, add_slot, start)
    unassigned = problem.slot_count - tally.filled
    return jnp.stack(
        [
            tally.operational + jnp.sum(tally.way_home, dtype=jnp.int32),
            tally.preference + unassigned * jnp.int32(FULL_SATISFACTION / problem.units[1]),
            tally.availability,
            unassigned,
            conflicts,
            tally.filled - tally.qualified,
            _hours_outside_limits(problem, roster),
        ]
    )


def _hours_outside_limits(problem: Problem, roster: Roster) -> Array:
    over = -roster.spare_minutes
    under = problem.least_minutes - (problem.most_minutes + over)
    outside = jnp.maximum(jnp.maximum(over, under), 0)[: problem.nobody]
    return jnp.sum(lax.div(outside + 59, jnp.int32(60)), dtype=jnp.int32)
