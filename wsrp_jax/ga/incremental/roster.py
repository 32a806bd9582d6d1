"""Who holds which slots, in the form that makes a clash test one AND."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.incremental.slot_sets import every_slot, toggle
from wsrp_jax.ga.problem import WORD_BITS, Problem, worker_at
from wsrp_jax.kernels.indexing import get, get_run, put, repeat_while

# Slots that clash are near each other, so on a long day a CPU reads only the words around one.
_WORDS_AT_ONCE = 8


class Roster(NamedTuple):
    held: Array  # [W, K] each worker's slots as a bitset
    spare_minutes: Array  # [W] under today's maximum; negative when over it
    touched: Array  # [K] the slots of each route that has gained or lost one


def empty_roster(problem: Problem) -> Roster:
    held = jnp.zeros((len(problem.most_minutes), len(problem.real_slots)), jnp.uint32)
    return Roster(held, problem.most_minutes, problem.real_slots)


def make_roster(problem: Problem, genes: Array) -> Roster:
    """genes: [T]. Every route counts as touched."""

    def enter(slot: Array, roster: Roster) -> Roster:
        return _toggle(roster, slot, worker_at(problem, genes, slot), -get(problem.minutes, slot))

    return every_slot(problem).fold(enter, empty_roster(problem))


def release(problem: Problem, roster: Roster, slot: Array, worker: Array) -> Roster:
    """The first half of a move."""
    return _toggle(roster, slot, worker, get(problem.minutes, slot))


def hand_over(problem: Problem, roster: Roster, slot: Array, giver: Array, taker: Array) -> Roster:
    """The second half. The taker may be the giver."""
    held, spare_minutes, touched = _toggle(roster, slot, taker, -get(problem.minutes, slot))
    return Roster(held, spare_minutes, touched | get(held, giver) | get(held, taker))


def _holds_any(held: Array, slots: Array) -> Array:
    """held: [..., K], slots: [K] bitsets -> [...]."""
    return jnp.bitwise_or.reduce(held & slots, axis=-1) != 0


def clashes_with_earlier(problem: Problem, roster: Roster, slot: Array, worker: Array) -> Array:
    last_word = lax.div(slot, jnp.int32(WORD_BITS))
    clashing = _holds_near(problem, roster, slot, worker, problem.earlier_clashes, last_word)
    return clashing & (worker != problem.nobody)


def clashes_with_any(problem: Problem, roster: Roster, slot: Array, worker: Array) -> Array:
    last_word = get(problem.clash_words, slot, 1)
    return _holds_near(problem, roster, slot, worker, problem.clashes, last_word)


def stops_around(roster: Roster, slot: Array, worker: Array) -> tuple[Array, Array]:
    """The worker's last slot before one that they do not hold, and their next; or -1."""
    word, bit = (part.astype(jnp.int32) for part in divmod(slot.astype(jnp.uint32), WORD_BITS))
    own, below = get(roster.held, worker, word), (jnp.uint32(1) << bit.astype(jnp.uint32)) - 1

    def nearest(bits: Array, step: int, last_word: int) -> tuple[Array, Array]:
        def onwards(place: tuple[Array, Array]) -> tuple[Array, Array]:
            return place[0] + step, get(roster.held, worker, place[0] + step)

        return repeat_while(
            lambda place: (place[1] == 0) & (place[0] != last_word), onwards, (word, bits)
        )

    word_before, before = nearest(own & below, -1, 0)
    word_after, after = nearest(own & ~below, 1, roster.held.shape[1] - 1)
    previous = (word_before + 1) * WORD_BITS - 1 - lax.clz(before).astype(jnp.int32)
    following = word_after * WORD_BITS + lax.population_count(~after & (after - 1)).astype(
        jnp.int32
    )
    return previous, jnp.where(after == 0, -1, following)


def _holds_near(
    problem: Problem, roster: Roster, slot: Array, worker: Array, sets: Array, last_word: Array
) -> Array:
    """Whether the worker holds any of sets[slot], which clash with it. sets: [T, K]."""
    if sets.shape[1] <= _WORDS_AT_ONCE:
        return _holds_any(get(roster.held, worker), get(sets, slot))

    def read(reading: tuple[Array, Array]) -> tuple[Array, Array]:
        word, found = reading
        held = get_run(roster.held, worker, word, _WORDS_AT_ONCE)
        found |= _holds_any(held, get_run(sets, slot, word, _WORDS_AT_ONCE))
        return word + _WORDS_AT_ONCE, found

    start = get(problem.clash_words, slot, 0), jnp.bool(False)
    return repeat_while(lambda reading: reading[0] <= last_word, read, start)[1]


def _toggle(roster: Roster, slot: Array, worker: Array, minutes_freed: Array) -> Roster:
    spare = get(roster.spare_minutes, worker) + minutes_freed
    return roster._replace(
        held=toggle(roster.held, worker, slot=slot),
        spare_minutes=put(roster.spare_minutes, worker, value=spare),
    )
