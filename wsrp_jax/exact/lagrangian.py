"""Running the volume algorithm on a subproblem, from the host."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from wsrp_jax.exact.costs import Costs
from wsrp_jax.exact.resource_axis import resource_axis
from wsrp_jax.exact.shortest_paths import Legs, WorkerType
from wsrp_jax.exact.subproblem import Subproblem
from wsrp_jax.exact.volume import LEAST_STEP, LagrangianProblem, Volume, adjust
from wsrp_jax.kernels.padding import pad
from wsrp_jax.model.arrays import Bools, Floats, Indices
from wsrp_jax.runtime.budget import Budget, ChunkSize, in_chunks

_CHUNK = ChunkSize(seconds=0.1)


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
