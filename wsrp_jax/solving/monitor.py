"""Watching a search that runs in the background, and making a result of it."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.exact.incumbent import is_close_enough
from wsrp_jax.explain.unassigned import explain_vacancies
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import ThreadGroup
from wsrp_jax.solving.breaks import with_breaks_settled
from wsrp_jax.solving.result import OnProgress, Progress, Result
from wsrp_jax.solving.settings import AutoSettings
from wsrp_jax.version import versions

_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_WIND_UP = 0.3
# Checking and writing a very large plan take seconds, so its search ends that much sooner.
_SECONDS_TO_REPORT_A_ROW, _SHARE_OF_OVERRUN = 5e-4, 0.1
_ROUNDING = 1e-9  # as a share of f(S): by which a method's own sum may differ from the checker's


class Monitor:
    """One call of `solve`. Its time limit counts from `began`, by `time.perf_counter`."""

    def __init__(
        self,
        instance: Instance,
        settings: AutoSettings,
        previous: Plan | None,
        on_progress: OnProgress,
        began: float,
    ) -> None:
        self.settings, self.commitments = settings, settings.commitments(instance, previous)
        self.instance, self.began = self.commitments.excusing(instance), began
        self._on_progress, self._was_stopped = on_progress, False
        self.start_afresh()

    def start_afresh(self) -> None:
        """For another method. A request to stop still holds."""
        self.group = ThreadGroup(threading.Event())
        seconds, instance = self.settings.seconds or math.inf, self.instance
        rows = len(instance.slots) + len(instance.workers) * max(len(instance.dates), 1)
        kept_back = max(_SECONDS_TO_REPORT_A_ROW * rows - _SHARE_OF_OVERRUN * seconds, 0)
        self.deadline = self.began + max(seconds - kept_back, seconds / 2)
        self._history: list[tuple[float, float, float | None]] = []

    def follow(self, standing: Callable[[], tuple[float, float | None, int]]) -> None:
        """Until the search ends. standing() gives the objective, a bound, and the rounds made."""
        self._standing = standing
        try:
            while True:
                self._was_stopped |= bool(self._on_progress(self._look()))
                import_module("pandas")  # For the result. It is slow to load, and now is the time.
                wait = min(self.deadline - time.perf_counter(), _SECONDS_BETWEEN_LOOKS)
                if self._was_stopped or wait <= 0 or self.group.is_over.wait(wait):
                    break
        finally:
            self.group.finish(_SECONDS_TO_WIND_UP)

    def result(self, plan: Plan, ended_by: str | None, *, bounds_f: bool, **run: Any) -> Result:
        """ended_by: why the search ended by itself, if it did. `run` adds to the result's own.

        bounds_f: whether the search's bound is on f(S) itself, with nothing kept or waived.
        """
        import pandas as pd

        instance, settings, commitments = self.instance, self.settings, self.commitments
        plan = with_breaks_settled(instance, plan, commitments)
        scored, last = score(instance, plan), self._look()
        value = scored.objective + commitments.price_of_changes(instance, plan)
        if (bound := last.lower_bound) is not None:
            run["gap"] = replace(last, objective=value).gap
        meets_the_bound = bound is not None and is_close_enough(value - _ROUNDING * value, bound)
        if ended_by == "proof" and not meets_the_bound:
            ended_by = "exhausted"  # The method is done, and the checker does not agree with it.
        previous, seconds = commitments.plan, time.perf_counter() - self.began
        recorded = {
            "time_limit": settings.seconds,
            "without": list(settings.without),
            "keep_before": settings.keep_before,
            "change_cost": previous and commitments.change_cost,
            **({"move_cost": previous and commitments.move_cost} if instance.extensions else {}),
            **({"rounds": settings.most_rounds} if settings.method == "lns" else {}),
        }
        columns = ["seconds", "best", "lower_bound"]
        history = pd.DataFrame([*self._history, (seconds, last.objective, bound)], columns=columns)
        # Only a proof shows that a slot was left because filling it would cost more.
        if_free = ", but at more than the cost of an empty slot" if ended_by == "proof" else ""
        return Result(
            instance=instance,
            plan=replace(plan, absent=commitments.absences(instance)),
            score=scored,
            lower_bound=min(bound, scored.objective) if bounds_f and bound is not None else None,
            vacancies=tuple(explain_vacancies(instance, plan, commitments, if_free)),
            run={
                "method": settings.method,
                "settings": recorded,
                "seed": settings.seed,
                "versions": versions(),
                "device": self.group.device,
                "seconds": time.perf_counter() - self.began,
                **run,
                "stopped_by": ended_by or ("request" if self._was_stopped else "time_limit"),
            },
            history=history.dropna(axis="columns"),
        )

    def _look(self) -> Progress:
        objective, bound, rounds = self._standing()
        seconds, settings = time.perf_counter() - self.began, self.settings
        if not self._history or self._history[-1][1:] != (objective, bound):
            self._history.append((seconds, objective, bound))
        by_rounds = rounds / (settings.most_rounds or math.inf)
        fraction = min(max(seconds / (settings.seconds or math.inf), by_rounds), 1.0)
        return Progress(seconds=seconds, fraction=fraction, objective=objective, lower_bound=bound)
