"""The compiled programs of a batch of runs. They are few, since operators are traced."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from wsrp_jax.ga.fitness import is_f_of_s
from wsrp_jax.ga.generation import init_in_stages, step_in_stages
from wsrp_jax.ga.kernel_sets import OperatorChoice
from wsrp_jax.ga.lockstep import pools
from wsrp_jax.ga.lockstep.device import GENERATIONS_AHEAD, LOGGED_GENERATIONS
from wsrp_jax.ga.pinning import choose_kernels
from wsrp_jax.ga.problem import Problem
from wsrp_jax.ga.stages.adaptation import diversity
from wsrp_jax.ga.stages.immigrants import make_immigrants
from wsrp_jax.ga.state import Population, Rates, Repaired, State
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.chunking import MOST_GENERATIONS_A_CALL
from wsrp_jax.ga_common.fixed_point import NOT_A_NUMBER
from wsrp_jax.ga_common.stages import NONE, Batching
from wsrp_jax.kernels.draws import as_key
from wsrp_jax.kernels.indexing import lookup, put, take
from wsrp_jax.kernels.tracing import usual_promotion
from wsrp_jax.runtime.compiling import expect_a_compile

# With more, one generation's immigrants fill a wave, and share its trips with the worst children.
_MOST_UNSHARED_SEEDS = 512


class Lanes(NamedTuple):
    """N runs, of S seeds. With the "map" batching both are 1."""

    key_words: Any  # [S, 2] uint32
    seed: Any  # [N] indices into those
    crossover: OperatorChoice  # with [N] chosen, or None if every run has them all
    mutation: OperatorChoice  # likewise
    rates: Rates  # of [N, ...] float32


@partial(jax.jit, static_argnums=0)
def start_lanes(
    algorithm: Algorithm, key_words: Array, seed: Array, problem: Problem, start: Array | None
) -> State:
    """N states. Runs with one seed have one first population. start: [T], as for `init`."""
    expect_a_compile("a genetic algorithm")

    def init(key: Array) -> State:
        return init_in_stages(algorithm, key, problem, start)[0]

    by_seed = _over_lanes(algorithm.batching, init, as_key(key_words))
    return jax.tree.map(lambda rows: take(rows, seed), by_seed)


@partial(jax.jit, static_argnums=0, donate_argnames="states")
def advance_lanes(
    algorithm: Algorithm,
    lanes: Lanes,
    states: State,
    problem: Problem,
    count: Array,
    shared: Population | None = None,
) -> tuple[State, Array]:
    """N states of one age, `count` generations on, and logs [N, generations_a_call + 1, 6].

    Row i of a log is about the state i generations on. The states that it is given are used up.
    shared: on a CPU, the immigrants of the generations to come.
    """
    expect_a_compile("a genetic algorithm")
    age, most = states.generation[0], generations_a_call(algorithm, lanes)
    ahead = _immigrants_ahead(algorithm, lanes, problem, age) if shared is None else shared

    def one(lane: Lanes, state: State) -> tuple[State, Array]:
        key, choices = as_key(lane.key_words), (lane.crossover, lane.mutation)

        def generation(done: Array, run: tuple[State, Array]) -> tuple[State, Array]:
            state, log = run
            new = jax.tree.map(lambda rows: lookup(rows, lane.seed, state.generation - age), ahead)
            state = step_in_stages(algorithm, key, state, problem, lane.rates, choices, new)[0]
            return state, put(log, done + 1, value=_log_row(problem, state))

        log = jnp.zeros((most + 1, 6), jnp.uint32).at[0].set(_log_row(problem, state))
        with jax.named_scope("generations"):
            return lax.fori_loop(jnp.int32(0), jnp.int32(count), generation, (state, log))

    with_own_keys = lanes._replace(key_words=take(lanes.key_words, lanes.seed))
    return _over_lanes(algorithm.batching, one, with_own_keys, states)


@partial(jax.jit, static_argnums=0)
@usual_promotion
def diversities(batching: Batching, problem: Problem, populations: Array) -> Array:
    """populations: [N, M, T] -> [N]."""
    return _over_lanes(batching, partial(diversity, choose_kernels(batching), problem), populations)


def generations_a_call(algorithm: Algorithm, lanes: Lanes) -> int:
    """The most that `advance_lanes` can make."""
    if algorithm.batching == "map":
        return MOST_GENERATIONS_A_CALL
    if not can_have_immigrants_ahead(algorithm, lanes):
        return LOGGED_GENERATIONS
    return min(LOGGED_GENERATIONS, GENERATIONS_AHEAD * len(lanes.seed) // len(lanes.key_words))


def can_have_immigrants_ahead(algorithm: Algorithm, lanes: Lanes) -> bool:
    """They are made with WSR, so that must be the one repair of every individual."""
    is_always_repaired = algorithm.adapt == NONE and lanes.rates.repair is None
    can = algorithm.method == "genga" and algorithm.repairs == ("wsr",) and is_always_repaired
    return can and len(lanes.key_words) <= max(len(lanes.seed) // 2, _MOST_UNSHARED_SEEDS)


def _immigrants_ahead(
    algorithm: Algorithm, lanes: Lanes, problem: Problem, age: Array
) -> Population | None:
    """[S, generations_a_call, ...] for the generations after `age`, in lockstep."""
    if algorithm.batching == "map" or not can_have_immigrants_ahead(algorithm, lanes):
        return None
    generations = age + 1 + jnp.arange(generations_a_call(algorithm, lanes), dtype=jnp.int32)

    def repair(keys: Array, genes: Array) -> Repaired:
        return pools.repair_and_score(problem, keys, genes, jnp.ones(len(genes), jnp.int32))

    keys = as_key(lanes.key_words)
    return make_immigrants(repair, problem, algorithm.population, keys, generations)


def _log_row(problem: Problem, state: State) -> Array:
    # Summed in 16-bit halves, so that the mean is exact and the same on every device.
    halves = jnp.concatenate([state.fitness >> 16, state.fitness & 0xFFFF], axis=1)
    totals = halves.sum(axis=0, dtype=jnp.uint32)
    if problem.own_terms:  # Only those can make a fitness that is not a number.
        totals = jnp.where(is_f_of_s(state.fitness).all(), totals, jnp.uint32(NOT_A_NUMBER))
    return jnp.concatenate([state.best_fitness, totals])


def read_log(log: NDArray[np.uint32], size: int, tick: float) -> NDArray[np.float64]:
    """log: [..., 6] of a population of `size` -> [..., 2] its best and mean f(S)."""
    best = (log[..., 0] * 2.0**32 + log[..., 1]) * tick
    high, low = np.moveaxis(log[..., 2:4] * 2.0**16 + log[..., 4:6], -1, 0)
    mean = (high * 2.0**32 + low) / size * tick
    return np.where(log[..., 0:4:2] == NOT_A_NUMBER, np.nan, np.stack([best, mean], axis=-1))


def _over_lanes(batching: Batching, function: Callable[..., Any], *arguments: Any) -> Any:
    if batching == "vmap":
        return jax.vmap(function)(*arguments)
    result = function(*jax.tree.map(lambda leaf: leaf[0], arguments))
    return jax.tree.map(lambda leaf: leaf[None], result)
