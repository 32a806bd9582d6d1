"""Gathers and choices over all nodes, in the forms that XLA's CPU backend does fastest."""

from typing import NamedTuple, Self, TypeVar

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.kernels.draws import bits
from wsrp_jax.kernels.indexing import flattened, get, positions, put, repeat
from wsrp_jax.lns.core.problem import NODE_BITS

T = TypeVar("T")

_LARGE = 2**16  # bytes
_WORD = 32  # bits
_SIGNLESS = 2**31 - 1


def take(array: Array, indices: Array) -> Array:
    """array[indices]. Unsigned, so that XLA's clamp is one comparison and not two."""
    if array.size * array.dtype.itemsize < _LARGE:
        return _gathered(array, indices)
    # If two operations on large arrays could run side by side, XLA's CPU backend gives their whole
    # loop to its thread pool, which is several times slower. In a branch, this one is on its own.
    nothing = jnp.zeros((*indices.shape, *array.shape[1:]), array.dtype)
    return lax.cond(apart(jnp.bool(True)), lambda: _gathered(array, indices), lambda: nothing)


def _gathered(array: Array, indices: Array) -> Array:
    if not indices.ndim:
        return get(array, indices)
    row_axes = tuple(range(indices.ndim, indices.ndim + array.ndim - 1))
    row = lax.GatherDimensionNumbers(row_axes, (0,), (0,))
    where = jnp.uint32(indices)[..., None]
    return lax.gather(array, where, row, (1, *array.shape[1:]), mode="promise_in_bounds")


def lookup(table: Array, *indices: Array | int) -> Array:
    """table[indices], for indices that broadcast together."""
    return take(*flattened(table, *indices))


def apart(values: T) -> T:
    """Work these out once, here. XLA would repeat that in every use, and so might have to copy an
    array that is written after they are read from it.
    """
    return lax.optimization_barrier(values)


def widest(by_lag: Array) -> Array:
    """[..., D] -> [...] the greatest."""
    return by_lag[..., 0] if by_lag.shape[-1] == 1 else by_lag.max(axis=-1)


class Listed(NamedTuple):
    """A list of integers, in an array of fixed length."""

    items: Array
    size: Array

    @classmethod
    def of_room(cls, room: int) -> Self:
        return cls(jnp.zeros(room + 1, jnp.int32), jnp.int32(0))

    def plus(self, item: Array, when: ArrayLike = True) -> Self:
        return type(self)(put(self.items, self.size, value=item), self.size + jnp.int32(when))


def listed(is_in: Array) -> Listed:
    """The indices of those that are in, in order. is_in: [N]."""
    bit = jnp.arange(_WORD, dtype=jnp.uint32)
    words = jnp.sum(jnp.uint32(apart(is_in)).reshape(-1, _WORD) << bit, axis=1, dtype=jnp.uint32)

    def note(carry: tuple[Listed, Array, Array]) -> tuple[Listed, Array, Array]:
        found, turn, word = carry
        lowest, rest = jnp.int32(lax.population_count(~word & (word - 1))), word & (word - 1)
        found = found.plus(turn * _WORD + lowest, word > 0)
        return found, turn + (rest == 0), jnp.where(rest == 0, get(words, turn + 1), rest)

    begun = Listed.of_room(len(is_in)), jnp.int32(0), words[0]
    return lax.while_loop(lambda carry: carry[1] < len(words), note, begun)[0]


def least_in_each_column(values: Array) -> tuple[Array, Array]:
    """values: float32 [rows, columns] -> [columns] the least, and its flat index."""
    rows = _in_order(lax.bitcast_convert_type(values, jnp.int32))

    def visit(row: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        here = get(rows, row)
        return jnp.minimum(here, best[0]), jnp.where(here < best[0], row, best[1])

    least, row_of_least = repeat(len(rows), visit, (rows[0], jnp.zeros_like(rows[0])))
    index = row_of_least * len(least) + positions(least)
    return lax.bitcast_convert_type(_in_order(least), jnp.float32), index


def rough_argmin(values: Array) -> Array:
    """values: float32 [256 at most]. Those within 1 in 30,000 of each other count as equal."""
    keys = _in_order(lax.bitcast_convert_type(values, jnp.int32))
    return jnp.min(keys & ~0xFF | positions(keys)) & 0xFF


def any_of(key: Array, is_in: Array) -> Array:
    """The index of a random element that is in, or -1. is_in: [N] at most. Draws from 2 up."""
    rank = jnp.int32(bits(key, positions(is_in) + 2) >> 32 - NODE_BITS)
    best = jnp.max(jnp.where(is_in, rank << NODE_BITS | positions(is_in), -1))
    return jnp.where(best < 0, -1, best & (2**NODE_BITS - 1))


def _in_order(bits: Array) -> Array:
    """Floats' bits as integers in the floats' order, and back. Integers have no NaN to mind."""
    return bits ^ (bits >> 31 & _SIGNLESS)
