"""The seven terms of f(S), which extend equation 1 of the paper. All are in fixed point."""

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.problem import PairCost, Problem
from wsrp_jax.ga.roster import Roster, clashes_with_earlier, worker_at
from wsrp_jax.ga.slot_sets import SlotList, every_slot
from wsrp_jax.indexing import get, put
from wsrp_jax.names import Form

ROUTE_TERMS = 3  # The first of TERMS, which are sums over routes.

_Sums = tuple[Array, ...]


def count_terms(problem: Problem, genes: Array, roster: Roster, form: Form) -> Array:
    """genes: [T], with their roster -> [7]."""
    slots = every_slot(problem, form)
    faults = fault_terms(problem, genes, roster, slots, form)
    return jnp.concatenate([route_terms(problem, genes, slots), faults])


def route_terms(problem: Problem, genes: Array, slots: SlotList) -> Array:
    """[ROUTE_TERMS] operational, preference and availability, of whole routes. genes: [T]."""
    at_base = len(genes) - 1  # No slot comes after the last.

    def add(slot: Array, so_far: _Sums) -> _Sums:
        latest, last_worker, last_slot, operational, preference, availability = so_far
        worker = worker_at(problem, genes, slot)
        # Recorded one slot late: XLA copies an array that a loop reads before it writes.
        latest = put(latest, last_worker, value=last_slot)
        previous = get(latest, worker)
        pay, first_leg, last_leg, shortfall = (
            get(problem.pair_costs, slot, worker, kind) for kind in PairCost
        )
        # A slot is costed as a trip from the base and back, less what joining two trips saves.
        way_home = get(problem.pair_costs, previous, worker, PairCost.LAST_LEG)
        saving = way_home + first_leg - get(problem.leg, slot, previous)
        is_joined = (previous != at_base) & (worker != problem.nobody)
        operational += pay + first_leg + last_leg - saving * is_joined
        availability += get(problem.unavailable, slot, worker)
        return latest, worker, slot, operational, preference + shortfall, availability

    latest, zero = jnp.full(len(problem.most_minutes), at_base, jnp.int16), jnp.int32(0)
    start: _Sums = latest, zero, jnp.int32(at_base), zero, zero, zero
    return jnp.stack(slots.fold(add, start)[-ROUTE_TERMS:])


def fault_terms(
    problem: Problem, genes: Array, roster: Roster, suspects: SlotList, form: Form
) -> Array:
    """[4] unassigned, conflicts, unqualified and hours. genes: [T], with their roster.

    `suspects` must hold each slot that counts in the first three.
    """

    def add(slot: Array, sums: _Sums) -> _Sums:
        unassigned, conflicts, unqualified = sums
        worker = worker_at(problem, genes, slot)
        is_empty = worker == problem.nobody
        return (
            unassigned + (is_empty & (slot < problem.slot_count)),
            conflicts + clashes_with_earlier(problem, roster, slot, worker, form),
            unqualified + ~(is_empty | get(problem.qualified, slot, worker)),
        )

    none: _Sums = (jnp.int32(0),) * 3
    return jnp.stack([*suspects.fold(add, none), _hours_outside_limits(problem, roster)])


def _hours_outside_limits(problem: Problem, roster: Roster) -> Array:
    over = -roster.spare_minutes
    under = problem.least_minutes - (problem.most_minutes + over)
    outside = jnp.maximum(jnp.maximum(over, under), 0)[: problem.nobody]
    return jnp.sum(lax.div(outside + 59, jnp.int32(60)), dtype=jnp.int32)
