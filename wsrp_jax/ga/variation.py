"""The stages that make individuals, each over a whole batch. `key` is the generation's."""

from collections.abc import Callable
from functools import partial

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from wsrp_jax.ga import draws
from wsrp_jax.ga.batching import batch, update_where
from wsrp_jax.ga.crossover import Crossover, TrueBreeding
from wsrp_jax.ga.memory import rosters_at_once
from wsrp_jax.ga.mutation import Mutation
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.repair import tcr
from wsrp_jax.ga.slot_sets import differ
from wsrp_jax.ga.state import Brood
from wsrp_jax.indexing import get, put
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
) -> Brood:
    """couples: [pairs, 2, T]."""

    def crossed(key: Array, couple: Array) -> Array:
        children = jnp.asarray(crossover(key, problem, couple[0], couple[1]))
        return _checked(children, couple, "a crossover must return two children like its parents")

    crosses = _by_chance(key, Stream.WHETHER_TO_CROSS, rate, len(couples))
    if form == "map" and isinstance(crossover, TrueBreeding):
        crosses &= lax.map(lambda couple: differ(couple[0], couple[1]), couples)
    children = _apply(key, Stream.CROSSOVER, crossed, couples, crosses, form)
    return Brood(children.reshape(-1, couples.shape[-1]), jnp.repeat(crosses, 2))


@partial(jax.jit, static_argnames=("mutation", "form"))
def mutate(
    key: Array, problem: Problem, brood: Brood, rate: ArrayLike, mutation: Mutation, form: Form
) -> Brood:
    def mutated(key: Array, genes: Array) -> Array:
        changed = jnp.asarray(mutation(key, problem, genes))
        return _checked(changed, genes, "a mutation must return genes like those it is given")

    mutates = _by_chance(key, Stream.WHETHER_TO_MUTATE, rate, len(brood.genes))
    genes = _apply(key, Stream.MUTATION, mutated, brood.genes, mutates, form)
    return Brood(genes, brood.was_varied | mutates)


@partial(jax.jit, static_argnames="form")
def reduce_conflicts(key: Array, problem: Problem, genes: Array, form: Form) -> Array:
    """TCR. genes: [N, T] -> [N, T]."""
    keys = draws.keys_for(key, Stream.TCR, len(genes))

    def reduce(key: Array, genes: Array) -> Array:
        return tcr(key, problem, genes, form)

    return batch(form, reduce, keys, genes, at_once=rosters_at_once(problem))


def _by_chance(key: Array, stream: Stream, rate: ArrayLike, count: int) -> Array:
    """[count] each True with probability `rate`."""
    return jax.vmap(draws.chance, (0, None))(draws.keys_for(key, stream, count), rate)


def _apply(
    key: Array,
    stream: Stream,
    operator: Callable[[Array, Array], Array],
    inputs: Array,
    chosen: Array,
    form: Form,
) -> Array:
    """Put those of inputs [N, ...] that are chosen [N] through the operator."""
    keys = draws.keys_for(key, stream, len(inputs))

    def maybe(is_chosen: Array, key: Array, given: Array) -> Array:
        return lax.cond(is_chosen, operator, lambda _, given: given, key, given)

    def in_place(i: Array, rows: Array) -> Array:
        return put(rows, i, value=operator(get(keys, i), get(rows, i)))

    if form == "vmap":
        return jax.vmap(maybe)(chosen, keys, inputs)
    return update_where(len(inputs), lambda i, _: get(chosen, i), in_place, inputs)


def _checked(result: Array, given: Array, rule: str) -> Array:
    chex.assert_shape(result, given.shape, custom_message=rule, exception_type=TypeError)
    chex.assert_type(result, int, custom_message=rule, exception_type=TypeError)
    return result.astype(given.dtype)
