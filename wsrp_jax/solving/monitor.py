"""Watching a search that runs in the background, and making a result of it."""

import math
import threading
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.explain.unassigned import explain_vacancies
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import ThreadGroup
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings
from wsrp_jax.version import versions

_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_WIND_UP = 0.3


class Monitor:
    def __init__(self, settings: SearchSettings, commitments: Commitments, began: float) -> None:
        """The time limit counts from `began`, a reading of `time.perf_counter`."""
        self._settings, self._commitments, self._began = settings, commitments, began
        self.deadline = began + (settings.seconds or math.inf)
        self._history: list[tuple[float, float, float | None]] = []
        self._was_stopped = False

    def follow(
        self,
        group: ThreadGroup,
        is_over: threading.Event,
        standing: Callable[[], tuple[float, float | None, float]],
        on_progress: Callable[[Progress], bool | None],
    ) -> Progress:
        """Until the search ends. standing() gives the objective, a bound, and the share done."""
        try:
            while True:
                self._was_stopped = bool(on_progress(self._look(*standing())))
                import_module("pandas")  # For the result. It is slow to load, and now is the time.
                left = self.deadline - time.perf_counter()
                if (
                    self._was_stopped
                    or left <= 0
                    or is_over.wait(min(_SECONDS_BETWEEN_LOOKS, left))
                ):
                    break
        finally:
            group.finish(_SECONDS_TO_WIND_UP)
        return self._look(*standing())

    def result(
        self,
        instance: Instance,
        plan: Plan,
        group: ThreadGroup,
        *,
        bound: float | None,
        ended_by: str | None,
        **run: Any,
    ) -> Result:
        """ended_by: why the search ended by itself, if it did. `run` adds to the result's own."""
        import pandas as pd

        settings, commitments, scored = self._settings, self._commitments, score(instance, plan)
        seconds, previous = time.perf_counter() - self._began, commitments.plan
        recorded = {
            "time_limit": settings.seconds,
            "without": list(settings.without),
            "keep_before": settings.keep_before,
            "change_cost": previous and commitments.change_cost,
            **({"move_cost": previous and commitments.move_cost} if instance.extensions else {}),
            **({"rounds": settings.rounds} if settings.method == "lns" else {}),
        }
        history = pd.DataFrame(
            [*self._history, (seconds, *self._history[-1][1:])],
            columns=["seconds", "best", "lower_bound"],
        )
        # Only a proof shows that a slot was left because filling it would cost more.
        if_free = ", but at more than the cost of an empty slot" if ended_by == "proof" else ""
        return Result(
            instance=instance,
            plan=plan,
            score=scored,
            lower_bound=None if bound is None else min(bound, scored.objective),
            vacancies=tuple(explain_vacancies(instance, plan, commitments, if_free)),
            run={
                "method": settings.method,
                "settings": recorded,
                "seed": settings.seed,
                "versions": versions(),
                "device": group.device,
                "seconds": time.perf_counter() - self._began,
                **run,
                "stopped_by": ended_by or ("request" if self._was_stopped else "time_limit"),
            },
            history=history.dropna(axis="columns"),
        )

    def _look(self, objective: float, bound: float | None, share_done: float) -> Progress:
        seconds = time.perf_counter() - self._began
        if not self._history or self._history[-1][1:] != (objective, bound):
            self._history.append((seconds, objective, bound))
        fraction = min(max(seconds / (self._settings.seconds or math.inf), share_done), 1.0)
        return Progress(seconds=seconds, fraction=fraction, objective=objective, lower_bound=bound)
