"""From any day to its best plan by ruin and recreate."""

import threading
from collections.abc import Callable
from functools import partial

from wsrp_jax.kernels.background import Crew
from wsrp_jax.kernels.devices import usable_cores
from wsrp_jax.lns.search import Search
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings
from wsrp_jax.solving.watching import Watch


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
    # A budget in rounds has one chain, so that its plan does not depend on the machine.
    for index in range(usable_cores() if settings.rounds is None else 1):
        crew.start(partial(search.run_chain, settings.seed, index))

    def standing() -> tuple[float, None, float]:
        return search.value, None, search.rounds / settings.rounds if settings.rounds else 0.0

    watch.follow(crew, is_over, standing, on_progress)
    plan = search.best_plan()
    return watch.result(day, plan, crew, bound=None, ended_by=search.ended_by, rounds=search.rounds)
