"""From a day or a small week to its plan by ruin and recreate, with a bound for a fixed day."""

import threading
from collections.abc import Callable
from functools import partial

from wsrp_jax.exact.relaxation import can_be_relaxed
from wsrp_jax.lns.driver.parallel import Search
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import ThreadGroup
from wsrp_jax.solving.lns_assist import is_large
from wsrp_jax.solving.lower_bound import RelaxationBound
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings


def solve_lns(
    instance: Instance,
    settings: SearchSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result:
    """The time limit counts from `began`, a reading of `time.perf_counter`."""
    commitments, is_over = settings.commitments(previous), threading.Event()
    day, group = commitments.excusing(instance), ThreadGroup(is_over)
    monitor = Monitor(settings, commitments, began)
    search = Search(day, commitments, is_over, monitor.deadline, settings.rounds)
    for index in range(settings.threads):
        group.start(partial(search.run_chain, settings.seed, index))

    relaxation = None
    if settings.method == "auto" and can_be_relaxed(day) and not (day.is_week or is_large(day)):
        try:
            relaxation = RelaxationBound(
                day, commitments, settings.seed, group, monitor.deadline, search.offer
            )
        except BaseException:
            is_over.set()
            raise

    def standing() -> tuple[float, float | None, float]:
        if (
            relaxation
            and relaxation.proves(search.value)
            and relaxation.proves(search.checked_value())
        ):
            search.ended_by = "proof"
            is_over.set()
        share = search.rounds / settings.rounds if settings.rounds else 0.0
        return search.value, relaxation.bound if relaxation else None, share

    last = monitor.follow(group, is_over, standing, on_progress)
    return monitor.result(
        day,
        search.best_plan(),
        group,
        bound=relaxation.bound if relaxation and relaxation.is_of_the_whole_day else None,
        ended_by=search.ended_by,
        rounds=search.rounds,
        **({} if last.gap is None else {"gap": last.gap}),
    )
