"""Ordering individuals by fitness. Ties go to the lower index."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.kernels.indexing import positions

# Up to here, all kernels rank by counting defeats, which a compiler fuses as it cannot a sort.
MOST_TO_COUNT = 1024


def beats(rival: tuple[Array, ...], own: tuple[Array, ...]) -> Array:
    """Each is the high word, the low word and the index of individuals."""
    low_wins = (rival[1] < own[1]) | ((rival[1] == own[1]) & (rival[2] < own[2]))
    return (rival[0] < own[0]) | ((rival[0] == own[0]) & low_wins)


def ranks_by_counting(fitness: Array) -> Array:
    """fitness: [N, 2] -> [N] each one's place: how many beat it."""
    everyone = fitness[:, 0], fitness[:, 1], positions(fitness)

    def defeats(own: tuple[Array, ...]) -> Array:
        # Counting the bits of a 0 or a 1 changes nothing, but it keeps XLA from giving this sum
        # to Triton, whose kernel takes a minute to compile and runs twenty times slower.
        return jnp.sum(lax.population_count(jnp.int32(beats(everyone, own))), dtype=jnp.int32)

    return jax.vmap(defeats)(everyone)


def ranks_by_sorting(fitness: Array) -> Array:
    """fitness: [N, 2] -> [N] the same places, for a large N."""
    index = positions(fitness)
    order = lax.sort((fitness[:, 0], fitness[:, 1], index), num_keys=3)[2]
    return index.at[order].set(index, unique_indices=True)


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
    a_leads = beats(a, b)
    return tuple(jnp.where(a_leads, x, y) for x, y in zip(a, b, strict=True))
