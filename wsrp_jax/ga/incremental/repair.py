"""The paper's two repairs (section 4.2). Each passes once over the slots and sees its changes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.incremental.roster import (
    Roster,
    clashes_with_any,
    clashes_with_earlier,
    hand_over,
    make_roster,
    release,
)
from wsrp_jax.ga.incremental.slot_sets import SlotList, every_slot, no_slots, toggle
from wsrp_jax.ga.problem import Problem, worker_at
from wsrp_jax.ga.rules import another_worker
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import get, put, repeat_while, update_where
from wsrp_jax.model.plan import EMPTY


class RepairPass(NamedTuple):
    genes: Array  # [T]
    roster: Roster
    stuck: Array  # [K] the slots that needed another worker and found none
    any_moved: Array

    @property
    def is_settled(self) -> Array:
        """Whether a second pass of WSR, with any key, is sure to change nothing."""
        return ~(self.any_moved & jnp.any(self.stuck != 0))


def tcr(problem: Problem, key: Array, genes: Array) -> Array:
    """Time conflict reduction: a slot that clashes gets any other worker. genes: [T] -> [T]."""

    def is_clashing(roster: Roster, slot: Array, worker: Array) -> Array:
        return clashes_with_earlier(problem, roster, slot, worker)

    def another(_: Roster, slot: Array, worker: Array) -> Array:
        return another_worker(key, problem, slot, worker)

    roster, slots = make_roster(problem, genes), every_slot(problem)
    return _repair(problem, genes, roster, slots, is_clashing, another).genes


def wsr(
    key: Array, problem: Problem, genes: Array, roster: Roster, suspects: SlotList
) -> RepairPass:
    """Worker suitability repair: a slot whose worker is unsuitable gets one who fits, if any does.

    genes: [T], with their roster. A repair never makes a slot unsuitable, so `suspects` need only
    hold those that are at the start.
    """

    def one_who_fits(roster: Roster, slot: Array, worker: Array) -> Array:
        offset = draws.below(key, slot, get(problem.qualified_count, slot))
        fit = _first_fit(problem, roster, slot, offset)
        return jnp.where(fit == problem.nobody, worker, fit)

    return _repair(problem, genes, roster, suspects, partial(_is_unsuitable, problem), one_who_fits)


def survey(
    _: Array, problem: Problem, genes: Array, roster: Roster, suspects: SlotList
) -> RepairPass:
    """In the place of `wsr`: it moves nothing, so each unsuitable slot is stuck."""

    def note(slot: Array, stuck: Array) -> Array:
        is_stuck = _is_unsuitable(problem, roster, slot, worker_at(problem, genes, slot))
        return toggle(stuck, slot=slot, only_if=is_stuck)

    return RepairPass(genes, roster, suspects.fold(note, no_slots(problem)), jnp.bool(False))


def _is_unsuitable(problem: Problem, roster: Roster, slot: Array, worker: Array) -> Array:
    return (
        clashes_with_earlier(problem, roster, slot, worker)
        | (get(roster.spare_minutes, worker) < 0)
        | ~get(problem.qualified, get(problem.alike, slot), worker)
    )


_AboutASlot = Callable[[Roster, Array, Array], Array]  # of (roster, slot, its worker)


def _repair(
    problem: Problem,
    genes: Array,
    roster: Roster,
    suspects: SlotList,
    is_faulty: _AboutASlot,
    choose_taker: _AboutASlot,
) -> RepairPass:
    """The pass that both repairs make. `choose_taker` sees a roster without the slot."""

    def needs_another(slot: Array, so_far: RepairPass) -> Array:
        return is_faulty(so_far.roster, slot, worker_at(problem, genes, slot))

    def reassign(slot: Array, so_far: RepairPass) -> RepairPass:
        worker = worker_at(problem, genes, slot)
        roster = release(problem, so_far.roster, slot, worker)
        taker = choose_taker(roster, slot, worker)
        return RepairPass(
            genes=put(so_far.genes, slot, value=jnp.where(taker == problem.nobody, EMPTY, taker)),
            roster=hand_over(problem, roster, slot, worker, taker),
            stuck=toggle(so_far.stuck, slot=slot, only_if=taker == worker),
            any_moved=so_far.any_moved | (taker != worker),
        )

    start = RepairPass(genes, roster, no_slots(problem), jnp.bool(False))
    return update_where(
        suspects.length,
        lambda i, so_far: needs_another(get(suspects.slots, i), so_far),
        lambda i, so_far: reassign(get(suspects.slots, i), so_far),
        start,
    )


def _first_fit(problem: Problem, roster: Roster, slot: Array, offset: Array) -> Array:
    """The first to fit in a cyclic scan of the slot's qualified list from `offset`, or nobody."""
    count = get(problem.qualified_count, slot)

    def is_searching(scan: tuple[Array, Array]) -> Array:
        position, found = scan
        return (found == problem.nobody) & (position < offset + count)

    def try_next(scan: tuple[Array, Array]) -> tuple[Array, Array]:
        position, found = scan
        wrapped = jnp.where(position < count, position, position - count)
        worker = get(problem.qualified_list, get(problem.alike, slot), wrapped).astype(jnp.int32)
        has_time = get(roster.spare_minutes, worker) >= get(problem.minutes, slot)
        fits = has_time & ~clashes_with_any(problem, roster, slot, worker)
        return position + 1, jnp.where(fits, worker, found)

    return repeat_while(is_searching, try_next, (offset, jnp.int32(problem.nobody)))[1]
