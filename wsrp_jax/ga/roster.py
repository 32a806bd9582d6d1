"""Who holds which slots, in the form that makes a clash test one AND."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.batching import over_slots
from wsrp_jax.ga.problem import WORD_BITS, Problem
from wsrp_jax.indexing import get, put
from wsrp_jax.names import Form


class Roster(NamedTuple):
    held: Array  # [W, K] each worker's slots as a bitset
    spare_minutes: Array  # [W] under today's maximum; negative when over it


def worker_at(problem: Problem, genes: Array, slot: Array) -> Array:
    """The slot's worker, or `problem.nobody` if it is empty. genes: [T]."""
    # As an unsigned number, -1 is the largest of all.
    return jnp.minimum(get(genes, slot).astype(jnp.uint32), problem.nobody).astype(jnp.int32)


def make_roster(problem: Problem, genes: Array, form: Form) -> Roster:
    """genes: [T]."""

    def enter(slot: Array, roster: Roster) -> Roster:
        return assign(problem, roster, slot, worker_at(problem, genes, slot))

    held = jnp.zeros((len(problem.most_minutes), problem.clashes.shape[1]), jnp.uint32)
    return over_slots(form, problem, enter, Roster(held, problem.most_minutes))


def assign(problem: Problem, roster: Roster, slot: Array, worker: Array) -> Roster:
    return _toggle(roster, slot, worker, -get(problem.minutes, slot))


def release(problem: Problem, roster: Roster, slot: Array, worker: Array) -> Roster:
    return _toggle(roster, slot, worker, get(problem.minutes, slot))


def holds_any(held: Array, slots: Array) -> Array:
    """held: [..., K], slots: [K] bitsets -> [...]."""
    return jnp.bitwise_or.reduce(held & slots, axis=-1) != 0


def clashes_with_earlier(problem: Problem, roster: Roster, slot: Array, worker: Array) -> Array:
    clashing = holds_any(get(roster.held, worker), get(problem.earlier_clashes, slot))
    return clashing & (worker != problem.nobody)


def _toggle(roster: Roster, slot: Array, worker: Array, minutes_freed: Array) -> Roster:
    word, bit = divmod(slot.astype(jnp.uint32), WORD_BITS)
    held = get(roster.held, worker, word) ^ (jnp.uint32(1) << bit)
    spare = get(roster.spare_minutes, worker) + minutes_freed
    return Roster(
        put(roster.held, worker, word, value=held), put(roster.spare_minutes, worker, value=spare)
    )
