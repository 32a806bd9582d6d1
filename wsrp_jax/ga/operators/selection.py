"""Tournament selection (section 4.1 of the paper)."""

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.streams import keys_for
from wsrp_jax.ga_common.streams import Stream
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import take

_ENTRANTS = 6


@jax.jit
def select_parents(generation_key: Array, rank: Array) -> Array:
    """rank: [M] -> [M // 2, 2] indices."""
    keys = keys_for(generation_key, Stream.SELECTION, len(rank) // 2)
    return jax.vmap(tournament, in_axes=(0, None))(keys, rank)


def tournament(key: Array, rank: Array) -> Array:
    """The best of each of two groups of three, all six distinct. rank: [M] -> parents [2]."""
    place = jnp.arange(_ENTRANTS, dtype=jnp.int32)
    # The k-th draw is a position among the M - k not yet drawn; shift it past those that were.
    entrants = drawn = draws.below(key, place, len(rank) - place)
    for earlier in reversed(range(_ENTRANTS - 1)):
        entrants += (place > earlier) & (entrants >= drawn[earlier])
    # Rank and index in one number, so that one minimum finds the winner.
    best = jnp.min((take(rank, entrants) << 16 | entrants).reshape(2, 3), axis=1)
    return best & 0xFFFF
