"""Running a study."""

import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.files import PathLike
from wsrp_jax.ga_common.names import Batching
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.study import folder as reading
from wsrp_jax.study.batches import Finished, count_missing, expected_seconds, missing_batches
from wsrp_jax.study.cluster import ray_workers
from wsrp_jax.study.definition import Study, load_study
from wsrp_jax.study.names import RayDevice
from wsrp_jax.study.outcomes import BatchResult
from wsrp_jax.study.store import open_store
from wsrp_jax.study.workers import Workers, local_workers


@dataclass(frozen=True, kw_only=True)
class SweepProgress:
    """`done` and `total` count runs. `fraction` is the share of this sweep's own work."""

    done: int
    total: int
    fraction: float
    seconds_left: float | None


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where and how a sweep runs. No result depends on it."""

    jobs: int | None
    ray: str | None
    ray_device: RayDevice | None
    batching: Batching

    def __post_init__(self) -> None:
        GASettings.check(batching=self.batching)
        jobs, device = self.jobs, self.ray_device
        if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
            raise InputError(f"jobs is {quote(jobs)}; write a whole number of at least 1")
        if device not in (None, *get_args(RayDevice)):
            raise InputError(f"ray_device is {quote(device)}; choose 'cpu', 'gpu' or 'tpu'")
        if device is not None and self.ray is None:
            raise InputError("a Ray device is named, but no cluster; give its address too")

    def workers(self) -> AbstractContextManager[Workers]:
        if self.ray is None:
            return local_workers(self.jobs)
        return ray_workers(self.ray, self.jobs, self.ray_device)


OnProgress = Callable[[SweepProgress], object]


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
    """
    loaded = load_study(study)
    placement = Placement(jobs=jobs, ray=ray, ray_device=ray_device, batching=batching)
    if out is None:
        rows: list[list[Any]] = []

        def keep(result: BatchResult) -> None:
            rows.extend(map(result.row, result.outcomes))

        _run(loaded, lambda _: (), keep, placement, on_progress)
        return reading.runs_table(sorted(rows))
    run_missing(loaded, Path(out), placement, on_progress)
    runs, grid = reading.StudyFolder(out).runs(), loaded.grid.to_dict()
    wanted = runs["instance"].isin([day.name for day in loaded.days])
    for column in ("method", "crossover", "mutation", "crossover_rate", "mutation_rate", "seed"):
        wanted &= runs[column].isin(grid[f"{column}s"])
    return runs[wanted].reset_index(drop=True)


def run_missing(
    study: Study, out: Path, placement: Placement, on_progress: OnProgress | None
) -> int:
    """How many runs there were to do."""
    with open_store(out, study) as store:
        return _run(study, store.finished, store.add, placement, on_progress)


def _run(
    study: Study,
    finished: Finished,
    keep: Callable[[BatchResult], None],
    placement: Placement,
    on_progress: OnProgress | None,
) -> int:
    missing = count_missing(study, finished)
    if any(missing.values()):
        meter = _Meter(study, missing, on_progress or (lambda _: None))
        days, batching = {day.name: day for day in study.days}, placement.batching
        with placement.workers() as workers:
            outlook = partial(workers.outlook, batching)
            for result in workers.run(missing_batches(study, finished, batching, outlook)):
                keep(result.scored(days[result.group.instance]))
                meter.add(result)
    return sum(missing.values())


class _Meter:
    """Counts a run on a large day as more work than one on a small day."""

    def __init__(self, study: Study, missing: dict[str, int], report: OnProgress) -> None:
        self._report, self._total = report, study.run_count
        self._done = self._total - sum(missing.values())
        self._work_a_run = {day.name: expected_seconds(day, study.grid) for day in study.days}
        self._work = sum(count * self._work_a_run[day] for day, count in missing.items())
        self._fraction = self._compiling = self._running = 0.0
        self._began = time.perf_counter()
        report(SweepProgress(done=self._done, total=self._total, fraction=0.0, seconds_left=None))

    def add(self, result: BatchResult) -> None:
        self._done += len(result.outcomes)
        work = len(result.outcomes) * self._work_a_run[result.group.instance]
        self._fraction = min(1.0, self._fraction + work / self._work)
        self._compiling += result.compile_seconds
        self._running += result.run_seconds
        # Compiling comes early and does not recur, so it is left out of the pace.
        share_running = self._running / (self._running + self._compiling)
        pace = (time.perf_counter() - self._began) * share_running / self._fraction
        left = pace * (1 - self._fraction)
        self._report(
            SweepProgress(
                done=self._done, total=self._total, fraction=self._fraction, seconds_left=left
            )
        )
