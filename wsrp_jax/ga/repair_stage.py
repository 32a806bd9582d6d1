"""The stages that repair and score individuals, each over a batch. `key` is the generation's."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.fitness import weigh
from wsrp_jax.ga.kernels import Kernels
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.state import Offspring, Population
from wsrp_jax.ga.streams import keys_for
from wsrp_jax.ga_common.streams import Stream
from wsrp_jax.kernels.indexing import take


@partial(jax.jit, static_argnums=0)
def reduce_conflicts(kernels: Kernels, key: Array, problem: Problem, genes: Array) -> Array:
    """TCR. genes: [N, T] -> [N, T]."""
    return kernels.tcr(problem, keys_for(key, Stream.TCR, len(genes)), genes)


@partial(jax.jit, static_argnums=0)
def repair_and_score(
    kernels: Kernels, key: Array, problem: Problem, unrepaired: Population
) -> Population:
    """WSR and f(S) for N individuals. The settled ones have their fitness already."""
    keys = keys_for(key, Stream.WSR, len(unrepaired.genes))
    genes, terms, settled = kernels.repair_and_score(
        problem, keys, unrepaired.genes, unrepaired.settled
    )
    fitness = jnp.where(unrepaired.settled[:, None], unrepaired.fitness, weigh(problem, terms))
    return Population(genes, fitness, settled)


@partial(jax.jit, static_argnums=0)
def inherit_scores(
    kernels: Kernels, offspring: Offspring, parents: Array, old: Population
) -> Population:
    """Mark each child that is a copy of a settled parent: most are, once a run has converged.

    parents: [pairs, 2], indices into `old`.
    """
    twin = parents.ravel()
    is_new = kernels.differ(offspring.genes, old.genes, twin, offspring.was_varied)
    return Population(offspring.genes, take(old.fitness, twin), ~is_new & take(old.settled, twin))


def unscored(genes: Array) -> Population:
    """genes: [N, T]."""
    return Population(genes, jnp.zeros((len(genes), 2), jnp.uint32), jnp.zeros(len(genes), bool))
