"""Running one batch on one device."""

import math
import pickle
import threading
import time
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache, partial
from itertools import groupby, product
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import jax

from wsrp_jax.errors import InputError, quote
from wsrp_jax.ga.batch import Run, compiled_batches
from wsrp_jax.ga.lockstep.device import memory_for_runs, runs_that_fit
from wsrp_jax.ga.operators.user import OwnOperator
from wsrp_jax.ga.problem import Problem, problem_of
from wsrp_jax.ga.stages.immigrants import SharedImmigrants
from wsrp_jax.ga.state import Rates
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.chunking import even_share
from wsrp_jax.ga_common.stages import KINDS, SEQUENCES, BatchingMode, members, resolve_batching
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import refusal
from wsrp_jax.runtime.devices import cpu_if_any, local_devices
from wsrp_jax.study.fingerprint import OwnFunction, identify_all
from wsrp_jax.study.keys import Trial
from wsrp_jax.study.outcomes import BatchResult, Outcome
from wsrp_jax.study.running import batches
from wsrp_jax.study.running.ga_runs import RecordedBatch
from wsrp_jax.study.running.objective import Objective
from wsrp_jax.version import versions

if TYPE_CHECKING:
    from wsrp_jax.study.running.lns_runs import LnsRuns


class AbandonedError(Exception):
    """The sweep no longer wants this batch."""


class Engine:
    """Keeps the day it last ran on its device, since batches come day by day."""

    def __init__(
        self,
        device: Any,
        abandon: threading.Event | None = None,
        turn: AbstractContextManager[Any] | None = None,
        *,
        owns_process: bool = False,
    ) -> None:
        """turn: a lock to hold while running a GA, if another engine has the same device."""
        self._turn, self._waited = turn or nullcontext(), 0.0
        self._device, self._owns_process = device, owns_process
        self._shape: tuple[int, int] | None = None
        self._day = ""
        self._abandon = abandon or threading.Event()
        self._objective = lru_cache(maxsize=1)(_objective)
        self._problem = lru_cache(maxsize=1)(_problem)
        self._shared: SharedImmigrants | None = None
        self._shared_for: tuple[int, int, int] | None = None
        self._lns = lru_cache(maxsize=1)(_lns_runs)
        self._confirmed: set[OwnOperator] = set()

    def run(self, batch: batches.Batch) -> BatchResult:
        """The first of the batch's trials: as many as suit this device, and fit it."""
        began, has_accelerator = time.perf_counter(), self._device.platform != "cpu"
        self._waited = 0.0
        mode, device = resolve_batching(batch.batching, has_accelerator), self._device
        objective = self._objective(batch.pickled_day, _terms(batch))
        is_a_ga = batch.group.is_a_ga_on(objective.day)
        if not is_a_ga:  # A round of lns is a long chain of small steps.
            mode, device = "map", (has_accelerator and cpu_if_any()) or device
        with jax.default_device(device):
            self._free_programs(batches.padded_shape(objective.day, batch.grid, mode), batch)
            self._confirm_operators(batch, objective.day)
            if is_a_ga:
                made, compiling = self._run_gas(batch, objective, mode)
            else:
                made, compiling = self._run_others(batch, objective)
            outcomes = [*map(objective.with_own_terms, made)]
        worker = {"device": device.device_kind, "device_id": device.id, "versions": versions()}
        result = BatchResult(batch.group, outcomes, compiling, 0.0, worker, has_accelerator)
        # In lockstep the sweep does the scoring, while this device gets on with its next batch.
        result = result.scored(objective.day) if mode == "map" else result
        return result._replace(run_seconds=time.perf_counter() - began - compiling - self._waited)

    def _run_gas(
        self, batch: batches.Batch, objective: Objective, mode: BatchingMode
    ) -> tuple[list[Outcome], float]:
        """And the seconds that compiling took."""
        grid, group = batch.grid, batch.group
        problem = self._problem(objective, _weights(batch), self._shape)
        most = batches.most_runs(objective.day, grid, group.population, mode)
        is_shared = batches.shares_a_device(grid, mode)
        if is_shared:
            memory = memory_for_runs(self._device)
            most = lane_count(batch.full_size, most, problem, group.population, memory)
        algorithms, trials = _algorithms(batch, mode), batch.trials[:most]
        repair = None if group.variant.repair_rate == 1 else group.variant.repair_rate
        runs = [Run(algorithms[it[:2]], Rates(*it[2:4], repair), it.seed) for it in trials]
        parts = [[*own] for _, own in groupby(runs, attrgetter("program"))]
        outcomes: list[Outcome] = []
        compiling, shared = 0.0, self._immigrants_for(batch, problem)
        for part in parts:
            began, width = time.perf_counter(), 1
            if is_shared:  # A batch that is not full has spare lanes, and so needs no new program.
                width = most if len(parts) == 1 else len(part)
            compiled = compiled_batches(
                problem, part, width, others=algorithms.values(), shared=shared, with_diversity=True
            )
            compiling += (ready := time.perf_counter()) - began
            with self._turn:
                self._waited += time.perf_counter() - ready
                for each in compiled:
                    recorded = RecordedBatch(each, grid, group, objective, self._checkpoint)
                    outcomes += recorded.outcomes(trials[len(outcomes) :][: len(each.runs)])
        return outcomes, compiling

    def _immigrants_for(self, batch: batches.Batch, problem: Problem) -> SharedImmigrants | None:
        """None under a time limit, where a run would go further for what another had made."""
        grid, group = batch.grid, batch.group
        if (generations := grid.generations_of(group.method, group.population)) is None:
            return None
        if self._shared_for != (wanted := (id(problem), group.population, generations)):
            self._shared = SharedImmigrants(problem, *wanted[1:], self._checkpoint)
            self._shared_for = wanted
        runs_a_seed = math.prod(map(len, grid.trial_levels(group)[:-1]))
        return self._shared if self._shared and self._shared.are_worth_it(runs_a_seed) else None

    def _run_others(
        self, batch: batches.Batch, objective: Objective
    ) -> tuple[list[Outcome], float]:
        if batch.group.method in (batch.grid.solvers or ()):
            return [_run_solver(batch, objective, trial) for trial in batch.trials], 0.0
        began = time.perf_counter()
        runs = self._lns(objective, _weights(batch), batch.group.population or None)
        compiling, run = time.perf_counter() - began, partial(runs.run, batch.grid, batch.group)
        return [run(trial, self._checkpoint) for trial in batch.trials], compiling

    def _checkpoint(self) -> None:
        if self._abandon.is_set():
            raise AbandonedError

    def _free_programs(self, shape: tuple[int, int] | None, batch: batches.Batch) -> None:
        """A shape's programs take 100 MB, and only a race returns to them."""
        last, self._shape, self._day = (self._shape or self._day), shape, batch.group.instance
        will_return = batch.grid.race and shape is not None
        if self._owns_process and last != (shape or self._day) and not will_return:
            jax.clear_caches()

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


