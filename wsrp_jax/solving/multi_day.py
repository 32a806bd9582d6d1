"""From a week to its best plan: date by date if it can be, or else whole or in parts."""

import threading
from collections.abc import Callable
from functools import partial

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import Crew
from wsrp_jax.solving.by_day import solve_apart
from wsrp_jax.solving.monitor import Watch
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings


def solve_week(
    instance: Instance,
    settings: SearchSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result:
    """The time limit counts from `began`, a reading of `time.perf_counter`."""
    is_stopped = False

    def watching(progress: Progress) -> bool:
        nonlocal is_stopped  # A request holds for the next attempt too.
        return (is_stopped := is_stopped or bool(on_progress(progress)))

    if settings.method == "auto" and (
        result := solve_apart(instance, settings, previous, watching, began)
    ):
        return result
    from wsrp_jax.lns.decomposition.search import WeekSearch, is_for_parts
    from wsrp_jax.solving.lns import solve_wider

    if not is_for_parts(instance):
        return solve_wider(instance, settings, previous, watching, began)
    commitments, crew = settings.commitments(previous), Crew(threading.Event())
    week, watch = commitments.excusing(instance), Watch(settings, commitments, began)
    search = WeekSearch(week, commitments, watch.deadline, settings.rounds)
    crew.start(partial(search.run, settings.seed, crew, settings.threads))

    def standing() -> tuple[float, None, float]:
        if crew.is_over.is_set():
            search.best_plan()
        return search.value, None, search.rounds / settings.rounds if settings.rounds else 0.0

    watch.follow(crew, crew.is_over, standing, watching)
    plan = search.best_plan()
    return watch.result(
        week, plan, crew, bound=None, ended_by=search.ended_by, rounds=search.rounds
    )
