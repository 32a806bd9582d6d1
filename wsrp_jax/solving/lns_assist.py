"""Ruin and recreate beside the exact method, on a day too large for that to find a plan soon."""

import math
import threading
import time
from functools import partial

from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.replanning import Task
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.instance import Instance
from wsrp_jax.solving.monitor import Monitor

# Of one iteration of the bound. From about here, it does not settle in the default time limit.
_MOST_ARCS = 4e9
_SECONDS_BETWEEN_OFFERS = 2.0


def is_large(day: Instance) -> bool:
    return len(day.slots) ** 2 * len(day.workers) >= _MOST_ARCS


class LnsAssist:
    """It sets out at once, since building its tables takes as long as building the incumbent's."""

    def __init__(self, monitor: Monitor) -> None:
        # Early, to leave time for the last offer.
        self._group, self._deadline = monitor.group, monitor.deadline - _SECONDS_BETWEEN_OFFERS / 2
        self._reporting_to: tuple[Task, SharedIncumbent] | None = None
        seed = monitor.settings.seed
        self._group.start(partial(self._search, monitor.instance, monitor.commitments, seed))

    def report_to(self, task: Task, incumbent: SharedIncumbent) -> None:
        self._reporting_to = task, incumbent

    def _search(self, day: Instance, commitments: Commitments, seed: int) -> None:
        # It loads JAX, which the first plan does not await.
        from wsrp_jax.lns.driver.parallel import Search

        search = Search(day, commitments, has_ended := threading.Event(), self._deadline)
        self._group.start(partial(search.run_chain, seed, 0))
        offered, left = math.inf, math.inf
        try:
            while left and not self._group.is_over.wait(min(_SECONDS_BETWEEN_OFFERS, left)):
                if self._reporting_to and search.value < offered:
                    (task, incumbent), offered = self._reporting_to, search.value
                    incumbent.offer(task.assignment(search.best_plan()))
                left = max(self._deadline - time.perf_counter(), 0)
        finally:
            has_ended.set()
