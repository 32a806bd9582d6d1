"""Running a study."""

import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.files import PathLike
from wsrp_jax.model.settings import Settings
from wsrp_jax.names import Batching
from wsrp_jax.study import folder as reading
from wsrp_jax.study.batches import count_missing, expected_seconds, missing_batches
from wsrp_jax.study.cluster import ray_workers
from wsrp_jax.study.definition import Study, load_study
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


def sweep(
    study: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    jobs: int | None = None,
    ray: str | None = None,
    batching: Batching = "auto",
    on_progress: Callable[[SweepProgress], object] | None = None,
) -> pd.DataFrame:
    """Do those of a study's runs that the folder `out` lacks, and return a row a run.

    `study` is a TOML file, or a mapping with the same keys. `jobs` caps the cores or devices used.
    `ray` is a cluster's address, or "local".
    """
    loaded = load_study(study)
    run_missing(loaded, Path(out), jobs=jobs, ray=ray, batching=batching, on_progress=on_progress)
    runs, grid = reading.StudyFolder(out).runs(), loaded.grid.to_dict()
    wanted = runs["instance"].isin([day.name for day in loaded.days])
    for column in ("method", "crossover", "mutation", "crossover_rate", "mutation_rate", "seed"):
        wanted &= runs[column].isin(grid[f"{column}s"])
    return runs[wanted].reset_index(drop=True)


def run_missing(
    study: Study,
    out: Path,
    *,
    jobs: int | None,
    ray: str | None,
    batching: Batching,
    on_progress: Callable[[SweepProgress], object] | None,
) -> int:
    """How many runs there were to do."""
    Settings.check(batching=batching)
    pool = choose_workers(jobs, ray)
    with open_store(out, study) as store:
        missing = count_missing(study, store.finished)
        if any(missing.values()):
            meter = _Meter(study, missing, on_progress or (lambda _: None))
            with pool as workers:
                for result in workers.run(
                    missing_batches(study, store.finished, workers.form(batching))
                ):
                    store.add(result)
                    meter.add(result)
    return sum(missing.values())


def choose_workers(jobs: int | None, ray: str | None) -> AbstractContextManager[Workers]:
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise InputError(f"jobs is {quote(jobs)}; write a whole number of at least 1")
    return local_workers(jobs) if ray is None else ray_workers(ray, jobs)


class _Meter:
    """Counts a run on a large day as more work than one on a small day."""

    def __init__(
        self, study: Study, missing: dict[str, int], report: Callable[[SweepProgress], object]
    ) -> None:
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
