"""Gathers and choices over all nodes, in the forms that XLA's CPU backend does fastest."""

import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import get, positions, repeat
from wsrp_jax.lns.core.problem import LANES

_INDEX_BITS = 15  # of a node
MOST_NODES = 2**_INDEX_BITS * 7 // 8  # before padding
_SIGNLESS = 2**31 - 1


def take(array: Array, indices: Array) -> Array:
    """array[indices]. Unsigned, so that XLA's clamp is one comparison and not two."""
    row_axes = tuple(range(indices.ndim, indices.ndim + array.ndim - 1))
    row = lax.GatherDimensionNumbers(row_axes, (0,), (0,))
    where = jnp.uint32(indices)[..., None]
    return lax.gather(array, where, row, (1, *array.shape[1:]), mode="promise_in_bounds")


def lookup(table: Array, row: Array, column: Array) -> Array:
    """table[row, column], for indices that broadcast together."""
    return take(table.ravel(), row * table.shape[1] + column)


def least_in_each_lane(values: Array) -> tuple[Array, Array]:
    """values: float32, any multiple of LANES -> [LANES] each lane's least, and its flat index."""
    # LLVM vectorises a loop over two lanes' width, and would unroll a shorter one into scalars.
    least, index = least_in_each_column(values.reshape(-1, 2 * LANES))
    is_left = least[:LANES] <= least[LANES:]
    least, index = (jnp.where(is_left, both[:LANES], both[LANES:]) for both in (least, index))
    return least, index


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


def ranked(shares: Array, is_in: Array) -> Array:
    """Priorities [N] for `first_of`. A node of greater share, from 0 to 1, comes sooner."""
    rank = jnp.int32(shares * (2**_INDEX_BITS - 1))
    return jnp.where(is_in, rank << _INDEX_BITS | positions(shares), -1)


def last_priority(node: Array) -> Array:
    return node


def first_of(priorities: Array) -> Array:
    """The node whose priority comes first, or -1 if none has one."""
    priority = jnp.max(priorities)
    return jnp.where(priority < 0, -1, priority & (2**_INDEX_BITS - 1))


def _in_order(bits: Array) -> Array:
    """Floats' bits as integers in the floats' order, and back. Integers have no NaN to mind."""
    return bits ^ (bits >> 31 & _SIGNLESS)