def _algorithms(batch: batches.Batch, mode: BatchingMode) -> dict[tuple[str, str], Algorithm]:
    """Those of the batch's group, by the names of their crossover and mutation."""
    grid, group = batch.grid, batch.group

    def stage(column: str, name: str) -> Any:
        """A name that the study does not list is of built-in stages."""
        own = tuple(
            each
            if isinstance(each, str)
            else batch.own_operators[grid.label(KINDS[column], each, group)]
            for each in members(grid.choice(column).get(name, name))
        )
        return own if column in SEQUENCES else next(iter(own), name)

    cells, (crossovers, mutations, *_) = group.cells(), grid.trial_levels(group)
    common = Algorithm(cells["method"], population=group.population, batching=mode).changed(
        **{column: stage(column, cells[column]) for column in KINDS if column in cells}
    )
    return {
        (c, m): common.changed(crossover=stage("crossover", c), mutation=stage("mutation", m))
        for c, m in product(crossovers, mutations)
    }


# Hashable, so that an engine can tell whether a batch has the day of the one before.
_Terms = tuple[tuple[OwnOperator, float], ...]
_Weights = tuple[tuple[str, float], ...]


def _terms(batch: batches.Batch) -> _Terms:
    terms = (batch.grid.terms or {}).items()
    return tuple(
        (batch.own_operators[OwnFunction("term", name, term).label], weight)
        for name, (term, weight) in terms
    )


def _weights(batch: batches.Batch) -> _Weights:
    return tuple(batch.grid.weights_of(batch.group).items())


def _objective(pickled_day: bytes, terms: _Terms) -> Objective:
    return Objective(
        pickle.loads(pickled_day), {term.name: (term, weight) for term, weight in terms}
    )


def _problem(objective: Objective, weights: _Weights, shape: tuple[int, int] | None) -> Problem:
    return problem_of(objective.searched_day(dict(weights)), shape, objective.terms)


def _lns_runs(objective: Objective, weights: _Weights, population: int | None) -> "LnsRuns":
    from wsrp_jax.study.running.lns_runs import LnsRuns  # It loads HiGHS, which no GA needs.

    return LnsRuns(objective.searched_day(dict(weights)), objective, population)


def _run_solver(batch: batches.Batch, objective: Objective, trial: Trial) -> Outcome:
    name, day = batch.group.method, objective.searched_day(batch.grid.weights_of(batch.group))
    began = time.perf_counter()
    answer = (batch.grid.solvers or {})[name](day, trial.seed, batch.grid.budget)
    seconds, plan = time.perf_counter() - began, getattr(answer, "plan", answer)
    if not isinstance(plan, Plan):
        raise InputError(f"the solver {quote(name)} returned {type(plan).__name__}; return a Plan")
    unknown = dict.fromkeys(("best_generation", "generations", "best_seconds"))
    try:
        history = getattr(answer, "history", None) if day is objective.day else None
        return objective.outcome(trial, plan, unknown | {"seconds": seconds}, history)
    except InputError as error:
        raise refusal(f"the solver {quote(name)}, on {day.name}", error.faults) from None


def lane_count(runs: int, most: int, problem: Problem, population: int, memory: int) -> int:
    """How many of a day's `runs` go in lockstep at a time, given so many bytes."""
    return even_share(runs, min(runs_that_fit(problem, population, memory), most))


@lru_cache(maxsize=1)
def _own_engine() -> Engine:
    # With every core busy, handing each call to another thread only adds waiting.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return Engine(local_devices()[0], owns_process=True)


def run_in_worker(batch: batches.Batch) -> BatchResult:
    """For a process that has one device and runs one batch at a time."""
    return _own_engine().run(batch)
