"""Ordering individuals by fitness. Ties go to the lower index."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.indexing import get, positions, put
from wsrp_jax.names import Form

# A sort or a scatter splits a CPU's generation into many kernels. Up to here, counting is faster.
_MOST_TO_COUNT = 1024


@partial(jax.jit, static_argnames="form")
def ranks(fitness: Array, form: Form) -> Array:
    """fitness: [N, 2] -> [N] each one's place, from 0 for the best."""
    high, low, index = fitness[:, 0], fitness[:, 1], positions(fitness)
    if form == "vmap" or len(fitness) > _MOST_TO_COUNT:
        return in_order(lax.sort((high, low, index), num_keys=3)[2], form)

    def count_defeats(rival: Array, rank: Array) -> Array:
        rival_high, rival_low = get(high, rival), get(low, rival)
        low_wins = (rival_low < low) | ((rival_low == low) & (rival < index))
        return rank + ((rival_high < high) | ((rival_high == high) & low_wins))

    return lax.fori_loop(0, len(fitness), count_defeats, jnp.zeros_like(index))


def in_order(rank: Array, form: Form) -> Array:
    """rank: [N] a permutation -> [N] the indices from best to worst."""
    return least_at(jnp.full_like(rank, len(rank)), rank, positions(rank), form)


def least_at(array: Array, indices: Array, values: Array, form: Form) -> Array:
    """array.at[indices].min(values). indices, values: [N]."""
    if form == "vmap":
        return array.at[indices].min(values)

    def lower(i: Array, array: Array) -> Array:
        index = get(indices, i)
        return put(array, index, value=jnp.minimum(get(array, index), get(values, i)))

    return lax.fori_loop(0, len(indices), lower, array)


@jax.jit
def best_of(fitness: Array) -> Array:
    """fitness: [N, 2] -> the index of the best."""
    first: Array = lax.reduce(
        (fitness[:, 0], fitness[:, 1], positions(fitness)),
        (jnp.uint32(2**32 - 1), jnp.uint32(2**32 - 1), jnp.int32(len(fitness))),
        _earlier,
        dimensions=(0,),
    )[2]
    return first


def _earlier(a: tuple[Array, ...], b: tuple[Array, ...]) -> tuple[Array, ...]:
    a_leads = (a[0] < b[0]) | ((a[0] == b[0]) & ((a[1] < b[1]) | ((a[1] == b[1]) & (a[2] < b[2]))))
    return tuple(jnp.where(a_leads, x, y) for x, y in zip(a, b, strict=True))
