"""The compiled programs of a study: few, because they share shapes and trace the operators."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wsrp_jax.ga.algorithm import GeneticAlgorithm, step_in_stages
from wsrp_jax.ga.kernels import Menu
from wsrp_jax.ga.lockstep.immigrants import make_newcomers
from wsrp_jax.ga.lockstep.memory import GENERATIONS_AHEAD, LOGGED_GENERATIONS
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.run import advance
from wsrp_jax.ga.state import Rates, Scored, State
from wsrp_jax.ga_common.names import Form, Method
from wsrp_jax.ga_common.operators import Operator, operator_name
from wsrp_jax.ga_common.settings import MOST_GENERATIONS_A_CALL
from wsrp_jax.kernels.draws import as_key
from wsrp_jax.kernels.indexing import lookup, take
from wsrp_jax.study.keys import Trial


class Recipe(NamedTuple):
    """What a study's program is compiled for, besides shapes."""

    method: Method
    crossovers: tuple[Operator, ...]
    mutations: tuple[Operator, ...]
    population: int
    form: Form


class Lanes(NamedTuple):
    """N runs, of S seeds. With the "map" form both are 1."""

    key_words: Any  # [S, 2] uint32
    seed: Any  # [N] indices into those
    crossover: Any  # [N] indices into the recipe's crossovers
    mutation: Any  # [N] likewise
    rates: Rates  # of [N] float32


def make_lanes(recipe: Recipe, trials: Sequence[Trial]) -> Lanes:
    def indices(menu: tuple[Operator, ...], names: tuple[str, ...]) -> NDArray[np.int32]:
        return np.array([*map([*map(operator_name, menu)].index, names)], np.int32)

    crossovers, mutations, crossover_rates, mutation_rates, seeds = zip(*trials, strict=True)
    distinct, which = np.unique(seeds, return_inverse=True)
    # Rounded up, so that a study's batches share a shape.
    count = min(1 << (len(distinct) - 1).bit_length(), len(trials))
    return Lanes(
        np.array([(0, seed) for seed in np.resize(distinct, count)], np.uint32),
        which.astype(np.int32),
        indices(recipe.crossovers, crossovers),
        indices(recipe.mutations, mutations),
        Rates(np.array(crossover_rates, np.float32), np.array(mutation_rates, np.float32)),
    )


def generations_a_call(recipe: Recipe, lanes: Lanes) -> int:
    """The most that `advance_lanes` can make."""
    if recipe.form == "map":
        return MOST_GENERATIONS_A_CALL
    if recipe.method == "ssga":
        return LOGGED_GENERATIONS
    return min(LOGGED_GENERATIONS, GENERATIONS_AHEAD * len(lanes.seed) // len(lanes.key_words))


@partial(jax.jit, static_argnums=(0, 1))
def start_lanes(population: int, form: Form, lanes: Lanes, problem: Problem) -> State:
    """N states. Runs with one seed have one first population."""
    init = partial(GeneticAlgorithm(population=population, batching=form).init, problem=problem)
    by_seed = _over_lanes(form, init, as_key(lanes.key_words))
    return jax.tree.map(lambda rows: take(rows, lanes.seed), by_seed)


@partial(jax.jit, static_argnums=0, donate_argnames="states")
def advance_lanes(
    recipe: Recipe, lanes: Lanes, states: State, problem: Problem, count: Array
) -> tuple[State, Array]:
    """`advance` for N runs of one age. The states that it is given are used up."""
    age = states.generation[0]
    ahead = newcomers_ahead(recipe, lanes, problem, age)

    def one(lane: Lanes, state: State) -> tuple[State, Array]:
        def step(state: State) -> State:
            return step_lane(recipe, lane, state, problem, ahead, state.generation - age)

        return advance(step, state, count, generations_a_call(recipe, lanes))

    return _over_lanes(recipe.form, one, with_own_keys(lanes), states)


def newcomers_ahead(recipe: Recipe, lanes: Lanes, problem: Problem, age: Array) -> Scored | None:
    """[S, generations_a_call, ...] for the generations after `age`, where making them pays."""
    if (recipe.form, recipe.method) != ("vmap", "genga"):
        return None
    generations = age + 1 + jnp.arange(generations_a_call(recipe, lanes), dtype=jnp.int32)
    return make_newcomers(problem, recipe.population, as_key(lanes.key_words), generations)


def with_own_keys(lanes: Lanes) -> Lanes:
    """With key words [N, 2], so that every field has a row for each run."""
    return lanes._replace(key_words=take(lanes.key_words, lanes.seed))


def step_lane(
    recipe: Recipe, lane: Lanes, state: State, problem: Problem, ahead: Scored | None, turn: Array
) -> State:
    """One generation of one run: the one at `turn` among those with newcomers made `ahead`."""
    algorithm = GeneticAlgorithm(recipe.method, population=recipe.population, batching=recipe.form)
    menus = Menu(recipe.crossovers, lane.crossover), Menu(recipe.mutations, lane.mutation)
    newcomers = jax.tree.map(lambda rows: lookup(rows, lane.seed, turn), ahead)
    key = as_key(lane.key_words)
    return step_in_stages(algorithm, key, state, problem, lane.rates, menus, newcomers)[0]


def compile_for(recipe: Recipe, lanes: Lanes, problem: Problem) -> None:
    """Both programs, without running either. JAX keeps them for the calls to come."""
    start = start_lanes.lower(recipe.population, recipe.form, lanes, problem)
    start.compile()
    advance_lanes.lower(recipe, lanes, start.out_info, problem, np.int32(0)).compile()


def _over_lanes(form: Form, function: Callable[..., Any], *arguments: Any) -> Any:
    if form == "vmap":
        return jax.vmap(function)(*arguments)
    result = function(*jax.tree.map(lambda leaf: leaf[0], arguments))
    return jax.tree.map(lambda leaf: leaf[None], result)
