"""Many generations in one compiled call, and a run that is driven from the host."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from numpy.typing import NDArray

from wsrp_jax.ga.algorithm import compiled, first_state
from wsrp_jax.ga.fitness import count_own_terms, is_f_of_s, tick
from wsrp_jax.ga.generation import step_in_stages
from wsrp_jax.ga.pipeline import Pipeline
from wsrp_jax.ga.problem import Problem, problem_of
from wsrp_jax.ga.state import Rates, State
from wsrp_jax.ga_common.fixed_point import NOT_A_NUMBER
from wsrp_jax.ga_common.settings import MOST_GENERATIONS_A_CALL, GASettings
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.kernels.indexing import put
from wsrp_jax.kernels.promotion import usual_promotion
from wsrp_jax.model.arrays import Floats, Ints
from wsrp_jax.model.instance import Instance
from wsrp_jax.runtime.compiling import compiled_unless, expect_a_compile
from wsrp_jax.runtime.devices import check_device, default_device, for_small_steps


def advance(
    step: Callable[[State], State], state: State, problem: Problem, count: ArrayLike, most: int
) -> tuple[State, Array]:
    """The state `count` generations on, of at most `most`, and a log [most + 1, 6].

    Row i of the log is about the state i generations on; `read_log` decodes it.
    """

    def generation(done: Array, run: tuple[State, Array]) -> tuple[State, Array]:
        state = step(run[0])
        return state, put(run[1], done + 1, value=_log_row(problem, state))

    log = jnp.zeros((most + 1, 6), jnp.uint32).at[0].set(_log_row(problem, state))
    with jax.named_scope("generations"):
        return lax.fori_loop(jnp.int32(0), jnp.int32(count), generation, (state, log))


def tick_of(problem: Problem) -> float:
    return float(jax.jit(tick)(problem))


def read_log(log: NDArray[np.uint32], size: int, tick: float) -> NDArray[np.float64]:
    """log: [..., 6] of a population of `size` -> [..., 2] its best and mean f(S)."""
    high, low = np.moveaxis(log[..., 2:4] * 2.0**16 + log[..., 4:6], -1, 0)
    mean = np.where(log[..., 2] == NOT_A_NUMBER, np.nan, (high * 2.0**32 + low) / size * tick)
    return np.stack([best_in_log(log, tick), mean], axis=-1)


def best_in_log(log: NDArray[np.uint32], tick: float) -> NDArray[np.float64]:
    """log: [..., 6] -> [...]."""
    high, low = log[..., 0], log[..., 1]
    return np.where(high == NOT_A_NUMBER, np.nan, (high * 2.0**32 + low) * tick)


def _log_row(problem: Problem, state: State) -> Array:
    # Summed in 16-bit halves, so that the mean is exact and the same on every device.
    halves = jnp.concatenate([state.fitness >> 16, state.fitness & 0xFFFF], axis=1)
    totals = halves.sum(axis=0, dtype=jnp.uint32)
    if problem.own_terms:  # Only those can make a fitness that is not a number.
        totals = jnp.where(is_f_of_s(state.fitness).all(), totals, jnp.uint32(NOT_A_NUMBER))
    return jnp.concatenate([state.best_fitness, totals])


@partial(jax.jit, static_argnums=0)
def _advance(
    pipeline: Pipeline, key: Array, state: State, problem: Problem, rates: Rates, count: Array
) -> tuple[State, Array]:
    def step(state: State) -> State:
        return step_in_stages(pipeline, key, state, problem, rates)[0]

    expect_a_compile("a genetic algorithm")
    return advance(step, state, problem, count, MOST_GENERATIONS_A_CALL)


@jax.jit
@usual_promotion
def own_terms_of(problem: Problem, genes: Array) -> Array:
    """genes: [T] -> a user's terms."""
    return count_own_terms(problem, genes)


class Run:
    """One run, on a CPU unless it is large or another device is asked for."""

    def __init__(
        self,
        instance: Instance,
        settings: GASettings,
        start: Ints | None,
        is_stopped: Callable[[], bool],
    ) -> None:
        """start: [T] genes for the first population. A stop raises SearchOverError."""
        check_device()
        is_large = settings.suits_an_accelerator(len(instance.slots))
        device = default_device() if is_large else for_small_steps()
        self._size, self._rates = settings.population, jax.tree.map(np.float32, settings.rates)
        with jax.default_device(device):
            # Committed to the device, so that all that is done with them stays there.
            made = problem_of(instance, None, settings.terms), seed_key(settings.seed)
            self._problem, self._key = problem, key = jax.device_put(made, default_device())
            pipeline = Pipeline.of(settings, problem)
            options = pipeline.compiler_options(problem)
            lowered = compiled.lower(first_state, pipeline.at_first, key, problem, start)
            self._state = compiled_unless(is_stopped, lowered, options)(key, problem, start)
            lowered = _advance.lower(pipeline, key, self._state, problem, self._rates, np.int32(0))
            self._advance = compiled_unless(is_stopped, lowered, options)
        self._tick = tick_of(problem)

    def advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, 2] the best and mean f(S) now, and after each of `count` generations."""
        given = self._key, self._state, self._problem, self._rates
        self._state, log = self._advance(*given, np.int32(count))
        return read_log(np.asarray(log)[: count + 1], self._size, self._tick)

    def own_terms(self, genes: Ints) -> Floats:
        """genes: [T]."""
        return np.asarray(own_terms_of(self._problem, genes), float)

    @property
    def chromosomes(self) -> Ints:
        return np.asarray(self._state.population)

    @property
    def best(self) -> NDArray[np.int32]:
        return np.asarray(self._state.best)

    @property
    def best_generation(self) -> int:
        return int(self._state.best_generation)

    @property
    def device(self) -> str:
        [device] = self._state.best.devices()
        return str(device.device_kind)
