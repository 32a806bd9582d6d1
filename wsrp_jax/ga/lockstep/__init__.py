"""The accelerator's kernels: array code for one individual, vmapped over thousands.

Read `roster`, `repair`, `terms` and `operators`, which handle one individual with the sets of
`bitsets`. `pools` runs them, in waves, over those individuals of all runs that need it.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.fitness import MOST_TO_COUNT, ranks_by_counting, ranks_by_sorting
from wsrp_jax.ga.kernel_sets import Kernels
from wsrp_jax.ga.lockstep import operators, pools, repair, terms
from wsrp_jax.ga.operators import crossover, memetic, mutation
from wsrp_jax.ga.problem import Problem, worker_of
from wsrp_jax.ga_common.stages import ALL_CROSSOVERS, ALL_MUTATIONS, functions_of
from wsrp_jax.kernels.indexing import positions, take


@jax.jit
def _ranks(fitness: Array) -> Array:
    return (ranks_by_sorting if len(fitness) > MOST_TO_COUNT else ranks_by_counting)(fitness)


def _differ(genes: Array, others: Array, indices: Array, asked: Array) -> Array:
    return asked * jnp.sum(genes != take(others, indices), axis=1, dtype=jnp.int32)


def _agreements(problem: Problem, genes: Array) -> Array:
    in_order, place = jnp.sort(worker_of(problem, genes), axis=0), positions(genes)[:, None]
    first_alike = lax.cummax(jnp.where(in_order != jnp.roll(in_order, 1, axis=0), place, 0))
    return jnp.sum(place - first_alike, axis=0, dtype=jnp.int32)


KERNELS = Kernels(
    crossovers=functions_of(ALL_CROSSOVERS, memetic, operators, crossover),
    mutations=functions_of(ALL_MUTATIONS, memetic, operators, mutation),
    vary=pools.vary,
    differ=_differ,
    tcr=jax.vmap(repair.tcr, (None, 0, 0)),
    repair_and_score=pools.repair_and_score,
    insert_and_score=pools.insert_and_score,
    score=pools.score,
    agreements=_agreements,
    count_terms=terms.count_terms,
    ranks=_ranks,
    least_at=lambda array, indices, values: array.at[indices].min(values),
)
