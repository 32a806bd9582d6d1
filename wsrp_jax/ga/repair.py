"""The paper's two repairs (section 4.2). Each passes once over the slots and sees its changes."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga import draws
from wsrp_jax.ga.batching import over_slots, skip_unless
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.roster import (
    Roster,
    assign,
    clashes_with_earlier,
    holds_any,
    make_roster,
    release,
    worker_at,
)
from wsrp_jax.ga.terms import tally_terms
from wsrp_jax.indexing import get, put
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.names import Form


class _Repairing(NamedTuple):
    genes: Array  # [T]
    roster: Roster
    conflicts: Array  # that had to stay
    any_moved: Array
    any_stuck: Array


def tcr(key: Array, problem: Problem, genes: Array, form: Form) -> Array:
    """Time conflict reduction: a slot that clashes gets any other worker. genes: [T] -> [T]."""

    def visit(slot: Array, repairing: tuple[Array, Roster]) -> tuple[Array, Roster]:
        worker = worker_at(problem, genes, slot)
        clashing = clashes_with_earlier(problem, repairing[1], slot, worker)

        def reassign(repairing: tuple[Array, Roster]) -> tuple[Array, Roster]:
            repaired, roster = repairing
            taker = jnp.where(clashing, _another(key, problem, slot, worker), worker)
            roster = assign(problem, release(problem, roster, slot, worker), slot, taker)
            return put(repaired, slot, value=_as_gene(problem, taker)), roster

        return skip_unless(form, clashing, reassign, repairing)

    return over_slots(form, problem, visit, (genes, make_roster(problem, genes, form)))[0]


def wsr(key: Array, problem: Problem, genes: Array, form: Form) -> tuple[Array, Array, Array]:
    """Worker suitability repair: a slot whose worker is unsuitable gets one who fits, if any does.

    genes: [T] -> the repaired genes [T], their terms [7], and whether they are settled: whether
    a second pass, with any key, would change nothing.
    """
    first_fit = _first_fit_by_scanning if form == "map" else _first_fit_by_masking

    def visit(slot: Array, repairing: _Repairing) -> _Repairing:
        roster = repairing.roster
        worker = worker_at(problem, genes, slot)
        clashing = clashes_with_earlier(problem, roster, slot, worker)
        is_over = get(roster.spare_minutes, worker) < 0
        unsuitable = clashing | is_over | ~get(problem.qualified, slot, worker)

        def reassign(repairing: _Repairing) -> _Repairing:
            roster = release(problem, repairing.roster, slot, worker)
            offset = draws.below(key, slot, get(problem.qualified_count, slot))
            fit = first_fit(problem, roster, slot, offset)
            stays = ~unsuitable | (fit == problem.nobody)
            taker = jnp.where(stays, worker, fit)
            return _Repairing(
                genes=put(repairing.genes, slot, value=_as_gene(problem, taker)),
                roster=assign(problem, roster, slot, taker),
                conflicts=repairing.conflicts + (clashing & stays),
                any_moved=repairing.any_moved | ~stays,
                any_stuck=repairing.any_stuck | (unsuitable & stays & (slot < problem.slot_count)),
            )

        return skip_unless(form, unsuitable, reassign, repairing)

    no = jnp.bool(False)
    start = _Repairing(genes, make_roster(problem, genes, form), jnp.int32(0), no, no)
    done = over_slots(form, problem, visit, start)
    terms = tally_terms(problem, done.genes, done.roster, done.conflicts, form)
    return done.genes, terms, ~(done.any_moved & done.any_stuck)


def _as_gene(problem: Problem, worker: Array) -> Array:
    return jnp.where(worker == problem.nobody, EMPTY, worker)


def _another(key: Array, problem: Problem, slot: Array, worker: Array) -> Array:
    """Not `worker`: one of the slot's preferred list if it holds another, else any."""
    is_listed = get(problem.preferred, slot, worker)
    other_preferred = get(problem.preferred_count, slot) - is_listed
    pick = draws.below(key, slot, other_preferred)
    pick += is_listed & (get(problem.preferred_list, slot, pick) >= worker)
    anyone = draws.below(key, slot, problem.worker_count - 1)
    anyone = jnp.minimum(anyone + (anyone >= worker), problem.worker_count - 1)
    return jnp.where(other_preferred > 0, get(problem.preferred_list, slot, pick), anyone)


def _fits(problem: Problem, slot: Array, held: Array, spare_minutes: Array) -> Array:
    """held: [..., K], spare_minutes: [...] of some workers -> [...]."""
    has_time = spare_minutes >= get(problem.minutes, slot)
    return has_time & ~holds_any(held, get(problem.clashes, slot))


def _first_fit_by_scanning(problem: Problem, roster: Roster, slot: Array, offset: Array) -> Array:
    """The first to fit in a cyclic scan of the slot's qualified list from `offset`, or nobody."""
    count = get(problem.qualified_count, slot)

    def is_searching(scan: tuple[Array, Array]) -> Array:
        position, found = scan
        return (found == problem.nobody) & (position < offset + count)

    def try_next(scan: tuple[Array, Array]) -> tuple[Array, Array]:
        position, found = scan
        wrapped = jnp.where(position < count, position, position - count)
        worker = get(problem.qualified_list, slot, wrapped).astype(jnp.int32)
        fits = _fits(problem, slot, get(roster.held, worker), get(roster.spare_minutes, worker))
        return position + 1, jnp.where(fits, worker, found)

    return lax.while_loop(is_searching, try_next, (offset, jnp.int32(problem.nobody)))[1]


def _first_fit_by_masking(problem: Problem, roster: Roster, slot: Array, offset: Array) -> Array:
    """The same worker, by testing everyone at once."""
    workers = jnp.arange(len(roster.held), dtype=jnp.int32)
    fits = get(problem.qualified, slot) & _fits(problem, slot, roster.held, roster.spare_minutes)
    is_ahead = workers >= get(problem.qualified_list, slot, offset)
    ahead = jnp.min(jnp.where(fits & is_ahead, workers, problem.nobody))
    behind = jnp.min(jnp.where(fits, workers, problem.nobody))
    return jnp.where(ahead == problem.nobody, behind, ahead)
