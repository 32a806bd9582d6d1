"""Gathers and lists of nodes, in the forms that XLA's CPU backend does fastest."""

from functools import partial
from typing import NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.kernels import indexing
from wsrp_jax.kernels.indexing import flattened, get, positions, put, repeat
from wsrp_jax.lns.core.problem import NODE_BITS

T = TypeVar("T")

_LARGE = 2**16  # bytes
_WORD = 32  # bits


def take(array: Array, indices: Array) -> Array:
    """array[indices]. Unsigned, so that XLA's clamp is one comparison and not two."""
    read = partial(indexing.take if indices.ndim else get, array, jnp.uint32(indices))
    if array.size * array.dtype.itemsize < _LARGE:
        return read()
    # If two operations on large arrays could run side by side, XLA's CPU backend gives their whole
    # loop to its thread pool, which is several times slower. In a branch, this one is on its own.
    nothing = jnp.zeros((*indices.shape, *array.shape[1:]), array.dtype)
    return lax.cond(apart(jnp.bool(True)), read, lambda: nothing)


def lookup(table: Array, *indices: Array | int) -> Array:
    """table[indices], for indices that broadcast together."""
    return take(*flattened(table, *indices))


def apart(values: T) -> T:
    """Work these out once, here. XLA would repeat that in every use, and so might have to copy an
    array that is written after they are read from it.
    """
    return lax.optimization_barrier(values)


@jax.jit
def summed(values: Array) -> Array:
    """values: float32, a multiple of 8. XLA would call a library, which ends a kernel."""
    rows = values.reshape(-1, 8)
    return repeat(len(rows), lambda row, sums: sums + get(rows, row), jnp.zeros(8, "f4")).sum()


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


def ranked(shares: Array, is_in: Array) -> Array:
    """Priorities [N] for `first_of`, by shares from 0 to 1. A node's own index is its lowest."""
    rank = jnp.int32(shares * (2**NODE_BITS - 1))
    return jnp.where(is_in, rank << NODE_BITS | positions(shares), -1)


def first_of(priorities: Array) -> Array:
    """The node whose priority comes first, or -1 if none has one."""
    priority = jnp.max(priorities)
    return jnp.where(priority < 0, -1, priority & (2**NODE_BITS - 1))
