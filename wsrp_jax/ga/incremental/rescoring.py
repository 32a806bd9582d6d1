"""WSR and f(S) for a batch, which is where a generation's time goes.

After its first generations, a run's children differ from each other in a few genes. So one
roster is carried from each child to the next, and only the routes that differ are repaired and
rescored. The result is exactly that of starting afresh.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.incremental.loops import update_where
from wsrp_jax.ga.incremental.repair import Repaired, wsr
from wsrp_jax.ga.incremental.roster import Roster, empty_roster, hand_over, make_roster, release
from wsrp_jax.ga.incremental.slot_sets import (
    SlotList,
    differences,
    listed,
    no_slots,
    over_differences,
    size,
)
from wsrp_jax.ga.incremental.terms import ROUTE_TERMS, fault_terms, route_terms
from wsrp_jax.ga.problem import Problem, worker_at
from wsrp_jax.ga.state import Mended
from wsrp_jax.kernels.indexing import get, put
from wsrp_jax.model.terms import TERMS

# Once more than one gene in this many has changed, most routes have.
_FEW_CHANGES = 8
_UNLIKE_ANY_GENE = -(2**31)


class _Previous(NamedTuple):
    """The individual last repaired and scored."""

    repaired: Repaired
    route_terms: Array  # [ROUTE_TERMS]


def repair_and_score(problem: Problem, keys: Array, genes: Array, settled: Array) -> Mended:
    """For those of genes [N, T] that are not `settled` [N]."""
    # A caller's own vmap would turn the scalar loops into masked ones, far slower on a CPU.
    return jax.custom_batching.sequential_vmap(_one_after_another)(problem, keys, genes, settled)


def _one_after_another(problem: Problem, keys: Array, genes: Array, settled: Array) -> Mended:
    def one(i: Array, so_far: tuple[_Previous, Mended]) -> tuple[_Previous, Mended]:
        previous, results = so_far
        now, terms = _following(get(keys, i), problem, get(results.genes, i), previous)
        made = Mended(now.repaired.genes, terms, now.repaired.is_settled)
        return now, jax.tree.map(lambda rows, row: put(rows, i, value=row), results, made)

    unlike_any = jnp.full_like(genes[0], _UNLIKE_ANY_GENE)
    nothing = Repaired(unlike_any, empty_roster(problem), no_slots(problem), jnp.bool(False))
    as_given = Mended(genes, jnp.zeros((len(genes), len(TERMS)), jnp.int32), settled)
    start = _Previous(nothing, jnp.zeros(ROUTE_TERMS, jnp.int32)), as_given
    return update_where(len(genes), lambda i, _: ~get(settled, i), one, start)[1]


def _following(
    key: Array, problem: Problem, genes: Array, previous: _Previous
) -> tuple[_Previous, Array]:
    """Repair genes [T], and give their terms [7], from how they differ from the previous."""
    old = previous.repaired
    roster = _follow(problem, old.roster, old.genes, genes)
    done = wsr(key, problem, genes, roster, listed(problem, roster.touched | old.stuck))

    # Scoring the touched routes before and after beats scoring all, if they are under half.
    is_most = 2 * size(done.roster.touched) > problem.slot_count
    touched = listed(problem, jnp.where(is_most, problem.real_slots, done.roster.touched))
    before = route_terms(problem, old.genes, SlotList(touched.slots, touched.length * ~is_most))
    routes = route_terms(problem, done.genes, touched) + ~is_most * (previous.route_terms - before)
    faults = fault_terms(problem, done.genes, done.roster, listed(problem, done.stuck))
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
    return lax.cond(is_far, lambda _: make_roster(problem, new), lambda same: same, moved)
