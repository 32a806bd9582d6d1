"""The compiled programs of a study: few, because they share shapes and trace the operators."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wsrp_jax.ga.algorithm import GeneticAlgorithm
from wsrp_jax.ga.crossover import TrueBreeding
from wsrp_jax.ga.draws import as_key
from wsrp_jax.ga.operators import CROSSOVERS, MUTATIONS
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.run import advance
from wsrp_jax.ga.state import Rates, State
from wsrp_jax.names import Form, Method
from wsrp_jax.study.batches import Trial
from wsrp_jax.study.definition import Operator


class Recipe(NamedTuple):
    """What a study's program is compiled for, besides shapes."""

    method: Method
    crossovers: tuple[Operator, ...]
    mutations: tuple[Operator, ...]
    population: int
    form: Form


class Lanes(NamedTuple):
    """N runs. With the "map" form N is 1."""

    key_words: Any  # [N, 2] uint32
    rates: Rates  # of [N] float32


@partial(jax.jit, static_argnums=(0, 1))
def start_lanes(population: int, form: Form, key_words: Array, problem: Problem) -> State:
    """key_words: [N, 2] -> N states."""
    algorithm = GeneticAlgorithm(population=population, batching=form)
    return _over_lanes(form, lambda words: algorithm.init(as_key(words), problem), key_words)


@partial(jax.jit, static_argnums=0)
def advance_lanes(
    recipe: Recipe, operators: Array, lanes: Lanes, states: State, problem: Problem, count: Array
) -> tuple[State, Array]:
    """`advance` for N runs. operators: [2] indices into the recipe's crossovers and mutations."""
    crossover = _chosen(operators[0], recipe.crossovers, CROSSOVERS)
    all_built_in = all(isinstance(choice, str) for choice in recipe.crossovers)
    algorithm = GeneticAlgorithm(
        recipe.method,
        TrueBreeding(crossover) if all_built_in else crossover,
        _chosen(operators[1], recipe.mutations, MUTATIONS),
        population=recipe.population,
        batching=recipe.form,
    )

    def one(lane: Lanes, state: State) -> tuple[State, Array]:
        return advance(algorithm, as_key(lane.key_words), state, problem, lane.rates, count)

    return _over_lanes(recipe.form, one, lanes, states)


def make_lanes(trials: list[Trial]) -> Lanes:
    crossover, mutation, seeds = zip(*trials, strict=True)
    key_words = np.array([(0, seed) for seed in seeds], np.uint32)
    return Lanes(key_words, Rates(np.array(crossover, np.float32), np.array(mutation, np.float32)))


def _over_lanes(form: Form, function: Callable[..., Any], *arguments: Any) -> Any:
    if form == "vmap":
        return jax.vmap(function)(*arguments)
    result = function(*jax.tree.map(lambda leaf: leaf[0], arguments))
    return jax.tree.map(lambda leaf: leaf[None], result)


def _chosen(
    index: Array, menu: tuple[Operator, ...], built_in: Mapping[str, Callable[..., Any]]
) -> Callable[..., Any]:
    def as_array(operator: Operator) -> Callable[..., Array]:
        function = built_in[operator] if isinstance(operator, str) else operator
        return lambda *given: jnp.asarray(function(*given))

    return lambda *given: lax.switch(index, [as_array(operator) for operator in menu], *given)
