"""Running one batch on one device."""

import pickle
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga.lockstep.memory import GENERATIONS_AHEAD, memory_for_runs, runs_that_fit
from wsrp_jax.ga.operators.user import Kind, OwnOperator
from wsrp_jax.ga.problem import Problem, make_problem
from wsrp_jax.ga.run import read_log, tick_of
from wsrp_jax.ga_common.names import BatchingMode, resolve_batching
from wsrp_jax.ga_common.operators import Operator
from wsrp_jax.ga_common.settings import MAX_GENERATIONS
from wsrp_jax.model.instance import Instance
from wsrp_jax.runtime.devices import cpu_if_any
from wsrp_jax.solving.chunking import Chunk, ChunkSize, chunks
from wsrp_jax.study.definition import Grid
from wsrp_jax.study.fingerprint import identify_all
from wsrp_jax.study.keys import Trial
from wsrp_jax.study.outcomes import CURVE_GENERATIONS, CURVE_POINT, GENE, BatchResult, Outcome
from wsrp_jax.study.running import batches, compiled
from wsrp_jax.study.running.lns_runs import LnsRuns
from wsrp_jax.version import versions

# Between chunks the device waits for Python, which may be busy scoring the batch before. And a
# short chunk would waste the immigrants that are made ahead.
_LOCKSTEP_PACE = ChunkSize(seconds=1.0, fewest=GENERATIONS_AHEAD)


class AbandonedError(Exception):
    """The sweep no longer wants this batch."""


class Engine:
    """Keeps the day it last ran on its device, since batches come day by day."""

    def __init__(
        self, device: Any, abandon: threading.Event | None = None, *, owns_process: bool = False
    ) -> None:
        self._device, self._owns_process = device, owns_process
        self._shape: tuple[int, int] | None = None
        self._day = ""
        self._abandon = abandon or threading.Event()
        self._load = lru_cache(maxsize=1)(self._load_day)
        self._load_lns = lru_cache(maxsize=1)(lambda pickled: LnsRuns(self._unpickle(pickled)))
        self._unpickle = lru_cache(maxsize=1)(pickle.loads)
        self._confirmed: set[OwnOperator] = set()

    def run(self, batch: batches.Batch) -> BatchResult:
        """The first of the batch's trials: as many as suit this device, and fit it."""
        began, grid = time.perf_counter(), batch.grid
        if batch.group.method == "lns":
            return self._run_lns(batch, began)
        is_accelerator = self._device.platform != "cpu"
        mode = resolve_batching(batch.batching, is_accelerator)
        with jax.default_device(self._device):
            day = self._unpickle(batch.pickled_day)
            self._free_programs(batches.padded_shape(day, grid, mode), batch)
            problem, population = self._load(batch.pickled_day, self._shape), batch.group.population
            most, width = batches.most_runs(day, grid, population, mode), 1
            if batches.shares_a_device(grid, mode):
                memory = memory_for_runs(self._device)
                most = width = lane_count(batch.full_size, most, problem, population, memory)
            trials = batch.trials[:most]
            runs = _Runs(grid, self._config(batch, day, mode), day, problem, self._checkpoint)
            compiling = runs.compile(trials[:width], width)
            outcomes = [
                outcome
                for first in range(0, len(trials), width)
                for outcome in runs.run(trials[first : first + width], width)
            ]
        result = self._result(batch, outcomes, compiling, self._device)
        # In lockstep the sweep does the scoring, while this device gets on with its next batch.
        result = result.scored(day) if mode == "map" else result
        return result._replace(run_seconds=time.perf_counter() - began - compiling)

    def _run_lns(self, batch: batches.Batch, began: float) -> BatchResult:
        """On the CPU even beside an accelerator, since a round is a long chain of small steps."""
        device = self._device if self._device.platform == "cpu" else cpu_if_any() or self._device
        with jax.default_device(device):
            day = self._unpickle(batch.pickled_day)
            self._free_programs(batches.padded_shape(day, batch.grid, "map"), batch)
            runs, compiling = self._load_lns(batch.pickled_day), time.perf_counter() - began
            outcomes = [runs.run(trial, batch.grid, self._checkpoint) for trial in batch.trials]
        result = self._result(batch, outcomes, compiling, device).scored(day)
        return result._replace(run_seconds=time.perf_counter() - began - compiling)

    def _result(
        self, batch: batches.Batch, outcomes: list[Outcome], compiling: float, device: Any
    ) -> BatchResult:
        worker = {"device": device.device_kind, "device_id": device.id, "versions": versions()}
        has_accelerator = self._device.platform != "cpu"
        return BatchResult(batch.group, outcomes, compiling, 0.0, worker, has_accelerator)

    def _checkpoint(self) -> None:
        if self._abandon.is_set():
            raise AbandonedError

    def _load_day(self, pickled: bytes, shape: tuple[int, int] | None) -> Problem:
        return make_problem(self._unpickle(pickled), shape=shape)

    def _free_programs(self, shape: tuple[int, int] | None, batch: batches.Batch) -> None:
        """A shape's programs take 100 MB, and only a race returns to them."""
        last, self._shape, self._day = (self._shape or self._day), shape, batch.group.instance
        will_return = batch.grid.race and shape is not None
        if self._owns_process and last != (shape or self._day) and not will_return:
            jax.clear_caches()

    def _config(
        self, batch: batches.Batch, day: Instance, mode: BatchingMode
    ) -> compiled.StaticConfig:
        self._confirm_operators(batch, day)

        def choice(kind: Kind) -> tuple[Operator, ...]:
            return tuple(batch.own_operators.get(name, name) for name, _ in batch.grid.choice(kind))

        _, method, population = batch.group
        assert method != "lns"
        operators = choice("crossover"), choice("mutation")
        return compiled.StaticConfig(method, *operators, population, mode)

    def _confirm_operators(self, batch: batches.Batch, day: Instance) -> None:
        """A process imports a module afresh, without what the script has since changed in it."""
        new = {own for own in batch.own_operators.values() if own.is_known} - self._confirmed
        if new and batch.versions == versions():
            if changed := new - set(identify_all(batch.grid.functions, day).values()):
                raise InputError(
                    f"the operator {quote(changed.pop().name)} does something else in a worker "
                    "than here, as when a script sets a variable of the operator's module; pass "
                    "such values with functools.partial, or use jobs=1"
                )
            self._confirmed |= new


