"""The generational algorithm's next population (section 4.1 of the paper)."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.ranking import in_order, ranks
from wsrp_jax.ga.state import Scored
from wsrp_jax.names import Form


def newcomer_count(size: int) -> int:
    """A tenth of the population, to the nearest."""
    return (size + 5) // 10


@partial(jax.jit, static_argnames="form")
def survivors(old: Scored, rank: Array, parents: Array, offspring: Scored, form: Form) -> Scored:
    """The best tenth of the old, the best of the children, then a tenth of newcomers.

    rank: [M] of the old. parents: [pairs, 2]. offspring: the children, then the newcomers.
    """
    size, children = len(rank), parents.size
    tenth = newcomer_count(size)
    elite = in_order(rank, form)[:tenth]
    best_children = in_order(ranks(offspring.fitness[:children], form), form)[: size - 2 * tenth]
    newcomers = children + jnp.arange(tenth, dtype=jnp.int32)
    return old.pick(elite).join(offspring.pick(jnp.concatenate([best_children, newcomers])))
