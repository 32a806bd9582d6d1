"""The steady-state algorithm's next population (section 4.1 of the paper).

A family is two parents and their two children. Its best two claim the parents' places. All the
families of a generation do so at once, so a place with several claims takes the best of them.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.kernels import Kernels
from wsrp_jax.ga.ranking import ranks_by_counting
from wsrp_jax.ga.state import Population
from wsrp_jax.kernels.indexing import positions, take


def immigrant_count(size: int) -> int:
    return 0


@partial(jax.jit, static_argnums=0)
def survivors(
    kernels: Kernels, old: Population, rank: Array, parents: Array, offspring: Population
) -> Population:
    """rank: [M] of the old. parents: [pairs, 2]. offspring: the children, pair by pair."""
    everyone = old.join(offspring)
    places = _better_first(parents, rank)
    children = len(rank) + positions(offspring.genes).reshape(parents.shape)
    families = jnp.concatenate([places, children], axis=1)
    claimants = jax.vmap(_best_two)(families, take(everyone.fitness, families)).ravel()

    claim_rank = kernels.ranks(take(everyone.fitness, claimants))
    is_claimed, claim = _best_claims(kernels, places.ravel(), claim_rank, len(rank))
    return everyone.pick(jnp.where(is_claimed, take(claimants, claim), positions(rank)))


def _better_first(parents: Array, rank: Array) -> Array:
    """parents: [pairs, 2], rank: [M] -> [pairs, 2]."""
    parent_rank = take(rank, parents)
    return jnp.where(parent_rank[:, :1] < parent_rank[:, 1:], parents, parents[:, ::-1])


def _best_two(family: Array, fitness: Array) -> Array:
    """family: [4], with their fitness [4, 2] -> [2] the best and the next. Parents win ties."""
    has_place = ranks_by_counting(fitness)[None] == jnp.arange(2)[:, None]
    return jnp.sum(has_place * family[None], axis=1, dtype=jnp.int32)


def _best_claims(kernels: Kernels, places: Array, rank: Array, size: int) -> tuple[Array, Array]:
    """places, rank: [N] of the claims -> [size] whether each place has any, and its best one."""
    none = len(rank)
    best_rank = kernels.least_at(jnp.full(size, none, jnp.int32), places, rank)
    return best_rank != none, take(kernels.in_order(rank), jnp.minimum(best_rank, none - 1))
