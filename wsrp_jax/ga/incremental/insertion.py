"""Repair by cheapest insertion, as `ga/rules.py` has it, one candidate at a time."""

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga import rules as rules
from wsrp_jax.ga.incremental.repair import RepairPass, survey
from wsrp_jax.ga.incremental.roster import (
    Roster,
    clashes_with_any,
    hand_over,
    release,
    stops_around,
)
from wsrp_jax.ga.incremental.slot_sets import SlotList, listed, no_slots, toggle
from wsrp_jax.ga.problem import Problem, worker_at
from wsrp_jax.ga_common.fixed_point import LISTED_A_ROUND, NEAR_TRIED
from wsrp_jax.kernels.indexing import get, put, repeat, repeat_while, update_where
from wsrp_jax.model.plan import EMPTY

_Offer = tuple[Array, Array]  # a cost, and its worker


def insertion(
    key: Array, problem: Problem, genes: Array, roster: Roster, suspects: SlotList
) -> RepairPass:
    """genes: [T], with their roster. `suspects` must hold each slot that is unsuitable."""
    nobody, price = jnp.int32(problem.nobody), rules.prices(problem)

    def empty(slot: Array, so_far: tuple[Array, Roster]) -> tuple[Array, Roster]:
        worker = worker_at(problem, genes, slot)
        roster = hand_over(problem, release(problem, so_far[1], slot, worker), slot, worker, nobody)
        return put(so_far[0], slot, value=EMPTY), roster

    def fill(turn: Array, so_far: RepairPass) -> RepairPass:
        slot = get(slots.slots, (first + turn * stride) % slots.length)
        taker = _cheapest(key, problem, price, so_far, slot, tries_all)
        roster = hand_over(
            problem, release(problem, so_far.roster, slot, nobody), slot, nobody, taker
        )
        genes = put(so_far.genes, slot, value=jnp.where(taker == nobody, EMPTY, taker))
        return RepairPass(
            genes,
            roster,
            toggle(so_far.stuck, slot=slot, only_if=taker == nobody),
            so_far.any_moved,
        )

    slots = listed(problem, survey(key, problem, genes, roster, suspects).stuck)
    emptied, roster = slots.fold(empty, (genes, roster))
    (first, stride) = rules.turns(key, slots.length)
    tries_all = rules.lacks_hours(problem, roster.spare_minutes)
    # As if some had moved, since WSR may find a taker for a slot that is left empty.
    return repeat(
        slots.length, fill, RepairPass(emptied, roster, no_slots(problem), jnp.bool(True))
    )


def _cheapest(
    key: Array, problem: Problem, price: Array, so_far: RepairPass, slot: Array, tries_all: Array
) -> Array:
    """The worker for an empty slot, or nobody. Ties go to the lower index."""
    roster, lists, count = so_far.roster, problem.neighbourhood, get(problem.qualified_count, slot)

    def candidate(turn: Array) -> Array:
        near = worker_at(problem, so_far.genes, get(lists.near, slot, 1 + turn))
        return jnp.where(turn < NEAR_TRIED, near, get(lists.cheapest, slot, turn - NEAR_TRIED))

    def pair_cost(worker: Array) -> Array:
        return rules.pair_cost(get, problem, price, slot, worker, get(roster.spare_minutes, worker))

    def may_be_better(turn: Array, best: _Offer) -> Array:
        worker = candidate(turn)
        has_time = get(roster.spare_minutes, worker) >= get(problem.minutes, slot)
        is_able = get(problem.qualified, slot, worker) & has_time & (pair_cost(worker) <= best[0])
        return is_able & ~clashes_with_any(problem, roster, slot, worker)

    def offer(turn: Array, best: _Offer) -> _Offer:
        worker = candidate(turn)
        stops = stops_around(roster, slot, worker)
        cost = pair_cost(worker) + rules.detour_cost(get, problem, price, slot, worker, stops)
        cost += rules.blink_cost(key, slot, worker)
        return rules.cheaper((cost, worker), best)

    def one_round(search: tuple[Array, Array, _Offer]) -> tuple[Array, Array, _Offer]:
        first, tried = search[0], search[1] + LISTED_A_ROUND
        stop = NEAR_TRIED + jnp.minimum(tried, count)
        best = update_where(
            stop - first,
            lambda i, best: may_be_better(first + i, best),
            lambda i, best: offer(first + i, best),
            search[2],
        )
        return stop, tried, best

    def goes_on(search: tuple[Array, Array, _Offer]) -> Array:
        _, tried, (_, best) = search
        return (tried == 0) | rules.needs_another_round(get, problem, slot, tried, best, tries_all)

    # A list that fits in one round has the near slots' workers too.
    first = jnp.where(count <= LISTED_A_ROUND, NEAR_TRIED, 0).astype(jnp.int32)
    start = first, jnp.int32(0), (jnp.int32(rules.NO_COST), jnp.int32(problem.nobody))
    return repeat_while(goes_on, one_round, start)[2][1]
