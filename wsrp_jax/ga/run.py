"""Many generations in one compiled call, and a run that is driven from the host."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from numpy.typing import NDArray

from wsrp_jax.ga.algorithm import GeneticAlgorithm
from wsrp_jax.ga.fitness import tick
from wsrp_jax.ga.operators.user import pinned
from wsrp_jax.ga.problem import Problem, make_problem
from wsrp_jax.ga.state import Rates, State
from wsrp_jax.ga_common.settings import MOST_GENERATIONS_A_CALL, GASettings
from wsrp_jax.kernels.draws import seed_key
from wsrp_jax.kernels.indexing import put
from wsrp_jax.model.arrays import Ints
from wsrp_jax.model.instance import Instance


def configure(settings: GASettings, problem: Problem) -> tuple[GeneticAlgorithm, Rates]:
    """The settings' static part and their traced part."""
    algorithm = GeneticAlgorithm(
        settings.method,
        pinned(settings.crossover, "crossover", problem),
        pinned(settings.mutation, "mutation", problem),
        population=settings.population,
        batching=settings.batching,
    )
    return algorithm, Rates(np.float32(settings.crossover_rate), np.float32(settings.mutation_rate))


def advance(
    step: Callable[[State], State], state: State, count: ArrayLike, most: int
) -> tuple[State, Array]:
    """The state `count` generations on, of at most `most`, and a log [most + 1, 6].

    Row i of the log is about the state i generations on; `read_log` decodes it.
    """

    def generation(done: Array, run: tuple[State, Array]) -> tuple[State, Array]:
        state = step(run[0])
        return state, put(run[1], done + 1, value=_log_row(state))

    log = jnp.zeros((most + 1, 6), jnp.uint32).at[0].set(_log_row(state))
    with jax.named_scope("generations"):
        return lax.fori_loop(jnp.int32(0), jnp.int32(count), generation, (state, log))


def tick_of(problem: Problem) -> float:
    return float(jax.jit(tick)(problem))


def read_log(log: NDArray[np.uint32], size: int, tick: float) -> NDArray[np.float64]:
    """log: [..., 6] of a population of `size` -> [..., 2] its best and mean f(S)."""
    high, low = log[..., 0:1], log[..., 1:2]
    totals = log[..., 2:4] * 2.0**16 + log[..., 4:6]
    total = totals[..., 0:1] * 2.0**32 + totals[..., 1:2]
    return np.concatenate([high * 2.0**32 + low, total / size], axis=-1) * tick


def _log_row(state: State) -> Array:
    # Summed in 16-bit halves, so that the mean is exact and the same on every device.
    halves = jnp.concatenate([state.fitness >> 16, state.fitness & 0xFFFF], axis=1)
    return jnp.concatenate([state.best_fitness, halves.sum(axis=0, dtype=jnp.uint32)])


@partial(jax.jit, static_argnums=0)
def _advance(
    algorithm: GeneticAlgorithm,
    key: Array,
    state: State,
    problem: Problem,
    rates: Rates,
    count: Array,
) -> tuple[State, Array]:
    step = partial(algorithm.step, key, problem=problem, rates=rates)
    return advance(step, state, count, MOST_GENERATIONS_A_CALL)


class Run:
    """A run on JAX's default device."""

    def __init__(self, instance: Instance, settings: GASettings, start: Ints | None = None) -> None:
        """start: [T] genes for the first population."""
        self._problem = make_problem(instance)
        self._algorithm, self._rates = configure(settings, self._problem)
        self._key = seed_key(settings.seed)
        self._state = self._algorithm.init(self._key, self._problem, jax.device_put(start))
        self._tick = tick_of(self._problem)

    def advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, 2] the best and mean f(S) now, and after each of `count` generations."""
        self._state, log = _advance(
            self._algorithm, self._key, self._state, self._problem, self._rates, np.int32(count)
        )
        return read_log(np.asarray(log)[: count + 1], self._algorithm.population, self._tick)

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
