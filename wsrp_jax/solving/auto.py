"""From a day to its best plan: start the search, watch it, and report."""

import time
from collections.abc import Callable

import pandas as pd

from wsrp_jax.auto.board import Board
from wsrp_jax.auto.replanning import Task
from wsrp_jax.auto.search import Search
from wsrp_jax.auto.settings import AutoSettings
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, changes_between
from wsrp_jax.model.scoring import score
from wsrp_jax.model.vacancies import explain_vacancies
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.version import versions

_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_WIND_UP = 0.3


def solve_auto(
    instance: Instance,
    settings: AutoSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result:
    """The time limit counts from `began`, a reading of `time.perf_counter`."""
    task = Task(instance, settings, previous)
    board = Board(task.costs, task.start, deadline=began + settings.time_limit)
    unit = task.costs.unit
    history: list[tuple[float, float, float]] = []

    def look() -> Progress:
        seconds, value, bound = time.perf_counter() - began, board.value * unit, board.bound * unit
        if not history or history[-1][1:] != (value, bound):
            history.append((seconds, value, bound))
        fraction = min(seconds / settings.time_limit, 1.0)
        return Progress(seconds=seconds, fraction=fraction, objective=value, lower_bound=bound)

    search = Search(board, settings.seed)
    try:
        while not (was_stopped := on_progress(look())) and board.seconds_left > 0:
            if board.is_over.wait(min(_SECONDS_BETWEEN_LOOKS, board.seconds_left)):
                break
    finally:
        search.finish(_SECONDS_TO_WIND_UP)
    last, cut_short_by = look(), "request" if was_stopped else "time_limit"
    history.append((last.seconds, *history[-1][1:]))
    plan, bound = task.plan(board.staffing), board.bound * unit
    scored = score(task.instance, plan)
    return Result(
        instance=task.instance,
        plan=plan,
        score=scored,
        lower_bound=min(bound, scored.objective) if task.is_the_whole_day else None,
        vacancies=tuple(
            explain_vacancies(
                task.instance,
                plan,
                settings.without,
                settings.keep_before or 0,
                if_free=", but at more than the cost of an empty slot",
            )
        ),
        changes=None if previous is None else changes_between(previous, plan),
        run={
            "method": "auto",
            "settings": {
                "time_limit": settings.time_limit,
                "without": list(settings.without),
                "keep_before": settings.keep_before,
                "change_cost": None if previous is None else settings.cost_of_a_change,
            },
            "seed": settings.seed,
            "versions": versions(),
            "device": search.device,
            "seconds": time.perf_counter() - began,
            "gap": last.gap,
            "stopped_by": "proof" if board.is_proven else cut_short_by,
        },
        history=pd.DataFrame(history, columns=["seconds", "best", "lower_bound"]),
    )
