"""From one of the paper's days to its best plan: start the searches, watch them, and report."""

import threading
from collections.abc import Callable

from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.replanning import Task
from wsrp_jax.exact.search import Search
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import ThreadGroup
from wsrp_jax.solving.lns_assist import LnsAssist, is_large
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings


def solve_exact(
    instance: Instance,
    settings: SearchSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result:
    """The time limit counts from `began`, a reading of `time.perf_counter`."""
    commitments = settings.commitments(previous)
    day, monitor = commitments.excusing(instance), Monitor(settings, commitments, began)
    group = ThreadGroup(is_over := threading.Event())
    assist = (
        LnsAssist(day, commitments, settings.seed, group, monitor.deadline)
        if is_large(day)
        else None
    )
    try:
        task = Task(day, commitments)
        incumbent, unit = (
            SharedIncumbent(task.costs, task.start, monitor.deadline, is_over),
            task.costs.unit,
        )
    except BaseException:
        is_over.set()
        raise
    Search(incumbent, settings.seed, group, covers_first=assist is None)
    if assist:
        assist.report_to(task, incumbent)

    def standing() -> tuple[float, float, float]:
        return incumbent.value * unit, incumbent.bound * unit, 0.0

    last = monitor.follow(group, incumbent.is_over, standing, on_progress)
    return monitor.result(
        day,
        task.plan(incumbent.assignment),
        group,
        bound=incumbent.bound * unit if task.is_the_whole_day else None,
        ended_by="proof" if incumbent.is_proven else None,
        gap=last.gap,
    )
