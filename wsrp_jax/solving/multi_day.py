"""From a week to its best plan: date by date if it can be, or else whole or in parts."""

import threading
from collections.abc import Callable
from functools import partial

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import ThreadGroup
from wsrp_jax.solving.by_day import solve_by_day
from wsrp_jax.solving.monitor import Monitor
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
        result := solve_by_day(instance, settings, previous, watching, began)
    ):
        return result
    from wsrp_jax.lns.decomposition.search import DecomposedSearch, needs_decomposition
    from wsrp_jax.solving.lns import solve_lns

    if not needs_decomposition(instance):
        return solve_lns(instance, settings, previous, watching, began)
    commitments, group = settings.commitments(previous), ThreadGroup(threading.Event())
    week, monitor = commitments.excusing(instance), Monitor(settings, commitments, began)
    search = DecomposedSearch(week, commitments, monitor.deadline, settings.rounds)
    group.start(partial(search.run, settings.seed, group, settings.threads))

    def standing() -> tuple[float, None, float]:
        if group.is_over.is_set():
            search.best_plan()
        return search.value, None, search.rounds / settings.rounds if settings.rounds else 0.0

    monitor.follow(group, group.is_over, standing, watching)
    plan = search.best_plan()
    return monitor.result(
        week, plan, group, bound=None, ended_by=search.ended_by, rounds=search.rounds
    )
