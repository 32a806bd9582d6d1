"""Sets of slots: as bitsets to test and combine, and as lists to loop over.

A bitset has K words, and slot j is bit j % 32 of word j // 32.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.problem import WORD_BITS, Problem
from wsrp_jax.kernels.indexing import get, positions, put, repeat, repeat_while

T = TypeVar("T")

_VECTOR_WORDS = 8


class SlotList(NamedTuple):
    slots: Array  # [T] in order, of which only the first `length` mean anything
    length: Array

    def fold(self, body: Callable[[Array, T], T], carry: T) -> T:
        return repeat(self.length, lambda i, so_far: body(get(self.slots, i), so_far), carry)

    def unless(self, is_unwanted: Array) -> "SlotList":
        """These slots, or none. A fold over none costs nothing, where `lax.cond` would copy."""
        return self._replace(length=self.length * ~is_unwanted)


def every_slot(problem: Problem) -> SlotList:
    return SlotList(positions(problem.minutes), problem.slot_count)


def listed(problem: Problem, slots: Array) -> SlotList:
    """slots: [K], of real slots."""

    def append(word: Array, bit: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        return put(so_far[0], so_far[1], value=word * WORD_BITS + bit), so_far[1] + 1

    count = size(slots)
    # The list that we start with is right already for no slots and for all.
    words = len(slots) * ((count > 0) & (count < problem.slot_count)).astype(jnp.int32)
    start = positions(problem.minutes), jnp.int32(0)
    return SlotList(_each_bit(slots, words, append, start)[0], count)


def no_slots(problem: Problem) -> Array:
    return jnp.zeros_like(problem.real_slots)


def size(slots: Array) -> Array:
    """slots: [K]."""
    return jnp.sum(lax.population_count(slots), dtype=jnp.int32)


def toggle(sets: Array, *index: Array, slot: Array, only_if: Array | bool = True) -> Array:
    """sets: [..., K], with the slot added to sets[index] or taken out of it."""
    word, bit = divmod(slot.astype(jnp.uint32), WORD_BITS)
    return put(sets, *index, word, value=get(sets, *index, word) ^ (jnp.uint32(only_if) << bit))


def differences(old: Array, new: Array) -> Array:
    """old, new: [T] -> [N] words with a bit for each slot that differs.

    Slot j is bit j // N of word j % N here, since that is the packing that XLA vectorises.
    """
    words = _VECTOR_WORDS * -(-len(old) // (_VECTOR_WORDS * (WORD_BITS - 1)))
    rows, rest = divmod(len(old), words)
    whole = (old[: rows * words] != new[: rows * words]).reshape(rows, words).astype(jnp.uint32)
    last = jnp.pad(old[rows * words :] != new[rows * words :], (0, words - rest))
    bits = jnp.arange(rows, dtype=jnp.uint32)[:, None]
    return jnp.bitwise_or.reduce(whole << bits, axis=0) | last.astype(jnp.uint32) << rows


def differ(old: Array, new: Array) -> Array:
    """any(old != new), several times as fast on a CPU. old, new: [T]."""
    return jnp.bitwise_or.reduce(differences(old, new)) != 0


def over_differences(changed: Array, body: Callable[[Array, T], T], carry: T) -> T:
    """Fold over the slots of `differences` [N], in no useful order."""
    words = len(changed)
    return _each_bit(changed, words, lambda word, bit, so: body(bit * words + word, so), carry)


def _each_bit(
    words: Array, count: Array | int, body: Callable[[Array, Array, T], T], carry: T
) -> T:
    """Fold body(word, bit, carry) over the bits that are set in words[:count]."""

    def over_word(word: Array, carry: T) -> T:
        def lowest(state: tuple[Array, T]) -> tuple[Array, T]:
            bits, carry = state
            bit = lax.population_count(~bits & (bits - 1)).astype(jnp.int32)
            return bits & (bits - 1), body(word, bit, carry)

        return repeat_while(lambda state: state[0] != 0, lowest, (get(words, word), carry))[1]

    return repeat(count, over_word, carry)
