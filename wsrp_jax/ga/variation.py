"""The stages that make individuals, each over a whole batch. `key` is the generation's."""

from collections.abc import Callable
from functools import partial

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.ga import draws
from wsrp_jax.ga.batching import batch
from wsrp_jax.ga.crossover import Crossover
from wsrp_jax.ga.memory import rosters_at_once
from wsrp_jax.ga.mutation import Mutation
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.repair import tcr
from wsrp_jax.model.plan import EMPTY
from wsrp_jax.model.streams import Stream
from wsrp_jax.names import Form


@partial(jax.jit, static_argnames="count")
def random_genes(key: Array, problem: Problem, count: int) -> Array:
    """[count, T]"""
    slots = jnp.arange(len(problem.minutes))

    def one(key: Array) -> Array:
        return jnp.where(
            slots < problem.slot_count, draws.below(key, slots, problem.worker_count), EMPTY
        )

    return jax.vmap(one)(draws.keys_for(key, Stream.RANDOM, count))


@partial(jax.jit, static_argnames=("crossover", "form"))
def cross(
    key: Array, problem: Problem, couples: Array, rate: ArrayLike, crossover: Crossover, form: Form
) -> Array:
    """couples: [pairs, 2, T] -> children [2 * pairs, T]."""

    def crossed(key: Array, couple: Array) -> Array:
        children = jnp.asarray(crossover(key, problem, couple[0], couple[1]))
        return _checked(children, couple, "a crossover must return two children like its parents")

    streams = Stream.WHETHER_TO_CROSS, Stream.CROSSOVER
    return _by_chance(key, streams, rate, crossed, couples, form).reshape(-1, couples.shape[-1])


@partial(jax.jit, static_argnames=("mutation", "form"))
def mutate(
    key: Array, problem: Problem, genes: Array, rate: ArrayLike, mutation: Mutation, form: Form
) -> Array:
    """genes: [N, T] -> [N, T]."""

    def mutated(key: Array, genes: Array) -> Array:
        changed = jnp.asarray(mutation(key, problem, genes))
        return _checked(changed, genes, "a mutation must return genes like those it is given")

    return _by_chance(key, (Stream.WHETHER_TO_MUTATE, Stream.MUTATION), rate, mutated, genes, form)


@partial(jax.jit, static_argnames="form")
def reduce_conflicts(key: Array, problem: Problem, genes: Array, form: Form) -> Array:
    """TCR. genes: [N, T] -> [N, T]."""
    keys = draws.keys_for(key, Stream.TCR, len(genes))

    def reduce(key: Array, genes: Array) -> Array:
        return tcr(key, problem, genes, form)

    return batch(form, reduce, keys, genes, at_once=rosters_at_once(problem))


def _by_chance(
    key: Array,
    streams: tuple[Stream, Stream],
    rate: ArrayLike,
    operator: Callable[[Array, Array], Array],
    inputs: Array,
    form: Form,
) -> Array:
    """Each of inputs [N, ...] goes through the operator with probability `rate`."""
    whether, how = (draws.keys_for(key, stream, len(inputs)) for stream in streams)
    acts = jax.vmap(draws.chance, (0, None))(whether, rate)

    def maybe(acts: Array, how: Array, given: Array) -> Array:
        return lax.cond(acts, operator, lambda _, given: given, how, given)

    return batch(form, maybe, acts, how, inputs)


def _checked(result: Array, given: Array, rule: str) -> Array:
    chex.assert_shape(result, given.shape, custom_message=rule, exception_type=TypeError)
    chex.assert_type(result, int, custom_message=rule, exception_type=TypeError)
    return result.astype(given.dtype)
