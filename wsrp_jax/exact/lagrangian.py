"""Lagrange multipliers, or duals, for the visits, by the volume algorithm.

Pay every worker a visit's dual for making it, and let each take their cheapest route alone. The
total is a lower bound on f(S). Raising the duals of visits that too few take, and lowering the
others, maximises it. The routes' running average approaches the best fractional plan.
See Barahona and Anbil (2000).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from wsrp_jax.exact.costs import Costs, resource_axis
from wsrp_jax.exact.shortest_paths import Legs, WorkerType, cheapest_limited_route, cheapest_route
from wsrp_jax.exact.subproblem import Subproblem
from wsrp_jax.kernels.indexing import get, pad, put
from wsrp_jax.kernels.tracing import usual_promotion
from wsrp_jax.model.arrays import Bools, Floats, Indices
from wsrp_jax.runtime.budget import Budget, ChunkSize, in_chunks

LEAST_STEP = 1e-6  # as a share of the value
_PATIENCE = 20  # rounds without a gain before the step size shrinks
_GROWTH, _SHRINKAGE = 1.1, 0.66

_CHUNK = ChunkSize(seconds=0.1)


class LagrangianProblem(NamedTuple):
    """Padded visits have no demand, and padded worker types come last and are not run."""

    legs: Legs
    demand: Array  # [V] float32
    empty: Array  # [V] no dual need pass this
    free: WorkerType  # those whose minutes do not matter
    free_count: Array
    limited: WorkerType
    limited_count: Array


class Volume(NamedTuple):
    duals: Array  # [V] the best so far
    value: Array  # the bound at those duals, roughly
    shortage: Array  # [V] the running average of demand less takers
    shares: Array  # [K, V] the running average of each type's takers; free types first
    step_size: Array  # the gain in value that a step aims at
    failures: Array  # steps since the last gain


def respond(problem: LagrangianProblem, duals: Array) -> tuple[Array, Array]:
    """The bound at these duals, and how many of each worker type take each visit [K, V]."""
    frees, visits = problem.free.assign.shape
    limiteds, size = problem.limited.closing.shape

    def free_type(k: Array, so_far: tuple[Array, Array]) -> tuple[Array, Array]:
        kind = jax.tree.map(lambda leaf: get(leaf, k), problem.free)
        cost, made = cheapest_route(problem.legs, kind, duals)
        return so_far[0] + kind.size * cost, put(so_far[1], k, value=kind.size * made)

    def limited_type(k: Array, so_far: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        kind = jax.tree.map(lambda leaf: get(leaf, k), problem.limited)
        cost, made, table = cheapest_limited_route(problem.legs, kind, duals, so_far[2])
        return so_far[0] + kind.size * cost, put(so_far[1], frees + k, value=made), table

    value = jnp.sum(duals * problem.demand)
    takers = jnp.zeros((frees + limiteds, visits), jnp.float32)
    if frees:
        value, takers = lax.fori_loop(0, problem.free_count, free_type, (value, takers))
    if limiteds:
        table = jnp.full((visits, 2 * size), jnp.inf, jnp.float32)
        start = value, takers, table
        value, takers, _ = lax.fori_loop(0, problem.limited_count, limited_type, start)
    return value, takers


@jax.jit
@usual_promotion
def adjust(problem: LagrangianProblem, volume: Volume, rounds: Array, memory: Array) -> Volume:
    """Run some rounds. A new response gets at most the weight `memory` in the running averages."""

    def one_round(_: Array, now: Volume) -> Volume:
        is_fresh = jnp.isneginf(now.value)
        direction = jnp.where(now.duals < problem.empty, now.shortage, jnp.minimum(now.shortage, 0))
        step = now.step_size / jnp.maximum(jnp.sum(direction**2), 1e-6)
        duals = jnp.minimum(now.duals + step * direction, problem.empty)
        value, takers = respond(problem, duals)
        shortage = problem.demand - takers.sum(axis=0)
        shortage = jnp.where(duals < problem.empty, shortage, jnp.minimum(shortage, 0))

        # The weight that makes the average shortage smallest, within bounds.
        change = shortage - now.shortage
        weight = -jnp.sum(now.shortage * change) / jnp.maximum(jnp.sum(change**2), 1e-6)
        weight = jnp.where(is_fresh, 1, jnp.clip(weight, memory / 10, memory))

        gains = value > now.value
        failures = jnp.where(gains, 0, now.failures + 1)
        grows = gains & (jnp.sum(shortage * direction) >= 0)
        shrinks = failures >= _PATIENCE
        step_size = now.step_size * jnp.where(grows, _GROWTH, jnp.where(shrinks, _SHRINKAGE, 1))
        return Volume(
            duals=jnp.where(gains, duals, now.duals),
            value=jnp.maximum(value, now.value),
            shortage=now.shortage + weight * change,
            shares=now.shares + weight * (takers - now.shares),
            # Duals that stood still would get one response for ever, and spoil the averages.
            step_size=jnp.maximum(step_size, LEAST_STEP * jnp.abs(value)),
            failures=jnp.where(shrinks, 0, failures),
        )

    return lax.fori_loop(0, rounds, one_round, volume)


class LagrangianSolver:
    """The day on the device, padded to shapes that days share, and the state of its duals."""

    def __init__(self, costs: Costs, checkpoint: Callable[[], None]) -> None:
        self._checkpoint, self._visits = checkpoint, len(costs.demand)
        self._problem, self._rows = _make_problem(costs)
        self._assign = np.concatenate([self._problem.free.assign, self._problem.limited.assign])
        self._problem = jax.device_put(self._problem)
        self.restart(np.zeros(self._visits), 0.0)

    def restart(self, duals: Floats, step_size: float) -> None:
        """duals: [V]. The running averages begin anew."""
        worker_types, visits = self._assign.shape
        fields: dict[str, Any] = {
            "duals": _padded(duals, 0, visits),
            "value": np.float32(-np.inf),
            "shortage": np.zeros(visits, np.float32),
            "shares": np.zeros((worker_types, visits), np.float32),
            "step_size": np.float32(step_size),
            "failures": np.int32(0),
        }
        self._volume = Volume(**jax.device_put(fields))

    def restrict(self, sub: Subproblem) -> None:
        """From now on solve only this subproblem. Call `restart` next."""
        (worker_types, visits), frees = self._assign.shape, len(self._problem.free.size)
        allowed, sizes = np.zeros((worker_types, visits), bool), np.zeros(worker_types, np.float32)
        allowed[self._rows, : self._visits], sizes[self._rows] = sub.allowed, sub.sizes
        problem = self._problem
        assign = np.where(allowed, self._assign, np.float32(np.inf))
        free, limited = jax.device_put(
            [(assign[rows], sizes[rows]) for rows in (slice(frees), slice(frees, None))]
        )
        restricted = problem._replace(
            demand=_padded(sub.demand, 0, visits),
            free=problem.free._replace(assign=free[0], size=free[1]),
            limited=problem.limited._replace(assign=limited[0], size=limited[1]),
        )
        self._problem = jax.device_put(restricted)

    def run(self, rounds: int, memory: float) -> None:
        def advance(count: int) -> None:
            self._checkpoint()
            volume = adjust(self._problem, self._volume, np.int32(count), np.float32(memory))
            self._volume = jax.block_until_ready(volume)

        for _ in in_chunks(advance, rounds, Budget(), _CHUNK):
            pass

    @property
    def duals(self) -> Floats:
        """[V]"""
        return np.asarray(self._volume.duals, np.float64)[: self._visits]

    @property
    def shares(self) -> Floats:
        """[K, V] how many of each worker type take each visit, on average."""
        return np.asarray(self._volume.shares)[self._rows, : self._visits]

    @property
    def value(self) -> float:
        return float(self._volume.value)

    @property
    def has_stalled(self) -> bool:
        return float(self._volume.step_size) <= 4 * LEAST_STEP * abs(self.value)


def _make_problem(costs: Costs) -> tuple[LagrangianProblem, Indices]:
    """The problem, and for each of `costs.worker_types` its row in a Volume's shares."""
    axis, is_limited = resource_axis(costs), costs.counts_minutes[costs.leaders]
    sizes = np.array([len(worker_type) for worker_type in costs.worker_types])
    visits, positions = _rounded_up(len(costs.demand)), _rounded_up(axis.closing.shape[1])

    def worker_types(chosen: Bools) -> WorkerType:
        workers, count = costs.leaders[chosen], _rounded_up(int(chosen.sum()))
        return WorkerType(
            size=_padded(sizes[chosen], 0, count),
            assign=_padded(costs.assign.T[workers], np.inf, count, visits),
            first=_padded(costs.first.T[workers], np.inf, count, visits),
            last=_padded(costs.last.T[workers], np.inf, count, visits),
            closing=_padded(axis.closing[workers], np.inf, count, positions),
            idle=_padded(axis.idle[workers], 0, count),
        )

    leg = _padded(costs.leg, np.inf, visits, visits)
    counts: Any = np.bincount(is_limited, minlength=2).astype(np.int32)
    problem = LagrangianProblem(
        legs=Legs(leg, leg.T.copy(), _padded(axis.steps, 0, visits).astype(np.int32)),
        demand=_padded(costs.demand, 0, visits),
        empty=_padded(costs.empty, 0, visits),
        free=worker_types(~is_limited),
        free_count=counts[0],
        limited=worker_types(is_limited),
        limited_count=counts[1],
    )
    rows = np.where(
        is_limited, len(problem.free.size) + is_limited.cumsum(), (~is_limited).cumsum()
    )
    return problem, rows - 1


def _rounded_up(size: int) -> int:
    """0, or the next of 16, 24, 32, 48, 64, 96..."""
    power = 1 << max(size - 1, 15).bit_length()
    return size and (3 * power // 4 if 16 < size <= 3 * power // 4 else power)


def _padded(array: NDArray[Any], filler: float, *shape: int) -> Any:
    return pad(array.astype(np.float32), *shape, filler=filler)
