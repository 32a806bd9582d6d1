"""WSR and f(S) for a batch, which is where a generation's time goes.

After its first generations, a run's children differ from each other in a few genes. So the CPU
form carries one roster from each child to the next, and repairs and rescores only the routes
that differ. The result is exactly that of starting afresh, which is what lockstep does.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga import draws
from wsrp_jax.ga.batching import batch, update_where
from wsrp_jax.ga.fitness import weigh
from wsrp_jax.ga.memory import rosters_at_once
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.repair import Repaired, wsr
from wsrp_jax.ga.roster import Roster, empty_roster, hand_over, make_roster, release, worker_at
from wsrp_jax.ga.slot_sets import (
    SlotList,
    differ,
    differences,
    every_slot,
    listed,
    no_slots,
    over_differences,
    size,
)
from wsrp_jax.ga.state import Brood, Scored
from wsrp_jax.ga.terms import ROUTE_TERMS, count_terms, fault_terms, route_terms
from wsrp_jax.indexing import get, put, take
from wsrp_jax.model.records import TERMS
from wsrp_jax.model.streams import Stream
from wsrp_jax.names import Form

# Once more than one gene in this many has changed, most routes have.
_FEW_CHANGES = 8
_UNLIKE_ANY_GENE = -(2**31)


class _Results(NamedTuple):
    """Of one individual, or with a first axis of N."""

    genes: Array  # [T] repaired
    terms: Array  # [7]
    settled: Array


class _Previous(NamedTuple):
    """The individual last repaired and scored."""

    repaired: Repaired
    route_terms: Array  # [ROUTE_TERMS]


@partial(jax.jit, static_argnames="form")
def repair_and_score(key: Array, problem: Problem, unrepaired: Scored, form: Form) -> Scored:
    """For N individuals. The settled ones have their fitness already. `key` is the generation's."""
    keys = draws.keys_for(key, Stream.WSR, len(unrepaired.genes))
    if form == "vmap":
        afresh, at_once = partial(_afresh, problem), rosters_at_once(problem)
        genes, terms, settled = batch(form, afresh, keys, unrepaired.genes, at_once=at_once)
    else:
        # A caller's own vmap would turn the scalar loops into masked ones, far slower on a CPU.
        in_turn = jax.custom_batching.sequential_vmap(_one_after_another)
        genes, terms, settled = in_turn(keys, problem, unrepaired.genes, unrepaired.settled)
    fitness = jnp.where(unrepaired.settled[:, None], unrepaired.fitness, weigh(problem, terms))
    return Scored(genes, fitness, settled)


def unscored(genes: Array) -> Scored:
    """genes: [N, T]."""
    return Scored(genes, jnp.zeros((len(genes), 2), jnp.uint32), jnp.zeros(len(genes), bool))


@partial(jax.jit, static_argnames="form")
def inherit_scores(brood: Brood, parents: Array, old: Scored, form: Form) -> Scored:
    """Mark each child that is a copy of a settled parent: most are, once a run has converged.

    parents: [pairs, 2], indices into `old`.
    """
    if form == "vmap":  # Lockstep has no way to skip them.
        return unscored(brood.genes)
    twin = parents.ravel()

    def compare(i: Array, is_new: Array) -> Array:
        return put(is_new, i, value=differ(get(brood.genes, i), get(old.genes, get(twin, i))))

    varied = brood.was_varied
    is_new = update_where(len(twin), lambda i, _: get(varied, i), compare, varied)
    return Scored(brood.genes, take(old.fitness, twin), ~is_new & take(old.settled, twin))


def _afresh(problem: Problem, key: Array, genes: Array) -> _Results:
    """genes: [T]."""
    roster = make_roster(problem, genes, "vmap")
    done = wsr(key, problem, genes, roster, every_slot(problem, "vmap"), "vmap")
    terms = count_terms(problem, done.genes, done.roster, "vmap")
    return _Results(done.genes, terms, done.is_settled)


def _one_after_another(keys: Array, problem: Problem, genes: Array, settled: Array) -> _Results:
    """`_afresh` for those of genes [N, T] that are not `settled` [N]."""

    def one(i: Array, so_far: tuple[_Previous, _Results]) -> tuple[_Previous, _Results]:
        previous, results = so_far
        now, terms = _following(get(keys, i), problem, get(results.genes, i), previous)
        made = _Results(now.repaired.genes, terms, now.repaired.is_settled)
        return now, jax.tree.map(lambda rows, row: put(rows, i, value=row), results, made)

    unlike_any = jnp.full_like(genes[0], _UNLIKE_ANY_GENE)
    nothing = Repaired(unlike_any, empty_roster(problem), no_slots(problem), jnp.bool(False))
    as_given = _Results(genes, jnp.zeros((len(genes), len(TERMS)), jnp.int32), settled)
    start = _Previous(nothing, jnp.zeros(ROUTE_TERMS, jnp.int32)), as_given
    return update_where(len(genes), lambda i, _: ~get(settled, i), one, start)[1]


def _following(
    key: Array, problem: Problem, genes: Array, previous: _Previous
) -> tuple[_Previous, Array]:
    """Repair genes [T], and give their terms [7], from how they differ from the previous."""
    old = previous.repaired
    roster = _follow(problem, old.roster, old.genes, genes)
    done = wsr(key, problem, genes, roster, listed(problem, roster.touched | old.stuck), "map")

    # Scoring the touched routes before and after beats scoring all, if they are under half.
    is_most = 2 * size(done.roster.touched) > problem.slot_count
    touched = listed(problem, jnp.where(is_most, problem.real_slots, done.roster.touched))
    before = route_terms(problem, old.genes, SlotList(touched.slots, touched.length * ~is_most))
    routes = route_terms(problem, done.genes, touched) + ~is_most * (previous.route_terms - before)
    faults = fault_terms(problem, done.genes, done.roster, listed(problem, done.stuck), "map")
    return _Previous(done, routes), jnp.concatenate([routes, faults])


def _follow(problem: Problem, roster: Roster, old: Array, new: Array) -> Roster:
    """The roster of `new` [T] from that of `old` [T], with the routes that differ as touched."""

    def move(slot: Array, roster: Roster) -> Roster:
        giver, taker = worker_at(problem, old, slot), worker_at(problem, new, slot)
        return hand_over(problem, release(problem, roster, slot, giver), slot, giver, taker)

    changed = differences(old, new)
    is_far = size(changed) * _FEW_CHANGES > problem.slot_count
    untouched = roster._replace(touched=no_slots(problem))
    moved = over_differences(jnp.where(is_far, jnp.uint32(0), changed), move, untouched)
    moved = moved._replace(touched=moved.touched & problem.real_slots)
    return lax.cond(is_far, lambda _: make_roster(problem, new, "map"), lambda same: same, moved)
