"""The seven terms of f(S), which extend equation 1 of the paper. All are in fixed point.

Three are sums over routes, so a child's follow from the routes that changed. Four count faults,
which after WSR lie only in the few slots that it could not repair.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.incremental.roster import Roster, clashes_with_earlier, make_roster
from wsrp_jax.ga.incremental.slot_sets import SlotList, every_slot
from wsrp_jax.ga.problem import PairCost, Problem, worker_at
from wsrp_jax.ga.rules import hours_outside_limits
from wsrp_jax.kernels.indexing import get, put
from wsrp_jax.model.terms import in_term_order


class RouteTerms(NamedTuple):
    operational: Array
    preference: Array
    availability: Array

    @classmethod
    def zero(cls) -> "RouteTerms":
        return cls._make(jnp.int32(0) for _ in cls._fields)


class FaultTerms(NamedTuple):
    unassigned: Array
    conflicts: Array
    unqualified: Array
    hours: Array


class _Walk(NamedTuple):
    """A pass over the slots in order, which follows all the routes at once."""

    sums: RouteTerms
    latest: Array  # [W] each route's last slot so far, but for the slot just passed
    just_passed: tuple[Array, Array]  # its worker, and that slot


def count_terms(problem: Problem, genes: Array) -> Array:
    """genes: [T] -> [7]."""
    slots = every_slot(problem)
    faults = fault_terms(problem, genes, make_roster(problem, genes), slots)
    return all_terms(route_terms(problem, genes, slots), faults)


def all_terms(routes: RouteTerms, faults: FaultTerms) -> Array:
    """[7]"""
    return jnp.stack(in_term_order(**routes._asdict(), **faults._asdict()))


def route_terms(problem: Problem, genes: Array, slots: SlotList) -> RouteTerms:
    """genes: [T]. `slots` must be whole routes."""
    at_base = len(genes) - 1  # No slot comes after the last, so it can stand for none.

    def visit(slot: Array, walk: _Walk) -> _Walk:
        # Written a slot late, because XLA copies an array that a loop reads before it writes.
        last_worker, last_slot = walk.just_passed
        latest = put(walk.latest, last_worker, value=last_slot)

        worker = worker_at(problem, genes, slot)
        previous = get(latest, worker)
        follows = (previous != at_base) & (worker != problem.nobody)
        saving = follows * _saving(problem, previous, slot, worker)
        cost = _round_trip(problem, slot, worker) - saving
        shortfall = get(problem.pair_costs, slot, worker, PairCost.SHORTFALL)
        sums = RouteTerms(
            operational=walk.sums.operational + cost,
            preference=walk.sums.preference + shortfall,
            availability=walk.sums.availability + get(problem.unavailable, slot, worker),
        )
        return _Walk(sums, latest, just_passed=(worker, slot))

    all_at_base = jnp.full(len(problem.most_minutes), at_base, jnp.int16)
    start = _Walk(RouteTerms.zero(), all_at_base, just_passed=(jnp.int32(0), jnp.int32(at_base)))
    return slots.fold(visit, start).sums


def fault_terms(problem: Problem, genes: Array, roster: Roster, suspects: SlotList) -> FaultTerms:
    """genes: [T], with their roster. `suspects` must hold each slot that is at fault."""

    def examine(slot: Array, found: FaultTerms) -> FaultTerms:
        worker = worker_at(problem, genes, slot)
        is_empty = worker == problem.nobody
        return found._replace(
            unassigned=found.unassigned + is_empty,
            conflicts=found.conflicts + clashes_with_earlier(problem, roster, slot, worker),
            unqualified=found.unqualified + ~(is_empty | get(problem.qualified, slot, worker)),
        )

    none, hours = jnp.int32(0), hours_outside_limits(problem, roster.spare_minutes)
    start = FaultTerms(unassigned=none, conflicts=none, unqualified=none, hours=hours)
    return suspects.fold(examine, start)


def _round_trip(problem: Problem, slot: Array, worker: Array) -> Array:
    """The cost of making the slot alone, from the worker's base and back."""
    pay, way_out, way_home = (
        get(problem.pair_costs, slot, worker, kind)
        for kind in (PairCost.PAY, PairCost.FIRST_LEG, PairCost.LAST_LEG)
    )
    return pay + way_out + way_home


def _saving(problem: Problem, previous: Array, slot: Array, worker: Array) -> Array:
    """Of going straight from one slot to the next, and not by way of the base."""
    way_home = get(problem.pair_costs, previous, worker, PairCost.LAST_LEG)
    way_out = get(problem.pair_costs, slot, worker, PairCost.FIRST_LEG)
    return way_home + way_out - get(problem.leg, slot, previous)
