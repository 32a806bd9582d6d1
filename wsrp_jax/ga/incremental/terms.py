"""The seven terms of f(S), which extend equation 1 of the paper. All are in fixed point."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.incremental.roster import Roster, clashes_with_earlier, make_roster
from wsrp_jax.ga.incremental.slot_sets import SlotList, every_slot
from wsrp_jax.ga.problem import PairCost, Problem, worker_at
from wsrp_jax.ga.rules import hours_outside_limits
from wsrp_jax.kernels.indexing import get, put

ROUTE_TERMS = 3  # The first of TERMS, which are sums over routes.

_Sums = tuple[Array, ...]


def count_terms(problem: Problem, genes: Array) -> Array:
    """genes: [T] -> [7]."""
    slots = every_slot(problem)
    faults = fault_terms(problem, genes, make_roster(problem, genes), slots)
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


def fault_terms(problem: Problem, genes: Array, roster: Roster, suspects: SlotList) -> Array:
    """[4] unassigned, conflicts, unqualified and hours. genes: [T], with their roster.

    `suspects` must hold each slot that counts in the first three.
    """

    def add(slot: Array, sums: _Sums) -> _Sums:
        unassigned, conflicts, unqualified = sums
        worker = worker_at(problem, genes, slot)
        is_empty = worker == problem.nobody
        return (
            unassigned + is_empty,
            conflicts + clashes_with_earlier(problem, roster, slot, worker),
            unqualified + ~(is_empty | get(problem.qualified, slot, worker)),
        )

    none: _Sums = (jnp.int32(0),) * 3
    hours = hours_outside_limits(problem, roster.spare_minutes)
    return jnp.stack([*suspects.fold(add, none), hours])
