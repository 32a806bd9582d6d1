"""Running one batch on one device."""

import math
import pickle
import threading
import time
from functools import lru_cache
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from wsrp_jax.ga.memory import runs_that_fit
from wsrp_jax.ga.problem import Problem, make_problem
from wsrp_jax.ga.run import read_log, tick_of
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.scoring import score
from wsrp_jax.model.settings import MAX_GENERATIONS, operator_name
from wsrp_jax.pacing import Burst, bursts
from wsrp_jax.study import programs
from wsrp_jax.study.batches import Batch, Trial, padded_shape
from wsrp_jax.study.outcomes import CURVE_POINT, GENE, BatchResult, Outcome
from wsrp_jax.versions import versions

# 0, 1, 2, 3, 4, 6, 8, 11, 16...: even on a logarithmic axis.
_CURVE_GENERATIONS = np.unique(np.round(2 ** (np.arange(-2, 62) / 2))).astype(np.int64)


class AbandonedError(Exception):
    """The sweep no longer wants this batch."""


class Engine:
    """Keeps the day it last ran on its device, since batches come day by day."""

    def __init__(
        self, device: Any, abandon: threading.Event | None = None, *, owns_process: bool = False
    ) -> None:
        self._device, self._owns_process = device, owns_process
        self._shape: tuple[int, int] | None = None
        self._abandon = abandon or threading.Event()
        self._load = lru_cache(maxsize=1)(self._load_day)
        self._unpickle = lru_cache(maxsize=1)(pickle.loads)
        self._menus: dict[Any, Any] = {}

    def run(self, batch: Batch) -> BatchResult:
        began = time.perf_counter()
        with jax.default_device(self._device):
            day = self._unpickle(batch.pickled_day)
            problem = self._load(batch.pickled_day, padded_shape(day, batch.grid))
            runs = _Runs(batch, self._recipe(batch), day, problem, self._abandon)
            width = self._lane_count(batch, problem)
            loaded = time.perf_counter()
            runs.compile(width)
            compiled = time.perf_counter()
            outcomes = [
                outcome
                for first in range(0, len(batch.trials), width)
                for outcome in runs.run(batch.trials[first : first + width], width)
            ]
        running = (loaded - began) + (time.perf_counter() - compiled)
        device = {"device": self._device.device_kind, "device_id": self._device.id}
        worker = device | {"versions": versions()}
        return BatchResult(batch.group, outcomes, compiled - loaded, running, worker)

    def _load_day(self, pickled: bytes, shape: tuple[int, int] | None) -> Problem:
        if self._owns_process and (shape is None or shape != self._shape):
            jax.clear_caches()  # A sweep does not return to a shape, and its programs take 100 MB.
        self._shape = shape
        return make_problem(self._unpickle(pickled), shape=shape)

    def _recipe(self, batch: Batch) -> programs.Recipe:
        # A user's function is a new object each time it is unpickled, which would compile anew.
        grid = batch.grid
        crossovers, mutations = self._menus.setdefault(
            batch.sweep_id, (grid.crossovers, grid.mutations)
        )
        return programs.Recipe(
            batch.group.method, crossovers, mutations, grid.population, batch.form
        )

    def _lane_count(self, batch: Batch, problem: Problem) -> int:
        """A timed run has the device to itself, or its result would depend on its neighbours."""
        if batch.form == "map" or batch.grid.generations is None:
            return 1
        room = runs_that_fit(self._device, problem, batch.grid.population)
        return math.ceil(batch.full_size / math.ceil(batch.full_size / room))


class _Runs:
    """The runs of one batch, some lanes at a time."""

    def __init__(
        self,
        batch: Batch,
        recipe: programs.Recipe,
        day: Instance,
        problem: Problem,
        abandon: threading.Event,
    ) -> None:
        self.batch, self.recipe, self.day, self.problem = batch, recipe, day, problem
        self.abandon = abandon
        self.tick = tick_of(problem)
        crossover = [*map(operator_name, recipe.crossovers)].index(batch.group.crossover)
        mutation = [*map(operator_name, recipe.mutations)].index(batch.group.mutation)
        self.operators = jax.device_put(np.array([crossover, mutation], np.int32))

    def compile(self, width: int) -> None:
        self._start(self.batch.trials[:1], width)
        self._advance(0)

    def run(self, trials: tuple[Trial, ...], width: int) -> list[Outcome]:
        grid = self.batch.grid
        last_generation = MAX_GENERATIONS if grid.generations is None else grid.generations
        self._start(trials, width)
        on_curve: list[Burst] = []
        clock: list[tuple[int, float]] = []
        for burst in bursts(self._advance, last_generation, grid.seconds_a_run):
            if self.abandon.is_set():
                raise AbandonedError
            on_curve.append(burst.rows(np.isin(burst.generations, _CURVE_GENERATIONS)))
            clock.append((burst.generations[-1], burst.seconds[-1]))
        if burst.generations[-1] not in _CURVE_GENERATIONS:
            on_curve.append(burst.rows(slice(-1, None)))
        generations, seconds, bests = Burst.join(on_curve)

        # Runs in lockstep share one clock, which says nothing about any one of them.
        is_timed = width == 1
        best_genes = np.asarray(self.states.best)[:, : len(self.day.slots)]
        best_generations = np.asarray(self.states.best_generation).tolist()
        outcomes = []
        for lane, trial in enumerate(trials):
            scored = score(self.day, Plan.from_genes(self.day, best_genes[lane]))
            best_seconds = float(np.interp(best_generations[lane], *np.transpose(clock)))
            figures = {
                "objective": scored.objective,
                "satisfaction": scored.satisfaction,
                "feasible": scored.feasible,
                "best_generation": best_generations[lane],
                "generations": int(generations[-1]),
                **scored.terms,
                "seconds": float(seconds[-1]) if is_timed else None,
                "best_seconds": best_seconds if is_timed else None,
            }
            curve = np.empty(len(generations), CURVE_POINT)
            curve["generation"], curve["best"] = generations, bests[:, lane]
            curve["seconds"] = seconds if is_timed else np.nan
            outcomes.append(Outcome(trial, figures, best_genes[lane].astype(GENE), curve))
        return outcomes

    def _start(self, trials: tuple[Trial, ...], width: int) -> None:
        # Spare lanes repeat a run, so that every chunk has one shape.
        filled = [*trials, *[trials[0]] * (width - len(trials))]
        self.lanes = jax.device_put(programs.make_lanes(filled))
        self.states = programs.start_lanes(
            self.recipe.population, self.recipe.form, self.lanes.key_words, self.problem
        )

    def _advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, lanes] the best f(S)."""
        self.states, log = programs.advance_lanes(
            self.recipe, self.operators, self.lanes, self.states, self.problem, np.int32(count)
        )
        rows = np.asarray(log)[:, : count + 1]
        return read_log(rows, self.recipe.population, self.tick)[..., 0].T


@lru_cache(maxsize=1)
def _own_engine() -> Engine:
    # With every core busy, handing each call to another thread only adds waiting.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return Engine(jax.local_devices()[0], owns_process=True)


def run_in_worker(batch: Batch) -> BatchResult:
    """For a process that has one device and runs one batch at a time."""
    return _own_engine().run(batch)
