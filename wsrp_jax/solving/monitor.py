"""Running auto or lns in the background, watching it, and making a result of it."""

import math
import time
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, cast

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.exact.incumbent import is_close_enough
from wsrp_jax.explain.unassigned import explain_vacancies
from wsrp_jax.ga_common.stages import operator_name
from wsrp_jax.lns.steering import USUAL_PARAMS
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.budget import Budget
from wsrp_jax.runtime.process import check_not_forked
from wsrp_jax.solving.breaks import with_breaks_settled
from wsrp_jax.solving.portfolio import DateByDate, Search, search_for
from wsrp_jax.solving.result import OnProgress, Progress, Result
from wsrp_jax.solving.settings import AutoSettings
from wsrp_jax.version import versions

_SHORTEST_SEARCH = 0.01  # seconds. Less asks for the first plan, and is not worth a compile.
_SECONDS_TO_WIND_UP = 0.3
_ROUNDING = 1e-9  # as a share of f(S): by which a method's own sum may differ from the checker's


class Monitor:
    """One call of `solve`."""

    def __init__(
        self,
        instance: Horizon,
        settings: AutoSettings,
        previous: Plan | None,
        on_progress: OnProgress,
    ) -> None:
        check_not_forked()
        self._settings, self._commitments = settings, settings.commitments(instance, previous)
        self._instance, self._on_progress = self._commitments.excusing(instance), on_progress
        self._began, self._budget = time.perf_counter(), Budget(settings.seconds or math.inf)
        self._history: list[tuple[float, float, float | None, int | None]] = []

    def solve(self) -> Result:
        instance, commitments, budget = self._instance, self._commitments, self._budget
        with budget.paused():
            dates = None
            if self._settings.method == "auto" and instance.is_week and DateByDate.suits(instance):
                dates = DateByDate(instance, commitments, budget)
            # If its first plan breaks the week's limits, its best would hardly keep them.
            is_worth_trying = dates is not None and dates.keeps_the_weeks_limits()
        if dates and is_worth_trying:
            self._follow(dates)
            if dates.keeps_the_weeks_limits():
                return self._result(dates)
        with budget.paused():
            search = search_for(instance, commitments, self._settings, budget.part())
        self._follow(search)
        return self._result(search)

    def _follow(self, search: Search) -> None:
        """Run it, and tell of its progress until it ends."""
        self._history, budget = [], search.budget
        if budget.seconds < _SHORTEST_SEARCH:
            budget.end()
        try:
            budget.start(partial(search.run, self._settings.seed))
            while True:
                if self._on_progress(self._look(search)):
                    self._budget.end("request")
                if not budget.is_paused:  # The result needs it, and it is slow to load.
                    import_module("pandas")
                if budget.wait():
                    break
        finally:
            budget.finish(_SECONDS_TO_WIND_UP)

    def _look(self, search: Search) -> Progress:
        seconds, value, bound = time.perf_counter() - self._began, search.value, search.bound
        if not self._history or self._history[-1][1:3] != (value, bound):
            self._history.append((seconds, value, bound, search.rounds))
        by_time = self._budget.seconds_spent / self._budget.seconds
        by_rounds = (search.rounds or 0) / (self._settings.steps or math.inf)
        return Progress(
            seconds=seconds,
            fraction=min(max(by_time, by_rounds), 1.0),
            objective=value,
            lower_bound=bound,
            generation=search.rounds if self._settings.method == "memetic" else None,
            is_compiling=self._budget.is_paused,
        )

    def _result(self, search: Search) -> Result:
        search_seconds = self._budget.seconds_spent
        import pandas as pd

        instance, settings, commitments = self._instance, self._settings, self._commitments
        plan = with_breaks_settled(instance, search.best_plan(), commitments)
        scored, last = score(instance, plan), self._look(search)
        value = scored.objective + commitments.price_of_changes(instance, plan)
        stopped_by = search.budget.ended_by or self._budget.ended_by or "time_limit"
        unit = "generations" if settings.method == "memetic" else "rounds"
        stopped_by = unit if stopped_by == "rounds" else stopped_by
        figures: dict[str, Any] = {} if search.rounds is None else {unit: search.rounds}
        if settings.terms:
            figures["own_terms"] = cast(Any, search).own_terms
        lower_bound = None
        if (bound := last.lower_bound) is not None:
            figures["gap"] = replace(last, objective=value).gap
            if search.bounds_f:
                lower_bound = min(bound, scored.objective)
        if bound is not None and is_close_enough(value - _ROUNDING * value, bound):
            stopped_by = "proof"
        elif stopped_by == "proof":
            stopped_by = "exhausted"  # The method is done, and the checker does not agree with it.
        rows = [*self._history, (last.seconds, last.objective, bound, search.rounds)]
        history = pd.DataFrame(rows, columns=["seconds", "best", "lower_bound", "generation"])
        if settings.method == "auto":
            history = history.drop(columns="generation")
        # Only a proof shows that a slot was left because filling it would cost more.
        if_free = ", but at more than the cost of an empty slot" if stopped_by == "proof" else ""
        return Result(
            instance=instance,
            plan=replace(plan, absent=commitments.absences(instance)),
            score=scored,
            lower_bound=lower_bound,
            vacancies=tuple(explain_vacancies(instance, plan, commitments, if_free)),
            run={
                "method": settings.method,
                "settings": self._recorded_settings(),
                "seed": settings.seed,
                "versions": versions(),
                "device": self._budget.device,
                "seconds": time.perf_counter() - self._began,
                "search_seconds": search_seconds,
                **figures,
                "stopped_by": stopped_by,
            },
            history=history.dropna(axis="columns"),
        )

    def _recorded_settings(self) -> dict[str, Any]:
        settings, commitments = self._settings, self._commitments
        recorded = {
            "time_limit": settings.seconds,
            "without": list(settings.without),
            "keep_before": settings.keep_before,
            "change_cost": commitments.plan and commitments.change_cost,
        }
        if self._instance.extensions:
            recorded["move_cost"] = commitments.plan and commitments.move_cost
        if settings.method == "lns":
            recorded["rounds"] = settings.rounds
        if settings.method == "memetic":
            recorded |= {"generations": settings.generations, "population": settings.population}
        stages = settings.recipe.stages._asdict()
        steering = {
            "patience": settings.patience,
            "params": settings.params != USUAL_PARAMS and settings.params._asdict(),
            **{name: stage and operator_name(stage) for name, stage in stages.items()},
            "terms": {name: weight for name, (_, weight) in settings.terms.items()},
        }
        return recorded | {name: value for name, value in steering.items() if value}
