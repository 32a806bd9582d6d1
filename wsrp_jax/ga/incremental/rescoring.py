"""WSR and f(S) for a batch, which is where a generation's time goes.

After its first generations, a run's children differ from each other in a few genes. So each child
starts from the previous one's roster and terms, and only the routes that differ are repaired and
scored again. The result is exactly that of starting afresh. `_mend` is the whole idea.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.incremental.insertion import insertion
from wsrp_jax.ga.incremental.repair import RepairPass, survey, wsr
from wsrp_jax.ga.incremental.roster import Roster, empty_roster, hand_over, make_roster, release
from wsrp_jax.ga.incremental.slot_sets import differences, listed, no_slots, over_differences, size
from wsrp_jax.ga.incremental.terms import RouteTerms, all_terms, fault_terms, route_terms
from wsrp_jax.ga.problem import Problem, worker_at
from wsrp_jax.ga.state import Repaired
from wsrp_jax.kernels.indexing import get, put, update_where
from wsrp_jax.model.terms import TERMS

# Once more than one gene in this many has changed, most routes have.
_FEW_CHANGES = 8
_UNLIKE_ANY_GENE = -(2**31)

_Repair = Callable[..., RepairPass]  # `wsr`, `insertion` or `survey`


class _Child(NamedTuple):
    """Repaired and scored, with what the next one starts from."""

    repaired: RepairPass
    routes: RouteTerms


def repair_and_score(problem: Problem, keys: Array, genes: Array, effort: Array) -> Repaired:
    """For those of genes [N, T] that take any `effort` [N]."""
    return _in_turn(wsr)(problem, keys, genes, effort == 0)


def insert_and_score(problem: Problem, keys: Array, genes: Array, effort: Array) -> Repaired:
    """Likewise, by cheapest insertion."""
    return _in_turn(insertion)(problem, keys, genes, effort == 0)


def score(problem: Problem, genes: Array, is_skipped: Array) -> Array:
    """[N, 7] for those of genes [N, T] that are not skipped [N], as they are."""
    unused_keys = jnp.zeros(len(genes), jnp.uint32)
    return _in_turn(survey)(problem, unused_keys, genes, is_skipped).terms


def _in_turn(repair: _Repair) -> Callable[..., Repaired]:
    # A caller's own vmap would turn the scalar loops into masked ones, far slower on a CPU.
    return jax.custom_batching.sequential_vmap(partial(_one_after_another, repair))


def _one_after_another(
    repair: _Repair, problem: Problem, keys: Array, genes: Array, settled: Array
) -> Repaired:
    def repair_next(i: Array, so_far: tuple[_Child, Repaired]) -> tuple[_Child, Repaired]:
        previous, batch = so_far
        child, terms = _mend(repair, get(keys, i), problem, get(batch.genes, i), previous)
        repaired = Repaired(child.repaired.genes, terms, child.repaired.is_settled)
        return child, jax.tree.map(lambda rows, row: put(rows, i, value=row), batch, repaired)

    as_given = Repaired(genes, jnp.zeros((len(genes), len(TERMS)), jnp.int32), settled)
    start = _before_the_first(problem), as_given
    _, batch = update_where(len(genes), lambda i, _: ~get(settled, i), repair_next, start)
    return batch


def _mend(
    repair: _Repair, key: Array, problem: Problem, genes: Array, previous: _Child
) -> tuple[_Child, Array]:
    """genes: [T] -> the child after WSR, and its terms [7]."""
    roster = _roster_from(problem, previous.repaired, genes)
    # A route that has not changed has only the faults that WSR left in it last time.
    suspects = listed(problem, roster.touched | previous.repaired.stuck)
    repaired = repair(key, problem, genes, roster, suspects)
    routes = _route_terms_from(problem, previous, repaired)
    faults = fault_terms(problem, repaired.genes, repaired.roster, listed(problem, repaired.stuck))
    return _Child(repaired, routes), all_terms(routes, faults)


def _roster_from(problem: Problem, previous: RepairPass, genes: Array) -> Roster:
    """That of genes [T], in which the routes that differ from the previous child's are touched."""

    def move(slot: Array, roster: Roster) -> Roster:
        giver, taker = worker_at(problem, previous.genes, slot), worker_at(problem, genes, slot)
        return hand_over(problem, release(problem, roster, slot, giver), slot, giver, taker)

    changed = differences(previous.genes, genes)
    starts_afresh = size(changed) * _FEW_CHANGES > problem.slot_count
    untouched = previous.roster._replace(touched=no_slots(problem))
    moved = over_differences(jnp.where(starts_afresh, jnp.uint32(0), changed), move, untouched)
    moved = moved._replace(touched=moved.touched & problem.real_slots)
    return lax.cond(starts_afresh, lambda _: make_roster(problem, genes), lambda same: same, moved)


def _route_terms_from(problem: Problem, previous: _Child, repaired: RepairPass) -> RouteTerms:
    """The previous child's, less what the touched routes cost it, plus what they cost now."""
    # That scores those routes twice. If they are over half of the day, once for all is quicker.
    starts_afresh = 2 * size(repaired.roster.touched) > problem.slot_count
    slots = listed(problem, jnp.where(starts_afresh, problem.real_slots, repaired.roster.touched))
    then = route_terms(problem, previous.repaired.genes, slots.unless(starts_afresh))
    now = route_terms(problem, repaired.genes, slots)
    untouched = jax.tree.map(
        lambda whole, part: ~starts_afresh * (whole - part), previous.routes, then
    )
    return jax.tree.map(jnp.add, untouched, now)


def _before_the_first(problem: Problem) -> _Child:
    """One that shares no gene with any child, so that the first starts afresh."""
    genes = jnp.full_like(problem.minutes, _UNLIKE_ANY_GENE)
    repaired = RepairPass(genes, empty_roster(problem), no_slots(problem), jnp.bool(False))
    return _Child(repaired, RouteTerms.zero())
