"""The paper's two repairs (section 4.2). Each passes once over the slots and sees its changes."""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.lockstep import bitsets
from wsrp_jax.ga.lockstep.bitsets import NOWHERE
from wsrp_jax.ga.lockstep.roster import (
    Roster,
    genes_of,
    holds_any,
    is_real,
    make_roster,
    move,
    workers_in,
)
from wsrp_jax.ga.lockstep.terms import terms_of
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.rules import another_worker
from wsrp_jax.ga.state import Repaired
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import lookup, positions, repeat, repeat_while, take

CANDIDATES = 7  # that a trip tries for its slot
TRIPS = 4  # between two tests of whether any individual needs more


class _Pass(NamedTuple):
    """How far WSR has come in one individual."""

    roster: Roster
    suspect: Array  # the slot to see to next, or NOWHERE
    tried: Array  # candidates for it, so far
    conflicts: Array  # slots that clash with an earlier one, and had to stay
    any_moved: Array
    any_stuck: Array


def tcr(problem: Problem, key: Array, genes: Array) -> Array:
    """Time conflict reduction: a slot that clashes gets any other worker. genes: [T] -> [T]."""
    workers = workers_in(problem, genes)

    def trip(slot: Array, roster: Roster) -> Roster:
        worker = take(workers, slot)
        [clashes] = holds_any(problem, roster, worker[None], take(problem.earlier_clashes, slot))
        taker = jnp.where(clashes, another_worker(key, problem, slot, worker), worker)
        return move(problem, roster, slot, worker, taker)

    return genes_of(problem, repeat(len(genes), trip, make_roster(problem, workers)).workers, genes)


def survey(problem: Problem, workers: Array) -> tuple[Roster, Array]:
    """workers: [T] -> their roster, and [K] the suspects: the slots whose worker is unsuitable."""
    roster = make_roster(problem, workers)
    may_keep = _may_take(problem, roster, positions(workers), workers, 0)
    clashes = holds_any(problem, roster, workers, problem.earlier_clashes)
    return roster, bitsets.pack((~may_keep | clashes) & is_real(problem))


def repair_and_score(problem: Problem, keys: Array, genes: Array) -> Repaired:
    """Worker suitability repair for N individuals, and their terms. keys: [N], genes: [N, T].

    WSR never makes a slot unsuitable, so it visits only the suspects. Each individual is at a slot
    of its own, and masked once it has no suspect left.
    """
    workers = jax.vmap(partial(workers_in, problem))(genes)
    rosters, suspects = jax.vmap(partial(survey, problem))(workers)
    trip = partial(jax.vmap(partial(_trip, problem)), keys, workers, suspects)

    def some_trips(passes: _Pass) -> _Pass:
        return lax.fori_loop(0, TRIPS, lambda _, passes: trip(passes), passes, unroll=True)

    zero, no = jnp.zeros(len(genes), jnp.int32), jnp.zeros(len(genes), bool)
    first = jax.vmap(bitsets.first)(suspects)
    start = _Pass(rosters, first, tried=zero, conflicts=zero, any_moved=no, any_stuck=no)
    done = repeat_while(lambda passes: jnp.any(passes.suspect != NOWHERE), some_trips, start)
    genes = jax.vmap(partial(genes_of, problem))(done.roster.workers, genes)
    terms = jax.vmap(partial(terms_of, problem))(done.roster, done.conflicts)
    # A second pass could only differ if a move had made room for a slot that was stuck.
    return Repaired(genes, terms, settled=~(done.any_moved & done.any_stuck))


def _trip(problem: Problem, key: Array, workers: Array, suspects: Array, so_far: _Pass) -> _Pass:
    """See to one of the suspects [K]: it goes to the first in line who fits."""
    roster, suspect = so_far.roster, so_far.suspect
    slot = jnp.maximum(suspect, 0)
    worker = take(workers, slot)  # Only its own trip moves a slot.
    # One that is done looks only at its own worker, which spares the cache.
    line = jnp.where(suspect == NOWHERE, worker, _line(problem, key, slot, worker, so_far.tried))
    # Without the barrier, XLA works the line out again for each word that it is tested against.
    line = lax.optimization_barrier(line)
    turn = positions(line)
    is_own = turn == 0

    # Its own worker's minutes count the slot already, and their later slots will have their turn.
    counted = bitsets.before(jnp.where(is_own, slot, len(workers)), len(suspects))
    is_busy = holds_any(problem, roster, line, take(problem.clashes, slot) & counted)
    needed = jnp.where(is_own, 0, take(problem.minutes, slot))
    fits = (_may_take(problem, roster, slot, line, needed) & ~is_busy) | (suspect == NOWHERE)

    # Turn and worker in one number, so that one minimum finds the first. If nobody fits, it is
    # the slot's own worker, at a turn past the end that tells whether they are busy.
    unfit = (len(turn) + ~(is_own & is_busy)) << 16 | worker
    # Without the barrier, XLA asks the roster again after changing it, and so has to keep a copy.
    answers = lax.optimization_barrier(jnp.where(fits, turn << 16 | line, unfit))
    first = reduce(jnp.minimum, answers)  # A reduction would be a kernel of its own.
    taker, none_fits = first & 0xFFFF, (first >> 16) >= len(turn)

    goes_on = none_fits & (so_far.tried + CANDIDATES < take(problem.qualified_count, slot))
    is_stuck = none_fits & ~goes_on
    later = suspects & ~bitsets.before(suspect + 1, len(suspects))
    return _Pass(
        roster=move(problem, roster, slot, worker, taker),
        suspect=jnp.where(goes_on | (suspect == NOWHERE), suspect, bitsets.first(later)),
        tried=jnp.where(goes_on, so_far.tried + CANDIDATES, 0),
        conflicts=so_far.conflicts + (is_stuck & (first >> 16 == len(turn))),
        any_moved=so_far.any_moved | (taker != worker),
        any_stuck=so_far.any_stuck | is_stuck,
    )


def _line(problem: Problem, key: Array, slot: Array, worker: Array, tried: Array) -> Array:
    """[1 + CANDIDATES] the slot's own worker, then the next of a cyclic scan of the qualified."""
    turn, count = jnp.arange(1 + CANDIDATES, dtype=jnp.int32), take(problem.qualified_count, slot)
    # Past its end, the scan repeats the worker that it began with.
    place = draws.below(key, slot, count) + jnp.clip(tried + turn - 1, 0, count)
    scanned = lookup(problem.qualified_list, slot, jnp.where(place < count, place, place - count))
    return jnp.where(turn == 0, worker, scanned.astype(jnp.int32))


def _may_take(
    problem: Problem, roster: Roster, slot: Array, worker: Array, minutes: Array | int
) -> Array:
    """Whether the worker is qualified, and has so many minutes left. The arguments broadcast."""
    return lookup(problem.qualified, slot, worker) & (roster.spare_minutes_of(worker) >= minutes)
