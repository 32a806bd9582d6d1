"""The seven terms of f(S), which extend equation 1 of the paper. All are in fixed point."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.lockstep import bitsets
from wsrp_jax.ga.lockstep.bitsets import NOWHERE
from wsrp_jax.ga.lockstep.roster import Roster, holds_any, is_real, make_roster, workers_in
from wsrp_jax.ga.problem import PairCost, Problem
from wsrp_jax.ga.rules import hours_outside_limits
from wsrp_jax.kernels.indexing import lookup, positions
from wsrp_jax.model.terms import in_term_order


def count_terms(problem: Problem, genes: Array) -> Array:
    """genes: [T] -> [7] in the order of TERMS."""
    workers = workers_in(problem, genes)
    roster = make_roster(problem, workers)
    conflicts = holds_any(problem, roster, workers, problem.earlier_clashes)
    return terms_of(problem, roster, jnp.sum(conflicts, dtype=jnp.int32))


def terms_of(problem: Problem, roster: Roster, conflicts: Array) -> Array:
    """[7], given the number of `conflicts`, which WSR counts on its way."""
    slots, workers = positions(roster.workers), roster.workers
    is_held = workers != problem.nobody

    costs = lookup(problem.pair_costs, slots, workers)

    def cost(kind: PairCost) -> Array:
        return costs[:, kind]

    def total(by_slot: Array) -> Array:
        return jnp.sum(by_slot, dtype=jnp.int32)

    # A slot is costed as its route's last. The next one, if there is one, takes the way home back.
    previous = bitsets.last_before(roster.routes_of(workers))
    came_from = jnp.maximum(previous, 0)
    way_home = lookup(problem.pair_costs, came_from, workers, PairCost.LAST_LEG)
    onwards = lookup(problem.leg, slots, came_from) - way_home
    way_there = jnp.where(is_held & (previous != NOWHERE), onwards, cost(PairCost.FIRST_LEG))
    terms = in_term_order(
        operational=total(way_there + cost(PairCost.PAY) + cost(PairCost.LAST_LEG)),
        preference=total(cost(PairCost.SHORTFALL)),
        availability=total(lookup(problem.unavailable, slots, workers)),
        unassigned=total(~is_held & is_real(problem)),
        conflicts=conflicts,
        unqualified=total(is_held & ~lookup(problem.qualified, slots, workers)),
        hours=hours_outside_limits(problem, roster.spare_minutes),
    )
    return jnp.stack(terms)
