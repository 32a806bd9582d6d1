"""The algorithms' other pieces, for one individual at a time. They can be vmapped."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from wsrp_jax.ga.batching import choose_kernels
from wsrp_jax.ga.fitness import objective, weigh
from wsrp_jax.ga.operators import selection
from wsrp_jax.ga.problem import Problem, checked_genes
from wsrp_jax.ga_common.names import Batching
from wsrp_jax.ga_common.settings import MIN_POPULATION
from wsrp_jax.kernels.promotion import usual_promotion


class Evaluation(NamedTuple):
    objective: Array  # [] f(S) in float32
    terms: Array  # [7] unweighted, in float32, in the order of TERMS
    fitness: Array  # [2] exact, as in a State


@partial(jax.jit, static_argnames="batching")
@usual_promotion
def evaluate(problem: Problem, genes: Array, *, batching: Batching = "auto") -> Evaluation:
    """The `objective`, `terms` [7] and `fitness` [2] of genes [T], in which -1 is an empty slot."""
    terms = choose_kernels(batching).count_terms(problem, checked_genes(problem, genes))
    fitness = weigh(problem, terms)
    return Evaluation(objective(problem, fitness), terms * problem.units, fitness)


@partial(jax.jit, static_argnames="batching")
@usual_promotion
def tcr(key: Array, problem: Problem, genes: Array, *, batching: Batching = "auto") -> Array:
    """Time conflict reduction. genes: [T] -> [T]."""
    return choose_kernels(batching).tcr(problem, key[None], checked_genes(problem, genes)[None])[0]


@partial(jax.jit, static_argnames="batching")
@usual_promotion
def wsr(key: Array, problem: Problem, genes: Array, *, batching: Batching = "auto") -> Array:
    """Worker suitability repair. genes: [T] -> [T]."""
    alone = key[None], checked_genes(problem, genes)[None], jnp.zeros(1, bool)
    return choose_kernels(batching).repair_and_score(problem, *alone).genes[0]


@partial(jax.jit, static_argnames="batching")
@usual_promotion
def tournament(key: Array, fitness: Array, *, batching: Batching = "auto") -> Array:
    """The indices of two parents. fitness: [M, 2] -> [2]."""
    if len(fitness) < MIN_POPULATION:
        raise ValueError(f"a tournament takes {MIN_POPULATION} individuals, not {len(fitness)}")
    return selection.tournament(key, choose_kernels(batching).ranks(fitness))
