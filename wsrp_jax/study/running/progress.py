"""How far a sweep has got."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from wsrp_jax.study.definition import Study
from wsrp_jax.study.keys import Group
from wsrp_jax.study.outcomes import BatchResult
from wsrp_jax.study.running.batches import expected_seconds
from wsrp_jax.study.running.stages import Stage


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
