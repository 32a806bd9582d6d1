"""Running a study, and telling how far it has got."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.ga_common.algorithm import Algorithm
from wsrp_jax.ga_common.stages import Batching, suits_an_accelerator
from wsrp_jax.runtime.devices import asked_for, default_device, usable_cores
from wsrp_jax.study import RayDevice
from wsrp_jax.study.definition import Study, load_study
from wsrp_jax.study.keys import Group, Trial, configurations_in, configurations_of
from wsrp_jax.study.outcomes import ALL_KEYS, BatchResult
from wsrp_jax.study.running.batches import Stage, batches_of, expected_seconds, race_of, stages
from wsrp_jax.study.running.cluster import ray_workers
from wsrp_jax.study.running.workers import Workers, local_workers
from wsrp_jax.study.storage import folder as reading
from wsrp_jax.study.storage.store import Store, open_store

Counts = dict[Group, int]  # of runs
_Share = tuple[Workers, Counts]


@dataclass(frozen=True, kw_only=True)
class SweepProgress:
    """`done` and `total` count runs. `fraction` is the share of this sweep's own work.

    In a race, they all suppose that no other configuration will drop out.
    """

    done: int
    total: int
    fraction: float
    seconds_left: float | None


OnProgress = Callable[[SweepProgress], object]


class Meter:
    """Counts a run on a large day as more work than one on a small day."""

    def __init__(self, study: Study, report: OnProgress | None) -> None:
        self._grid, self._days = study.grid, {day.name: day for day in study.days}
        self._report = report or (lambda _: None)
        self._began = time.perf_counter()
        self._work_done = self._work_left = self._compiling = self._running = 0.0
        self.did = self.done = self._total = 0  # runs: by this sweep, by any, and in all

    def begin(self, stage: Stage) -> None:
        self.done, self._total = stage.done, stage.done + sum(stage.most_to_do.values())
        self._work_left = sum(self._work(group) * runs for group, runs in stage.most_to_do.items())
        if self._work_left or self._work_done:
            self._tell()

    def add(self, result: BatchResult) -> None:
        runs = len(result.outcomes)
        self.did, self.done = self.did + runs, self.done + runs
        self._work_done += runs * self._work(result.group)
        self._work_left = max(0.0, self._work_left - runs * self._work(result.group))
        self._compiling += result.compile_seconds
        self._running += result.run_seconds
        self._tell()

    def _work(self, group: Group) -> float:
        return expected_seconds(self._days[group.instance], self._grid, group.population)

    def _tell(self) -> None:
        left = None
        if self._work_done:
            # Compiling comes early and does not recur, so it is left out of the pace.
            share_running = self._running / (self._running + self._compiling)
            running = (time.perf_counter() - self._began) * share_running
            left = running * self._work_left / self._work_done
        fraction = self._work_done / (self._work_done + self._work_left)
        self._report(
            SweepProgress(done=self.done, total=self._total, fraction=fraction, seconds_left=left)
        )


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where and how a sweep runs. No result depends on it."""

    jobs: int | None
    ray: str | None
    ray_device: RayDevice | None
    batching: Batching

    def __post_init__(self) -> None:
        Algorithm(batching=self.batching)
        jobs, device = self.jobs, self.ray_device
        if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
            raise InputError(f"jobs is {quote(jobs)}; write a whole number of at least 1")
        if device not in (None, *get_args(RayDevice)):
            raise InputError(f"ray_device is {quote(device)}; choose 'cpu', 'gpu' or 'tpu'")
        if device is not None and self.ray is None:
            raise InputError("a Ray device is named, but no cluster; give its address too")

    def workers(self, on_cpus: bool = False) -> AbstractContextManager[Workers]:
        jobs = self.jobs and int(self.jobs)
        if self.ray is None:
            return local_workers(jobs, on_cpus=on_cpus)
        return ray_workers(self.ray, jobs, self.ray_device, on_cpus=on_cpus)

    @contextmanager
    def sharing_out(self, study: Study) -> Iterator[Callable[[Counts], Iterator[_Share]]]:
        """A function that gives runs to workers, which start when they are first needed.

        Any accelerators have the runs that suit them, and after those the cores have the rest.
        """
        with ExitStack() as stack:
            started: dict[bool, Workers] = {}

            def workers_for(on_cpus: bool) -> Workers:
                if on_cpus and False in started and not started[False].are_accelerators:
                    return started[False]
                if on_cpus not in started:
                    started[on_cpus] = stack.enter_context(self.workers(on_cpus))
                return started[on_cpus]

            def share_out(counts: Counts) -> Iterator[_Share]:
                shares: dict[bool, Counts] = {False: {}, True: {}}
                cores = min(self.jobs or usable_cores(), sum(counts.values()))
                for group, count in counts.items():
                    if count:
                        shares[self._suits_the_cores(study, group, count, cores)][group] = count
                return ((workers_for(on_cpus), own) for on_cpus, own in shares.items() if own)

            yield share_out

    def _suits_the_cores(self, study: Study, group: Group, runs: int, cores: int) -> bool:
        """A GA goes to them only in place of an accelerator of this machine that nobody chose."""
        [day] = (day for day in study.days if day.name == group.instance)
        if not group.is_a_ga_on(day):
            return True
        if self.ray is not None or asked_for() or default_device().platform == "cpu":
            return False
        # Timed runs go one at a time, and must all have the same kind of device to be compared.
        individuals = 0 if study.grid.has_lone_runs else runs * group.population
        return not suits_an_accelerator(self.batching, individuals, len(day.slots), cores)


