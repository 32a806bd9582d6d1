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
from wsrp_jax.ga.kernels import OperatorChoice
from wsrp_jax.ga.lockstep.immigrants import make_immigrants
from wsrp_jax.ga.lockstep.memory import GENERATIONS_AHEAD, LOGGED_GENERATIONS
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.run import advance
from wsrp_jax.ga.state import Population, Rates, State
from wsrp_jax.ga_common.names import BatchingMode, Method
from wsrp_jax.ga_common.operators import Operator, operator_name
from wsrp_jax.ga_common.settings import MOST_GENERATIONS_A_CALL
from wsrp_jax.kernels.draws import as_key
from wsrp_jax.kernels.indexing import lookup, take
from wsrp_jax.study.keys import Trial


class StaticConfig(NamedTuple):
    """What a study's program is compiled for, besides shapes."""

    method: Method
    crossovers: tuple[Operator, ...]
    mutations: tuple[Operator, ...]
    population: int
    mode: BatchingMode


class RunBatch(NamedTuple):
    """N runs, of S seeds. With the "map" mode both are 1."""

    key_words: Any  # [S, 2] uint32
    seed: Any  # [N] indices into those
    crossover: Any  # [N] indices into the config's crossovers
    mutation: Any  # [N] likewise
    rates: Rates  # of [N] float32


def make_lanes(config: StaticConfig, trials: Sequence[Trial]) -> RunBatch:
    def indices(choice: tuple[Operator, ...], names: tuple[str, ...]) -> NDArray[np.int32]:
        return np.array([*map([*map(operator_name, choice)].index, names)], np.int32)

    crossovers, mutations, crossover_rates, mutation_rates, seeds = zip(*trials, strict=True)
    distinct, which = np.unique(seeds, return_inverse=True)
    # Rounded up, so that a study's batches share a shape.
    count = min(1 << (len(distinct) - 1).bit_length(), len(trials))
    return RunBatch(
        np.array([(0, seed) for seed in np.resize(distinct, count)], np.uint32),
        which.astype(np.int32),
        indices(config.crossovers, crossovers),
        indices(config.mutations, mutations),
        Rates(np.array(crossover_rates, np.float32), np.array(mutation_rates, np.float32)),
    )


def generations_a_call(config: StaticConfig, lanes: RunBatch) -> int:
    """The most that `advance_lanes` can make."""
    if config.mode == "map":
        return MOST_GENERATIONS_A_CALL
    if config.method == "ssga":
        return LOGGED_GENERATIONS
    return min(LOGGED_GENERATIONS, GENERATIONS_AHEAD * len(lanes.seed) // len(lanes.key_words))


@partial(jax.jit, static_argnums=(0, 1))
def start_lanes(population: int, mode: BatchingMode, lanes: RunBatch, problem: Problem) -> State:
    """N states. Runs with one seed have one first population."""
    init = partial(GeneticAlgorithm(population=population, batching=mode).init, problem=problem)
    by_seed = _over_lanes(mode, init, as_key(lanes.key_words))
    return jax.tree.map(lambda rows: take(rows, lanes.seed), by_seed)


@partial(jax.jit, static_argnums=0, donate_argnames="states")
def advance_lanes(
    config: StaticConfig, lanes: RunBatch, states: State, problem: Problem, count: Array
) -> tuple[State, Array]:
    """`advance` for N runs of one age. The states that it is given are used up."""
    age = states.generation[0]
    ahead = immigrants_ahead(config, lanes, problem, age)

    def one(lane: RunBatch, state: State) -> tuple[State, Array]:
        def step(state: State) -> State:
            return step_lane(config, lane, state, problem, ahead, state.generation - age)

        return advance(step, state, count, generations_a_call(config, lanes))

    return _over_lanes(config.mode, one, with_own_keys(lanes), states)


def immigrants_ahead(
    config: StaticConfig, lanes: RunBatch, problem: Problem, age: Array
) -> Population | None:
    """[S, generations_a_call, ...] for the generations after `age`, where making them pays."""
    if (config.mode, config.method) != ("vmap", "genga"):
        return None
    generations = age + 1 + jnp.arange(generations_a_call(config, lanes), dtype=jnp.int32)
    return make_immigrants(problem, config.population, as_key(lanes.key_words), generations)


def with_own_keys(lanes: RunBatch) -> RunBatch:
    """With key words [N, 2], so that every field has a row for each run."""
    return lanes._replace(key_words=take(lanes.key_words, lanes.seed))


def step_lane(
    config: StaticConfig,
    lane: RunBatch,
    state: State,
    problem: Problem,
    ahead: Population | None,
    turn: Array,
) -> State:
    """One generation of one run: the one at `turn` among those with immigrants made `ahead`."""
    algorithm = GeneticAlgorithm(config.method, population=config.population, batching=config.mode)
    choices = (
        OperatorChoice(config.crossovers, lane.crossover),
        OperatorChoice(config.mutations, lane.mutation),
    )
    immigrants = jax.tree.map(lambda rows: lookup(rows, lane.seed, turn), ahead)
    key = as_key(lane.key_words)
    return step_in_stages(algorithm, key, state, problem, lane.rates, choices, immigrants)[0]


def compile_for(config: StaticConfig, lanes: RunBatch, problem: Problem) -> None:
    """Both programs, without running either. JAX keeps them for the calls to come."""
    start = start_lanes.lower(config.population, config.mode, lanes, problem)
    start.compile()
    advance_lanes.lower(config, lanes, start.out_info, problem, np.int32(0)).compile()


def _over_lanes(mode: BatchingMode, function: Callable[..., Any], *arguments: Any) -> Any:
    if mode == "vmap":
        return jax.vmap(function)(*arguments)
    result = function(*jax.tree.map(lambda leaf: leaf[0], arguments))
    return jax.tree.map(lambda leaf: leaf[None], result)
