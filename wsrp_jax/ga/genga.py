"""The generational algorithm's next population (section 4.1 of the paper)."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.kernels import Kernels
from wsrp_jax.ga.state import Population


def immigrant_count(size: int) -> int:
    """A tenth of the population, to the nearest."""
    return (size + 5) // 10


@partial(jax.jit, static_argnums=0)
def survivors(
    kernels: Kernels, old: Population, rank: Array, parents: Array, offspring: Population
) -> Population:
    """The best tenth of the old, the best of the children, then a tenth of immigrants.

    rank: [M] of the old. parents: [pairs, 2]. offspring: the children, then the immigrants.
    """
    size, children = len(rank), parents.size
    tenth = immigrant_count(size)
    elite = kernels.in_order(rank)[:tenth]
    child_rank = kernels.ranks(offspring.fitness[:children])
    best_children = kernels.in_order(child_rank)[: size - 2 * tenth]
    immigrants = children + jnp.arange(tenth, dtype=jnp.int32)
    return old.pick(elite).join(offspring.pick(jnp.concatenate([best_children, immigrants])))