def lane_count(runs: int, most: int, problem: Problem, population: int, memory: int) -> int:
    """How many of a day's `runs` go in lockstep at a time, given so many bytes."""
    return batches.even_share(runs, min(runs_that_fit(problem, population, memory), most))


class _Runs:
    """The runs of one batch, some lanes at a time."""

    def __init__(
        self,
        grid: Grid,
        config: compiled.StaticConfig,
        day: Instance,
        problem: Problem,
        checkpoint: Callable[[], None],
    ) -> None:
        self.grid, self.config, self.day, self.problem = grid, config, day, problem
        self.checkpoint = checkpoint
        self.tick = tick_of(problem)

    def compile(self, trials: tuple[Trial, ...], width: int) -> float:
        """The seconds that it took: next to none if an earlier batch had the same shapes."""
        began = time.perf_counter()
        compiled.compile_for(self.config, self._lanes(trials, width), self.problem)
        return time.perf_counter() - began

    def run(self, trials: tuple[Trial, ...], width: int) -> list[Outcome]:
        grid, config = self.grid, self.config
        last_generation = MAX_GENERATIONS if grid.generations is None else grid.generations
        self.lanes = self._lanes(trials, width)
        self.states = compiled.start_lanes(config.population, config.mode, self.lanes, self.problem)
        pace = _LOCKSTEP_PACE if width > 1 else ChunkSize()
        pace = pace._replace(most=compiled.generations_a_call(config, self.lanes))
        on_curve: list[Chunk] = []
        clock: list[tuple[int, float]] = []
        for chunk in chunks(self._advance, last_generation, grid.seconds_a_run, pace):
            self.checkpoint()
            on_curve.append(chunk.rows(np.isin(chunk.generations, CURVE_GENERATIONS)))
            clock.append((chunk.generations[-1], chunk.seconds[-1]))
        if chunk.generations[-1] not in CURVE_GENERATIONS:
            on_curve.append(chunk.rows(slice(-1, None)))
        generations, seconds, bests = Chunk.join(on_curve)

        # Runs in lockstep share one clock, which says nothing about any one of them.
        is_timed = width == 1
        best_genes = np.asarray(self.states.best)[:, : len(self.day.slots)]
        best_generations = np.asarray(self.states.best_generation).tolist()
        outcomes = []
        for lane, trial in enumerate(trials):
            best_seconds = float(np.interp(best_generations[lane], *np.transpose(clock)))
            figures = {
                "best_generation": best_generations[lane],
                "generations": int(generations[-1]),
                "seconds": float(seconds[-1]) if is_timed else None,
                "best_seconds": best_seconds if is_timed else None,
            }
            curve = np.empty(len(generations), CURVE_POINT)
            curve["generation"], curve["best"] = generations, bests[:, lane]
            curve["seconds"] = seconds if is_timed else np.nan
            outcomes.append(Outcome(trial, figures, best_genes[lane].astype(GENE), curve))
        return outcomes

    def _lanes(self, trials: tuple[Trial, ...], width: int) -> compiled.RunBatch:
        # Spare lanes repeat a run, so that every batch has one shape.
        filled = [*trials, *[trials[0]] * (width - len(trials))]
        return jax.device_put(compiled.make_lanes(self.config, filled))

    def _advance(self, count: int) -> NDArray[np.float64]:
        """[count + 1, lanes] the best f(S)."""
        self.states, log = compiled.advance_lanes(
            self.config, self.lanes, self.states, self.problem, np.int32(count)
        )
        rows = np.asarray(log)[:, : count + 1]
        return read_log(rows, self.config.population, self.tick)[..., 0].T


@lru_cache(maxsize=1)
def _own_engine() -> Engine:
    # With every core busy, handing each call to another thread only adds waiting.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return Engine(jax.local_devices()[0], owns_process=True)


def run_in_worker(batch: batches.Batch) -> BatchResult:
    """For a process that has one device and runs one batch at a time."""
    return _own_engine().run(batch)
