"""Sets of slots as bitsets, and an index that finds the slots that hold a value.

A bitset has K words, and slot j is bit j % 32 of word j // 32. In XLA a shift past a word's end
gives 0, which `before` relies on.

The index of T values has a bitset for each digit in each place. In base 16, the slots that hold
0x2A are those with a 2 in one place and an A in the other. So it is about as large as the values
themselves, where a bitset for each worker would grow with workers times slots.
"""

from functools import reduce

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.problem import WORD_BITS
from wsrp_jax.kernels.indexing import positions, take

NOWHERE = -1
_NIBBLE = 4  # bits, and the most that a digit has
_EACH_NIBBLE = 0x11111111


def index_of(values: Array, largest: int) -> Array:
    """values: [T] from 0 to `largest` -> [places, base, K], in the fewest places.

    It compares eight digits at once, as the nibbles of one word. Word i of four has the digits of
    slots i, 4 + i, 8 + i and so on, so a nibble's answer, shifted by i, is at its slot's bit.
    """
    places = -(-largest.bit_length() // _NIBBLE)
    bits = -(-largest.bit_length() // places)
    by_word = jnp.pad(values, (0, -len(values) % WORD_BITS)).view(jnp.uint32).reshape(-1, 8, 4)
    place, nibble, i, digit = (jnp.arange(n, dtype=jnp.uint32) for n in (places, 8, 4, 2**bits))
    digits = (by_word >> bits * place[:, None, None, None]) & (2**bits - 1)
    nibbles = jnp.sum(digits << _NIBBLE * nibble[:, None], axis=2, dtype=jnp.uint32)

    unlike = lax.optimization_barrier(nibbles)[:, None] ^ digit[:, None, None] * _EACH_NIBBLE
    is_alike = ~(unlike | unlike >> 1 | unlike >> 2 | unlike >> 3) & _EACH_NIBBLE
    real_slots = before(jnp.int32(len(values)), len(by_word))
    return jnp.sum(is_alike << i, axis=-1, dtype=jnp.uint32) & real_slots


def slots_with(index: Array, values: Array, shape: tuple[int, ...] = ()) -> Array:
    """index: [places, base, K], values: [N] -> [N, K] the slots that hold each.

    With a `shape`, the index is the start of a longer, flat table.
    """
    table, shape = index.ravel(), shape or index.shape
    words = jnp.arange(shape[-1], dtype=jnp.int32)
    entries = (first_entry(shape, place, values[:, None]) + words for place in range(shape[0]))
    return reduce(jnp.bitwise_and, (take(table, each).view(jnp.uint32) for each in entries))


def first_entry(shape: tuple[int, ...], place: Array | int, value: Array) -> Array:
    """Where a flat index has the bitset for the value's digit. The arguments broadcast."""
    _, base, words = shape
    digit = (value >> ((base.bit_length() - 1) * place)) & (base - 1)
    return (place * base + digit) * words


def last_before(slots: Array) -> Array:
    """slots: [T, K] a set for each slot -> [T] its last that comes before that slot, or NOWHERE."""
    return last(slots & before(positions(slots), slots.shape[-1]))


def pack(mask: Array) -> Array:
    """mask: [..., T] bool -> [..., K]."""
    whole_words = jnp.pad(mask, [(0, 0)] * (mask.ndim - 1) + [(0, -mask.shape[-1] % WORD_BITS)])
    bits = whole_words.reshape(*mask.shape[:-1], -1, WORD_BITS).astype(jnp.uint32)
    places = jnp.broadcast_to(jnp.arange(WORD_BITS, dtype=jnp.uint32), bits.shape)
    return jnp.sum(bits << places, axis=-1, dtype=jnp.uint32)


def unpack(slots: Array, count: int) -> Array:
    """slots: [K] -> [count] bool."""
    bits = (slots[:, None] >> jnp.arange(WORD_BITS, dtype=jnp.uint32)[None]) & 1
    return bits.ravel()[:count] == 1


def before(slot: Array, words: int) -> Array:
    """slot: [...] -> [..., K] the slots that come before each."""
    bits = jnp.maximum(slot[..., None] - _firsts(words), 0).astype(jnp.uint32)
    return (jnp.uint32(1) << bits) - 1


def any_of(slots: Array) -> Array:
    """slots: [..., K] -> [...]."""
    return jnp.any(slots != 0, axis=-1)


def size(slots: Array) -> Array:
    """slots: [..., K] -> [...]."""
    return jnp.sum(lax.population_count(slots), axis=-1, dtype=jnp.int32)


def first(slots: Array) -> Array:
    """slots: [K] -> the first of them, or NOWHERE."""
    found = _firsts(len(slots)) + lax.population_count(~slots & (slots - 1)).astype(jnp.int32)
    # As an unsigned number, NOWHERE is the largest of all.
    return jnp.min(jnp.where(slots != 0, found, NOWHERE).astype(jnp.uint32)).astype(jnp.int32)


def last(slots: Array) -> Array:
    """slots: [..., K] -> [...] the last of them, or NOWHERE."""
    found = _firsts(slots.shape[-1]) + WORD_BITS - 1 - lax.clz(slots).astype(jnp.int32)
    return jnp.max(jnp.where(slots != 0, found, NOWHERE), axis=-1)


def nth(slots: Array, place: Array) -> Array:
    """slots: [K] -> the one with so many of them before it; slot 0 if there is none."""
    index = positions(slots)
    sizes = lax.population_count(slots).astype(jnp.int32)
    earlier = jnp.sum(jnp.where(index < index[:, None], sizes, 0), axis=1, dtype=jnp.int32)
    word = jnp.sum(earlier <= place, dtype=jnp.int32) - 1
    up_to = (jnp.uint32(2) << jnp.arange(WORD_BITS, dtype=jnp.uint32)) - 1
    counts = lax.population_count(take(slots, word) & up_to).astype(jnp.int32)
    bit = jnp.sum(counts <= place - take(earlier, word), dtype=jnp.int32)
    return jnp.where(bit < WORD_BITS, word * WORD_BITS + bit, 0)


def _firsts(words: int) -> Array:
    """[K] the first slot of each word."""
    return WORD_BITS * jnp.arange(words, dtype=jnp.int32)
