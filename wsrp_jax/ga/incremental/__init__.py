"""The CPU's kernels: scalar loops over one individual at a time, which redo only what has changed.

It is an optimisation. `lockstep` says the same more plainly, so read that first.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.fitness import MOST_TO_COUNT, beats, ranks_by_sorting
from wsrp_jax.ga.incremental import repair, rescoring, slot_sets, terms
from wsrp_jax.ga.kernel_sets import Apply, Kernels
from wsrp_jax.ga.operators import crossover, memetic, mutation
from wsrp_jax.ga.problem import Problem, worker_of
from wsrp_jax.ga_common import stages
from wsrp_jax.ga_common.stages import (
    MEMETIC_CROSSOVERS,
    MEMETIC_MUTATIONS,
    Operator,
    functions_of,
)
from wsrp_jax.kernels.indexing import add_at, get, positions, put, update_where
from wsrp_jax.kernels.sharding import varying_together
from wsrp_jax.kernels.tracing import usual_promotion


def _vary(
    apply: Apply,
    operators: tuple[Operator, ...],
    problem: Problem,
    keys: Array,
    rows: Array,
    chosen: Array,
) -> Array:
    branches = [partial(apply, operator) for operator in operators]

    def in_place(i: Array, rows: Array) -> Array:
        varied = lax.switch(get(chosen, i), branches, get(keys, i), problem, get(rows, i))
        return put(rows, i, value=varied)

    return update_where(len(rows), lambda i, _: get(chosen, i) >= 0, in_place, rows)


def _differ(genes: Array, others: Array, indices: Array, asked: Array) -> Array:
    def compare(i: Array, differs: Array) -> Array:
        other = get(others, get(indices, i))
        return put(differs, i, value=slot_sets.differ(get(genes, i), other))

    start = varying_together(asked, genes)  # As int32, the loop slows a whole run by up to 9%.
    return jnp.int32(update_where(len(genes), lambda i, _: get(asked, i), compare, start))


def _tcr(problem: Problem, keys: Array, genes: Array) -> Array:
    return lax.map(lambda one: repair.tcr(problem, *one), (keys, genes))


@jax.jit
def _ranks(fitness: Array) -> Array:
    if len(fitness) > MOST_TO_COUNT:
        return ranks_by_sorting(fitness)
    everyone = high, low, _ = fitness[:, 0], fitness[:, 1], positions(fitness)

    def count_defeats(rival: Array, rank: Array) -> Array:
        return rank + beats((get(high, rival), get(low, rival), rival), everyone)

    return lax.fori_loop(0, len(fitness), count_defeats, jnp.zeros_like(high, jnp.int32))


def _least_at(array: Array, indices: Array, values: Array) -> Array:
    def lower(i: Array, array: Array) -> Array:
        index = get(indices, i)
        return put(array, index, value=jnp.minimum(get(array, index), get(values, i)))

    return lax.fori_loop(0, len(indices), lower, varying_together(array, indices, values))


def _agreements(problem: Problem, genes: Array) -> Array:
    none = jnp.zeros(problem.qualified.shape, jnp.int32)
    holders = add_at(none, positions(none)[None], worker_of(problem, genes), amounts=jnp.int32(1))
    return jnp.sum(holders * (holders - 1) // 2, axis=1, dtype=jnp.int32)


def _compiled(operator: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(usual_promotion(operator))


CROSSOVERS: Mapping[str, crossover.Crossover] = functions_of(
    stages.CROSSOVERS, crossover, wrap=_compiled
)
MUTATIONS: Mapping[str, mutation.Mutation] = functions_of(
    stages.MUTATIONS, mutation, wrap=_compiled
)
KERNELS = Kernels(
    crossovers={**CROSSOVERS, **functions_of(MEMETIC_CROSSOVERS, memetic)},
    mutations={**MUTATIONS, **functions_of(MEMETIC_MUTATIONS, memetic)},
    vary=_vary,
    differ=_differ,
    tcr=_tcr,
    repair_and_score=rescoring.repair_and_score,
    insert_and_score=rescoring.insert_and_score,
    score=rescoring.score,
    agreements=_agreements,
    count_terms=terms.count_terms,
    ranks=_ranks,
    least_at=_least_at,
)
