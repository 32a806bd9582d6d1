"""The stages that make individuals, each over a whole batch. `key` is the generation's."""

from functools import partial

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from wsrp_jax.ga.kernels import Kernels, OperatorChoice
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.state import Offspring
from wsrp_jax.ga.streams import keys_for
from wsrp_jax.ga_common.operators import Operator
from wsrp_jax.ga_common.streams import Stream
from wsrp_jax.kernels import draws
from wsrp_jax.kernels.indexing import take
from wsrp_jax.model.plan import EMPTY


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
    rate: ArrayLike,
    choice: OperatorChoice,
) -> Offspring:
    """population: [M, T]. parents: [pairs, 2] indices into it."""

    def crossed(operator: Operator, key: Array, problem: Problem, couple: Array) -> Array:
        crossover = kernels.crossovers[operator] if isinstance(operator, str) else operator
        children = jnp.asarray(crossover(key, problem, couple[0], couple[1]))
        return _checked(children, couple, "a crossover must return two children like its parents")

    couples = take(population, parents)
    crosses = _by_chance(key, Stream.WHETHER_TO_CROSS, rate, len(couples))
    if choice.is_built_in:  # Those only copy equal parents, and in a converged run most are equal.
        crosses = kernels.differ(couples[:, 0], population, parents[:, 1], crosses)
    keys = keys_for(key, Stream.CROSSOVER, len(couples))
    children = kernels.vary(crossed, choice, problem, keys, couples, crosses)
    return Offspring(children.reshape(-1, couples.shape[-1]), jnp.repeat(crosses, 2))


@partial(jax.jit, static_argnums=0)
def mutate(
    kernels: Kernels,
    key: Array,
    problem: Problem,
    offspring: Offspring,
    rate: ArrayLike,
    choice: OperatorChoice,
) -> Offspring:
    def mutated(operator: Operator, key: Array, problem: Problem, genes: Array) -> Array:
        mutation = kernels.mutations[operator] if isinstance(operator, str) else operator
        changed = jnp.asarray(mutation(key, problem, genes))
        return _checked(changed, genes, "a mutation must return genes like those it is given")

    mutates = _by_chance(key, Stream.WHETHER_TO_MUTATE, rate, len(offspring.genes))
    keys = keys_for(key, Stream.MUTATION, len(offspring.genes))
    genes = kernels.vary(mutated, choice, problem, keys, offspring.genes, mutates)
    return Offspring(genes, offspring.was_varied | mutates)


def _by_chance(key: Array, stream: Stream, rate: ArrayLike, count: int) -> Array:
    """[count] each True with probability `rate`."""
    return jax.vmap(draws.chance, (0, None))(keys_for(key, stream, count), rate)


def _checked(result: Array, given: Array, rule: str) -> Array:
    chex.assert_shape(result, given.shape, custom_message=rule, exception_type=TypeError)
    chex.assert_type(result, int, custom_message=rule, exception_type=TypeError)
    return result.astype(given.dtype)
