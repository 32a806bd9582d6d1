"""Reductions over the nodes, LANES at a time. XLA's own are not vectorised inside a CPU loop."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from wsrp_jax.kernels.indexing import get, positions, repeat
from wsrp_jax.lns.problem import LANES

_INDEX_BITS = 15  # of a node


def greatest(values: Array) -> Array:
    """values: [N]."""
    return _fold(jnp.maximum, values)


def total(values: Array) -> Array:
    """values: [N]. The order of the sum is fixed, so it rounds alike on every device."""
    return _fold(jnp.add, values)


def any_of(flags: Array) -> Array:
    """flags: [N]."""
    return greatest(jnp.int32(flags)) > 0


def least_in_each_lane(values: Array) -> tuple[Array, Array]:
    """values: any multiple of LANES -> [LANES] the least of each lane, and its flat index."""
    rows = values.reshape(-1, LANES)

    def visit(row: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        here = get(rows, row)
        return jnp.minimum(here, best[0]), jnp.where(here < best[0], row, best[1])

    nothing = jnp.full(LANES, jnp.inf, jnp.float32), jnp.zeros(LANES, jnp.int32)
    least, row = repeat(len(rows), visit, nothing)
    return least, row * LANES + positions(row)


def ranked(shares: Array, is_in: Array) -> Array:
    """Tickets [N] for `first_of`: the greater a node's share, from 0 to 1, the sooner it comes."""
    rank = jnp.int32(shares * (2**_INDEX_BITS - 1))
    return jnp.where(is_in, rank << _INDEX_BITS | positions(shares), -1)


def last_ticket(node: Array) -> Array:
    return node


def first_of(tickets: Array) -> Array:
    """The node whose ticket comes first, or -1 if none has one."""
    ticket = greatest(tickets)
    return jnp.where(ticket < 0, -1, ticket & (2**_INDEX_BITS - 1))


def _fold(combine: Callable[[Array, Array], Array], values: Array) -> Array:
    rows = values.reshape(-1, LANES)
    lanes = repeat(len(rows) - 1, lambda row, so_far: combine(so_far, get(rows, row + 1)), rows[0])
    while len(lanes) > 1:
        lanes = combine(*jnp.split(lanes, 2))
    return lanes[0]
