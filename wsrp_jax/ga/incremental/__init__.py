"""The CPU's kernels: scalar loops over one individual at a time, which redo only what has changed.

It is an optimisation. `lockstep` says the same more plainly, so read that first.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from wsrp_jax.ga.incremental import repair, rescoring, slot_sets, terms
from wsrp_jax.ga.incremental.loops import update_where
from wsrp_jax.ga.kernels import Apply, Kernels, OperatorChoice
from wsrp_jax.ga.operators.built_in import CROSSOVERS, MUTATIONS
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.ranking import MOST_TO_COUNT, beats, ranks_by_sorting
from wsrp_jax.kernels.indexing import get, positions, put


def _vary(
    apply: Apply, choice: OperatorChoice, problem: Problem, keys: Array, rows: Array, varies: Array
) -> Array:
    operators = [partial(apply, operator) for operator in choice.operators]

    def in_place(i: Array, rows: Array) -> Array:
        varied = lax.switch(choice.chosen, operators, get(keys, i), problem, get(rows, i))
        return put(rows, i, value=varied)

    return update_where(len(rows), lambda i, _: get(varies, i), in_place, rows)


def _differ(genes: Array, others: Array, indices: Array, asked: Array) -> Array:
    def compare(i: Array, differs: Array) -> Array:
        other = get(others, get(indices, i))
        return put(differs, i, value=slot_sets.differ(get(genes, i), other))

    return update_where(len(genes), lambda i, _: get(asked, i), compare, asked)


def _tcr(problem: Problem, keys: Array, genes: Array) -> Array:
    return lax.map(lambda one: repair.tcr(problem, *one), (keys, genes))


@jax.jit
def _ranks(fitness: Array) -> Array:
    if len(fitness) > MOST_TO_COUNT:
        return ranks_by_sorting(fitness)
    everyone = high, low, index = fitness[:, 0], fitness[:, 1], positions(fitness)

    def count_defeats(rival: Array, rank: Array) -> Array:
        return rank + beats((get(high, rival), get(low, rival), rival), everyone)

    return lax.fori_loop(0, len(fitness), count_defeats, jnp.zeros_like(index))


def _least_at(array: Array, indices: Array, values: Array) -> Array:
    def lower(i: Array, array: Array) -> Array:
        index = get(indices, i)
        return put(array, index, value=jnp.minimum(get(array, index), get(values, i)))

    return lax.fori_loop(0, len(indices), lower, array)


KERNELS = Kernels(
    crossovers=CROSSOVERS,
    mutations=MUTATIONS,
    vary=_vary,
    differ=_differ,
    tcr=_tcr,
    repair_and_score=rescoring.repair_and_score,
    count_terms=terms.count_terms,
    ranks=_ranks,
    least_at=_least_at,
)
