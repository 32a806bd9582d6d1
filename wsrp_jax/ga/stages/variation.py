"""The stages that make individuals, each over a whole batch. `key` is the generation's."""

from functools import partial
from itertools import accumulate

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.ga.checks import returned_genes
from wsrp_jax.ga.kernel_sets import Kernels, OperatorChoice, are_built_in
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.state import Rates, Varied
from wsrp_jax.ga_common.stages import STREAM_LENGTH, Operator, Stream
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.draws import subkey
from wsrp_jax.kernels.indexing import take
from wsrp_jax.model.plan import EMPTY

_NONE = -1  # in the place of an operator's index


def keys_for(generation_key: Array, stream: int, count: int) -> Array:
    """[count] keys, one for each individual or pair that a stage handles."""
    return subkey(generation_key, stream * STREAM_LENGTH + jnp.arange(count))


@partial(jax.jit, static_argnames="count")
def random_genes(key: Array, problem: Problem, count: int) -> Array:
    """[count, T]"""
    slots = jnp.arange(len(problem.minutes))

    def one(key: Array) -> Array:
        workers = draws.below(key, slots, problem.worker_count)
        return jnp.where(slots < problem.slot_count, workers, EMPTY)

    return jax.vmap(one)(keys_for(key, Stream.RANDOM, count))


@partial(jax.jit, static_argnums=0)
def cross(
    kernels: Kernels,
    key: Array,
    problem: Problem,
    population: Array,
    parents: Array,
    rates: Rates,
    choice: OperatorChoice,
) -> Varied:
    """population: [M, T]. parents: [pairs, 2] indices into it."""

    def crossed(operator: Operator, key: Array, problem: Problem, couple: Array) -> Array:
        if isinstance(operator, str):
            return jnp.asarray(kernels.crossovers[operator](key, problem, couple[0], couple[1]))
        rule = "a crossover must return two children like its parents"
        return returned_genes(problem, operator(key, problem, couple[0], couple[1]), couple, rule)

    couples = take(population, parents)
    lots = keys_for(key, Stream.WHETHER_TO_CROSS, len(couples))
    used = _choose(lots, rates.crossover, rates.crossover_shares, choice)
    crosses = used != _NONE
    if are_built_in(choice.operators):  # Those only copy equal parents, as most are once converged.
        crosses = kernels.differ(couples[:, 0], population, parents[:, 1], crosses) > 0
    if choice.operators:
        keys, chosen = keys_for(key, Stream.CROSSOVER, len(couples)), _index(choice, used, crosses)
        couples = kernels.vary(crossed, choice.operators, problem, keys, couples, chosen)
    return Varied(
        couples.reshape(-1, couples.shape[-1]), jnp.repeat(used, 2), jnp.repeat(crosses, 2)
    )


@partial(jax.jit, static_argnums=(0, 6))
def mutate(
    kernels: Kernels,
    key: Array,
    problem: Problem,
    children: Varied,
    rates: Rates,
    choice: OperatorChoice,
    copies_only: bool = False,
) -> Varied:
    """copies_only: a child that was crossed is left as it is."""

    def mutated(operator: Operator, key: Array, problem: Problem, genes: Array) -> Array:
        if isinstance(operator, str):
            return kernels.mutations[operator](key, problem, genes)
        rule = "a mutation must return genes like those it is given"
        return returned_genes(problem, operator(key, problem, genes), genes, rule)

    genes = children.genes
    lots = keys_for(key, Stream.WHETHER_TO_MUTATE, len(genes))
    used = _choose(lots, rates.mutation, rates.mutation_shares, choice)
    used = jnp.where(children.is_new, _NONE, used) if copies_only else used
    mutates = used != _NONE
    if choice.operators:
        keys, chosen = keys_for(key, Stream.MUTATION, len(genes)), _index(choice, used, mutates)
        genes = kernels.vary(mutated, choice.operators, problem, keys, genes, chosen)
    return Varied(genes, used, children.is_new | mutates)


def _choose(
    keys: Array, rate: ArrayLike, shares: ArrayLike | None, choice: OperatorChoice
) -> Array:
    """keys: [N] -> [N] each row's operator, by their shares [K]; or with chance 1 - rate, none."""
    count = len(choice.operators) if choice.chosen is None else 1

    def one(key: Array) -> Array:
        index = jnp.int32(0 if count else _NONE)
        if count > 1:
            given = jnp.ones(count, jnp.float32) if shares is None else jnp.float32(shares)
            # Added one by one, so that every device rounds alike.
            *bounds, total = accumulate(jnp.where(given > 0, given, 0))
            index = jnp.sum(jnp.stack(bounds) <= draws.uniform(key, 1) * total, dtype=jnp.int32)
        return jnp.where(draws.chance(key, rate), index, _NONE)

    return jax.vmap(one)(keys)


def _index(choice: OperatorChoice, used: Array, is_applied: Array) -> Array:
    """used, is_applied: [N] -> [N] indices into the choice's operators, or none."""
    return jnp.where(is_applied, used if choice.chosen is None else choice.chosen, _NONE)