def sweep(
    study: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    ray: str | None = None,
    ray_device: RayDevice | None = None,
    batching: Batching = "auto",
    on_progress: OnProgress | None = None,
) -> pd.DataFrame:
    """Do those of a study's runs that the folder `out` lacks, and return a row a run.

    `study` is a TOML file, or a mapping with the same keys. With no `out`, nothing is stored.
    `jobs` caps the cores or devices used. `ray` is a cluster's address, or "local", and
    `ray_device` what to ask it for, whatever it has now. `on_progress` gets an object with `done`,
    `total`, `fraction` and `seconds_left`.

    A race's rows have one more column, `dropped_out`: the stage at which their configuration did,
    or NaN if it ran to the end.
    """
    loaded = load_study(study, out)
    placement = Placement(jobs=jobs, ray=ray, ray_device=ray_device, batching=batching)
    if out is None:
        _run(loaded, kept := _InMemory(loaded), placement, on_progress)
        return _own_runs(loaded, kept.runs())
    run_missing(loaded, Path(out), placement, on_progress)
    return _own_runs(loaded, reading.StudyFolder(out).runs())


def run_missing(study: Study, out: Path, placement: Placement, tell: OnProgress | None) -> Meter:
    with open_store(out, study) as store:
        meter = _run(study, store, placement, tell)
        if study.grid.race:
            store.record_race()
        return meter


class _InMemory:
    """In place of a `Store`. It starts empty, and a race asks only for its `runs`."""

    def __init__(self, study: Study) -> None:
        self._settings = study.grid.to_dict()
        self._rows: list[list[Any]] = []

    def add(self, result: BatchResult) -> None:
        self._rows += map(result.row, result.outcomes)

    def trials(self, group: Group) -> set[Trial]:
        return set()

    def runs(self) -> pd.DataFrame:
        runs = reading.runs_table(self._rows, [self._settings])
        return runs.sort_values([key for key in ALL_KEYS if key in runs], ignore_index=True)


def _run(
    study: Study, kept: Store | _InMemory, placement: Placement, on_progress: OnProgress | None
) -> Meter:
    meter, days = Meter(study, on_progress), {day.name: day for day in study.days}
    with placement.sharing_out(study) as share_out:
        for stage in stages(study, kept):
            meter.begin(stage)
            for workers, counts in share_out(stage.counts):
                outlook = partial(workers.outlook, placement.batching)
                share = stage._replace(counts=counts)
                for result in workers.run(batches_of(study, share, placement.batching, outlook)):
                    kept.add(result.scored(days[result.group.instance]))
                    meter.add(result)
    return meter


def _own_runs(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """A folder may hold others too."""
    if study.grid.race:
        race = race_of(study)
        race.advance(runs)
        return race.own_runs(runs)
    wanted = {*configurations_of(study.grid.to_dict())}
    is_wanted = np.array([each in wanted for each in configurations_in(runs)], bool)
    is_wanted &= runs["instance"].isin([day.name for day in study.days]) & runs["seed"].isin(
        study.grid.seeds
    )
    return runs[is_wanted].reset_index(drop=True)
