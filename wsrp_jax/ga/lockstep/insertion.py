"""Repair by cheapest insertion, as `ga/rules.py` has it: a trip tries one round."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga import rules as rules
from wsrp_jax.ga.lockstep import bitsets
from wsrp_jax.ga.lockstep.repair import survey
from wsrp_jax.ga.lockstep.roster import Roster, genes_of, is_real, make_roster, move, workers_in
from wsrp_jax.ga.lockstep.terms import terms_of
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.state import Repaired
from wsrp_jax.ga_common.fixed_point import LISTED_A_ROUND, NEAR_TRIED
from wsrp_jax.kernels.indexing import lookup, repeat_while, take
from wsrp_jax.model.plan import EMPTY

TRIPS = 2  # between two tests of whether any individual needs more


class _Task(NamedTuple):
    """One individual's empty slots."""

    key: Array
    empty: Array  # [K]
    size: Array
    first: Array
    stride: Array
    tries_all: Array


class _Filling(NamedTuple):
    roster: Roster
    done: Array  # how many of the slots
    tried: Array  # of the next one's list
    cost: Array  # of its best candidate so far
    best: Array


def insert_and_score(problem: Problem, keys: Array, genes: Array) -> Repaired:
    """For N individuals. keys: [N], genes: [N, T].

    Each is at a slot of its own, and masked once it has none left.
    """
    tasks, start = jax.vmap(partial(_begin, problem))(keys, genes)
    trip = partial(jax.vmap(partial(_trip, problem, rules.prices(problem))), tasks)

    def some_trips(fillings: _Filling) -> _Filling:
        return lax.fori_loop(0, TRIPS, lambda _, each: trip(each), fillings, unroll=True)

    rosters = repeat_while(lambda each: jnp.any(each.done < tasks.size), some_trips, start).roster
    genes = jax.vmap(partial(genes_of, problem))(rosters.workers, genes)
    terms = jax.vmap(partial(terms_of, problem))(rosters, jnp.zeros(len(genes), jnp.int32))
    return Repaired(genes, terms, settled=~jnp.any((genes == EMPTY) & is_real(problem), axis=1))


def _begin(problem: Problem, key: Array, genes: Array) -> tuple[_Task, _Filling]:
    workers = workers_in(problem, genes)
    _, suspects = survey(problem, workers)
    roster = make_roster(
        problem, jnp.where(bitsets.unpack(suspects, len(genes)), problem.nobody, workers)
    )
    count, zero = bitsets.size(suspects), jnp.int32(0)
    task = _Task(
        key,
        suspects,
        count,
        *rules.turns(key, count),
        rules.lacks_hours(problem, roster.spare_minutes),
    )
    return task, _Filling(roster, zero, zero, jnp.int32(rules.NO_COST), jnp.int32(problem.nobody))


def _trip(problem: Problem, price: Array, task: _Task, so_far: _Filling) -> _Filling:
    roster, nobody = so_far.roster, jnp.int32(problem.nobody)
    slot = bitsets.nth(
        task.empty, (task.first + so_far.done * task.stride) % jnp.maximum(task.size, 1)
    )
    is_busy = so_far.done < task.size
    # One that is done tries only nobody, who never fits. That also spares the cache.
    workers = jnp.where(is_busy, _candidates(problem, roster, slot, so_far.tried), nobody)
    # Without the barrier, XLA works them out again for each word that they are tested against.
    workers = lax.optimization_barrier(workers)
    costs = _costs(task.key, problem, price, roster, slot, workers)
    cost, best = lax.reduce(
        (costs, workers), (jnp.int32(rules.NO_COST), nobody), rules.cheaper, (0,)
    )
    cost, best = rules.cheaper(
        (cost, jnp.where(cost == rules.NO_COST, nobody, best)), (so_far.cost, so_far.best)
    )
    # Without this, XLA asks the roster again after changing it, and so has to keep a copy.
    cost, best = lax.optimization_barrier((cost, best))

    tried = so_far.tried + LISTED_A_ROUND
    goes_on = is_busy & rules.needs_another_round(
        lookup, problem, slot, tried, best, task.tries_all
    )
    return _Filling(
        roster=move(problem, roster, slot, nobody, jnp.where(is_busy & ~goes_on, best, nobody)),
        done=so_far.done + (is_busy & ~goes_on),
        tried=jnp.where(goes_on, tried, 0),
        cost=jnp.where(goes_on, cost, rules.NO_COST),
        best=jnp.where(goes_on, best, nobody),
    )


def _candidates(problem: Problem, roster: Roster, slot: Array, tried: Array) -> Array:
    """[NEAR_TRIED + LISTED_A_ROUND], among whom any that is past the list's end is nobody."""
    turn, lists = jnp.arange(NEAR_TRIED + LISTED_A_ROUND, dtype=jnp.int32), problem.neighbourhood
    near = lookup(lists.near, slot, 1 + jnp.minimum(turn, NEAR_TRIED - 1)).astype(jnp.int32)
    place = tried + turn - NEAR_TRIED
    listed = lookup(lists.cheapest, slot, jnp.clip(place, 0, problem.nobody)).astype(jnp.int32)
    listed = jnp.where(place < take(problem.qualified_count, slot), listed, problem.nobody)
    return jnp.where(turn < NEAR_TRIED, roster.workers_at(near), listed)


def _costs(
    key: Array, problem: Problem, price: Array, roster: Roster, slot: Array, workers: Array
) -> Array:
    """workers: [C] -> [C], with NO_COST for those who do not fit."""
    routes = roster.routes_of(workers)
    spare = roster.spare_minutes_of(workers)
    earlier = bitsets.before(slot[None], routes.shape[1])
    stops = bitsets.last(routes & earlier), jax.vmap(bitsets.first)(routes & ~earlier)
    is_free = ~bitsets.any_of(routes & take(problem.clashes, slot))
    fits = (
        lookup(problem.qualified, slot, workers) & is_free & (spare >= take(problem.minutes, slot))
    )
    cost = rules.pair_cost(lookup, problem, price, slot, workers, spare)
    cost += rules.detour_cost(lookup, problem, price, slot, workers, stops)
    return jnp.where(fits, cost + rules.blink_cost(key, slot, workers), rules.NO_COST)
