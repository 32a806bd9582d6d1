"""The compiled programs of a study: few, because they share shapes and trace the operators."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wsrp_jax.ga.batching import choose_kernels
from wsrp_jax.ga.generation import init_in_stages, step_in_stages
from wsrp_jax.ga.incremental import rescoring
from wsrp_jax.ga.kernels import OperatorChoice
from wsrp_jax.ga.lockstep import pools
from wsrp_jax.ga.lockstep.memory import GENERATIONS_AHEAD, LOGGED_GENERATIONS
from wsrp_jax.ga.pipeline import Pipeline
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.run import advance
from wsrp_jax.ga.stages.adaptation import diversity
from wsrp_jax.ga.stages.immigrants import make_immigrants
from wsrp_jax.ga.state import Population, Rates, Repaired, State
from wsrp_jax.ga_common.names import BatchingMode, Method
from wsrp_jax.ga_common.operators import Operator, operator_name
from wsrp_jax.ga_common.settings import MOST_GENERATIONS_A_CALL
from wsrp_jax.ga_common.stages import NONE
from wsrp_jax.kernels.draws import as_key
from wsrp_jax.kernels.indexing import lookup, take
from wsrp_jax.kernels.promotion import usual_promotion
from wsrp_jax.runtime.compiling import expect_a_compile
from wsrp_jax.study.keys import Trial

SHARED_GENERATIONS = 256  # whose immigrants a call on a CPU is given
# With more, one generation's immigrants fill a wave, and share its trips with the worst children.
_MOST_UNSHARED_SEEDS = 512


class StaticConfig(NamedTuple):
    """What a study's program is compiled for, besides shapes.

    Each run has one of the `crossovers`. If there are none, all have the mix that `stages` gives.
    """

    method: Method
    crossovers: tuple[Operator, ...]
    mutations: tuple[Operator, ...]  # likewise
    population: int
    mode: BatchingMode
    stages: tuple[tuple[str, Any], ...] = ()  # fields of a `Pipeline`, with their values

    @property
    def pipeline(self) -> Pipeline:
        return Pipeline(self.method, self.population, self.mode, **dict(self.stages))


class RunBatch(NamedTuple):
    """N runs, of S seeds. With the "map" mode both are 1."""

    key_words: Any  # [S, 2] uint32
    seed: Any  # [N] indices into those
    crossover: Any  # [N] indices into the config's crossovers, if it has any
    mutation: Any  # [N] likewise
    rates: Rates  # of [N] float32


def make_lanes(config: StaticConfig, trials: Sequence[Trial], repair_rate: float = 1) -> RunBatch:
    def indices(choice: tuple[Operator, ...], names: tuple[str, ...]) -> NDArray[np.int32] | None:
        known = [*map(operator_name, choice)]
        return np.array([*map(known.index, names)], np.int32) if choice else None

    repair_rates = None if repair_rate == 1 else np.full(len(trials), repair_rate, np.float32)
    crossovers, mutations, crossover_rates, mutation_rates, seeds = zip(*trials, strict=True)
    distinct, which = np.unique(seeds, return_inverse=True)
    # Rounded up, so that a study's batches share a shape.
    count = min(1 << (len(distinct) - 1).bit_length(), len(trials))
    return RunBatch(
        np.array([(0, seed) for seed in np.resize(distinct, count)], np.uint32),
        which.astype(np.int32),
        indices(config.crossovers, crossovers),
        indices(config.mutations, mutations),
        Rates(
            np.array(crossover_rates, np.float32),
            np.array(mutation_rates, np.float32),
            repair_rates,
        ),
    )


def generations_a_call(config: StaticConfig, lanes: RunBatch) -> int:
    """The most that `advance_lanes` can make."""
    if config.mode == "map":
        return MOST_GENERATIONS_A_CALL
    if not can_have_immigrants_ahead(config, lanes):
        return LOGGED_GENERATIONS
    return min(LOGGED_GENERATIONS, GENERATIONS_AHEAD * len(lanes.seed) // len(lanes.key_words))


@partial(jax.jit, static_argnums=0)
def start_lanes(pipeline: Pipeline, lanes: RunBatch, problem: Problem) -> State:
    """N states. Runs with one seed have one first population."""

    def init(key: Array) -> State:
        return init_in_stages(pipeline, key, problem)[0]

    by_seed = _over_lanes(pipeline.batching, init, as_key(lanes.key_words))
    return jax.tree.map(lambda rows: take(rows, lanes.seed), by_seed)


@partial(jax.jit, static_argnums=0, donate_argnames="states")
def advance_lanes(
    config: StaticConfig,
    lanes: RunBatch,
    states: State,
    problem: Problem,
    count: Array,
    shared: Population | None = None,
) -> tuple[State, Array]:
    """`advance` for N runs of one age. The states that it is given are used up.

    shared: the immigrants of the generations to come, as `shared_immigrants` makes them.
    """
    expect_a_compile("a study's genetic algorithms")
    age = states.generation[0]
    ahead = immigrants_ahead(config, lanes, problem, age) if shared is None else shared

    def one(lane: RunBatch, state: State) -> tuple[State, Array]:
        def step(state: State) -> State:
            return step_lane(config, lane, state, problem, ahead, state.generation - age)

        return advance(step, state, problem, count, generations_a_call(config, lanes))

    return _over_lanes(config.mode, one, with_own_keys(lanes), states)


def immigrants_ahead(
    config: StaticConfig, lanes: RunBatch, problem: Problem, age: Array
) -> Population | None:
    """[S, generations_a_call, ...] for the generations after `age`, in lockstep."""
    if config.mode == "map" or not can_have_immigrants_ahead(config, lanes):
        return None
    generations = age + 1 + jnp.arange(generations_a_call(config, lanes), dtype=jnp.int32)

    def repair(keys: Array, genes: Array) -> Repaired:
        return pools.repair_and_score(problem, keys, genes, jnp.ones(len(genes), jnp.int32))

    return make_immigrants(repair, problem, config.population, as_key(lanes.key_words), generations)


@partial(jax.jit, static_argnums=0)
@usual_promotion
def shared_immigrants(
    population: int, key_words: Array, problem: Problem, age: Array, last: Array
) -> Population:
    """[1, SHARED_GENERATIONS, ...] likewise on a CPU. Those after the `last` mean nothing."""
    generations = age + 1 + jnp.arange(SHARED_GENERATIONS, dtype=jnp.int32)

    def repair(keys: Array, genes: Array) -> Repaired:
        is_wanted = jnp.repeat(generations <= last, len(genes) // SHARED_GENERATIONS)
        return rescoring.repair_and_score(problem, keys, genes, jnp.int32(is_wanted))

    made = make_immigrants(repair, problem, population, as_key(key_words), generations)
    return made._replace(genes=made.genes.astype(jnp.int16))  # A whole run's are kept.


def can_have_immigrants_ahead(config: StaticConfig, lanes: RunBatch) -> bool:
    """They are made with WSR, so that must be the one repair of every individual."""
    pipeline, seeds = config.pipeline, len(lanes.key_words)
    is_always_repaired = pipeline.adapt == NONE and lanes.rates.repair is None
    can = config.method == "genga" and pipeline.repairs == ("wsr",) and is_always_repaired
    return can and seeds <= max(len(lanes.seed) // 2, _MOST_UNSHARED_SEEDS)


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
    pipeline = config.pipeline
    choices = (
        OperatorChoice(config.crossovers or pipeline.crossover, lane.crossover),
        OperatorChoice(config.mutations or pipeline.mutation, lane.mutation),
    )
    immigrants = jax.tree.map(lambda rows: lookup(rows, lane.seed, turn), ahead)
    key = as_key(lane.key_words)
    return step_in_stages(pipeline, key, state, problem, lane.rates, choices, immigrants)[0]


@partial(jax.jit, static_argnums=0)
@usual_promotion
def diversities(mode: BatchingMode, problem: Problem, populations: Array) -> Array:
    """populations: [N, M, T] -> [N]."""
    return _over_lanes(mode, partial(diversity, choose_kernels(mode), problem), populations)


class Programs(NamedTuple):
    """`start_lanes`, `advance_lanes` and `diversities`, without their static argument."""

    start: Callable[..., State]
    advance: Callable[..., tuple[State, Array]]
    diversities: Callable[..., Array]


def compile_for(
    config: StaticConfig, lanes: RunBatch, problem: Problem, shares_immigrants: bool = False
) -> Programs:
    """For lanes and a problem of these shapes. JAX keeps what it has compiled before."""
    start = start_lanes.lower(config.pipeline.at_first, lanes, problem)
    zero, shared = np.int32(0), None
    if shares_immigrants:
        words = np.zeros((1, 2), np.uint32)
        making = shared_immigrants.lower(config.population, words, problem, zero, zero)
        making.compile()
        shared = making.out_info
    advance = advance_lanes.lower(config, lanes, start.out_info, problem, zero, shared)
    measure = diversities.lower(config.mode, problem, start.out_info.population)
    options = config.pipeline.compiler_options(problem, *config.crossovers, *config.mutations)
    return Programs(*(each.compile(options) for each in (start, advance, measure)))


def _over_lanes(mode: BatchingMode, function: Callable[..., Any], *arguments: Any) -> Any:
    if mode == "vmap":
        return jax.vmap(function)(*arguments)
    result = function(*jax.tree.map(lambda leaf: leaf[0], arguments))
    return jax.tree.map(lambda leaf: leaf[None], result)
