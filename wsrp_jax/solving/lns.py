"""From a day or a small week to its plan by ruin and recreate, with a bound for a fixed day."""

import threading
from collections.abc import Callable
from functools import partial

from wsrp_jax.exact.relaxation import can_be_relaxed
from wsrp_jax.lns.driver.parallel import Search
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import Crew
from wsrp_jax.solving.lns_assist import is_large
from wsrp_jax.solving.lower_bound import Bounder
from wsrp_jax.solving.monitor import Watch
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings


def solve_wider(
    instance: Instance,
    settings: SearchSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result:
    """The time limit counts from `began`, a reading of `time.perf_counter`."""
    commitments, is_over = settings.commitments(previous), threading.Event()
    day, crew = commitments.excusing(instance), Crew(is_over)
    watch = Watch(settings, commitments, began)
    search = Search(day, commitments, is_over, watch.deadline, settings.rounds)
    for index in range(settings.threads):
        crew.start(partial(search.run_chain, settings.seed, index))

    bounder = None
    if settings.method == "auto" and can_be_relaxed(day) and not (day.is_week or is_large(day)):
        try:
            bounder = Bounder(day, commitments, settings.seed, crew, watch.deadline, search.offer)
        except BaseException:
            is_over.set()
            raise

    def standing() -> tuple[float, float | None, float]:
        if bounder and bounder.proves(search.value) and bounder.proves(search.checked_value()):
            search.ended_by = "proof"
            is_over.set()
        share = search.rounds / settings.rounds if settings.rounds else 0.0
        return search.value, bounder.bound if bounder else None, share

    last = watch.follow(crew, is_over, standing, on_progress)
    return watch.result(
        day,
        search.best_plan(),
        crew,
        bound=bounder.bound if bounder and bounder.is_of_the_whole_day else None,
        ended_by=search.ended_by,
        rounds=search.rounds,
        **({} if last.gap is None else {"gap": last.gap}),
    )
