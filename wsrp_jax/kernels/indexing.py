"""Indexing without the checks that NumPy's rules need.

`get` and `put` are for scalar loops. XLA's CPU backend compiles a loop into one native kernel only
if it holds no scatter, and `x.at[i].set(v)` is a scatter. For those two, an index out of bounds, or
negative, stands for the last. `take`, `lookup`, `add_at` and `set_at` are for array code.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from numpy.typing import NDArray

from wsrp_jax.kernels.sharding import varying_together

Carry = TypeVar("Carry")
Read = TypeVar("Read")

T = TypeVar("T")


def get(array: Array, *index: ArrayLike) -> Array:
    """array[index], for scalar indices into the leading axes."""
    rest = array.shape[len(index) :]
    sizes = (1,) * len(index) + rest
    block = lax.dynamic_slice(array, _corner(array, index), sizes, allow_negative_indices=False)
    return block.reshape(rest)


def get_run(table: Array, row: Array, start: Array, length: int) -> Array:
    """table[row, start : start + length], moved back if it would pass the row's end."""
    corner = _corner(table, (row, start))
    return lax.dynamic_slice(table, corner, (1, length), allow_negative_indices=False)[0]


def put(array: Array, *index: ArrayLike, value: ArrayLike) -> Array:
    """The array with array[index] = value."""
    block = jnp.asarray(value, array.dtype).reshape((1,) * len(index) + array.shape[len(index) :])
    corner = _corner(array, index)
    return lax.dynamic_update_slice(array, block, corner, allow_negative_indices=False)


def take(array: Array, indices: Array) -> Array:
    """array[indices], for an array of indices into the first axis."""
    return array.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def lookup(table: Array, *indices: Array | int) -> Array:
    """table[indices], for arrays of indices that broadcast together. All must be in bounds."""
    return take(*flattened(table, *indices))


def flattened(table: Array, *indices: Array | int) -> tuple[Array, Array]:
    """The table with one index for these several, which a GPU would first write side by side."""
    flat = jnp.int32(0)
    for size, index in zip(table.shape, indices, strict=False):
        flat = flat * size + index
    return lax.collapse(table, 0, len(indices)), flat


def add_at(table: Array, *indices: Array, amounts: Array) -> Array:
    """The table with table[indices] += amounts. This is a scatter. All must be in bounds."""
    return table.at[indices].add(amounts, mode="promise_in_bounds", wrap_negative_indices=False)


def set_at(table: Array, indices: Array, values: Array) -> Array:
    """The table with table[indices] = values. Likewise, but no two indices may be the same, and
    one that is past the end is dropped.
    """
    where = table.at[indices]
    return where.set(values, mode="drop", unique_indices=True, wrap_negative_indices=False)


def repeat(count: Array | int, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """`lax.fori_loop` from 0 with an int32 index. An int `count` gives it a fixed length."""
    stop = np.int32(count) if isinstance(count, int) else count

    def trip(i: Array, carry: Carry) -> Carry:
        return varying_together(body(i, carry), carry)

    return lax.fori_loop(np.int32(0), stop, trip, varying_together(carry, stop))


def repeat_while(
    goes_on: Callable[[Carry], Array], body: Callable[[Carry], Carry], carry: Carry
) -> Carry:
    """`lax.while_loop`. Like `repeat`, it works under `shard_map` if any of the carry varies."""

    def trip(carry: Carry) -> Carry:
        return varying_together(body(carry), carry)

    return lax.while_loop(goes_on, trip, varying_together(carry))


def read_then_write(
    count: Array | int,
    read: Callable[[Array, Carry], Read],
    write: Callable[[Array, Carry, Read], Carry],
    carry: Carry,
) -> Carry:
    """For i in range(count): carry = write(i, carry, read(i, carry)).

    XLA copies a whole array that a loop's body reads before it writes. So each trip here writes
    first, then reads for the next trip. The last read is one past the end, and is dropped.
    """

    def trip(i: Array, state: tuple[Carry, Read]) -> tuple[Carry, Read]:
        written = write(i, *state)
        return written, read(i + 1, written)

    return repeat(count, trip, (carry, read(jnp.int32(0), carry)))[0]


def _corner(array: Array, index: tuple[ArrayLike, ...]) -> list[Array]:
    # Unsigned, so that XLA's clamp to the array's bounds is one comparison and not two.
    return [jnp.uint32(i) for i in (*index, *(0,) * (array.ndim - len(index)))]


def positions(array: Array) -> Array:
    """0, 1, ... along the first axis."""
    return jnp.arange(len(array), dtype=jnp.int32)


def update_where(
    count: Array | int,
    is_needed: Callable[[Array, T], Array],
    update: Callable[[Array, T], T],
    carry: T,
) -> T:
    """For i in range(count): if is_needed(i, carry): carry = update(i, carry).

    It updates its arrays in place, where `lax.cond` would copy them. `is_needed` may be asked
    about `count` itself, and its answer is dropped.
    """

    def next_after(i: Array, carry: T) -> Array:
        def look(search: tuple[Array, Array]) -> tuple[Array, Array]:
            i = search[0] + 1
            return i, (i < count) & ~is_needed(i, carry)

        return repeat_while(lambda search: search[1], look, (i, jnp.bool(True)))[0]

    def trip(state: tuple[Array, T]) -> tuple[Array, T]:
        updated = update(*state)
        return next_after(state[0], updated), updated

    first = next_after(varying_together(jnp.int32(-1), carry), carry)
    return repeat_while(lambda state: state[0] < count, trip, (first, carry))[1]


def pad(array: NDArray[Any], *shape: int, filler: float = 0) -> NDArray[Any]:
    widths = [(0, want - have) for want, have in zip(shape, array.shape, strict=True)]
    return np.pad(array, widths, constant_values=filler)
