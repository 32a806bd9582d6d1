"""The exact method beside ruin and recreate, on a day with fixed times and rules beyond its own."""

import time
from collections.abc import Callable
from functools import partial

from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.replanning import Task
from wsrp_jax.exact.search import Search
from wsrp_jax.model.plan import Plan
from wsrp_jax.runtime.threads import ThreadGroup
from wsrp_jax.solving.monitor import Monitor

_SHARE_OF_TIME = 0.4
_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_WIND_UP = 0.1


class RelaxationBound:
    """It solves the day's relaxation, and offers that plan when it is proven or its time is up."""

    def __init__(self, monitor: Monitor, offer: Callable[[Plan], None]) -> None:
        self.task, end = Task(monitor.instance, monitor.commitments), monitor.deadline
        deadline = end - (1 - _SHARE_OF_TIME) * (end - time.perf_counter())
        self._best = SharedIncumbent(self.task.costs, self.task.start, deadline)
        monitor.group.start(partial(self._search, monitor.settings.seed, monitor.group, offer))

    @property
    def bound(self) -> float | None:
        """On f(S), with the price of any changes."""
        return self._best.bound * self.task.costs.unit if self.task.gives_a_bound else None

    def _search(self, seed: int, main: ThreadGroup, offer: Callable[[Plan], None]) -> None:
        if search_beside(main, self._best, seed, covers_first=False):
            offer(self.task.plan(self._best.assignment))


def search_beside(
    main: ThreadGroup, best: SharedIncumbent, seed: int, *, covers_first: bool
) -> bool:
    """Until the incumbent is proven or its time is up. False if the main search ends first."""
    Search(best, seed, group := ThreadGroup(best.is_over), covers_first=covers_first)
    try:
        while best.seconds_left > 0 and not best.is_over.wait(_SECONDS_BETWEEN_LOOKS):
            if main.is_over.is_set():
                return False
    finally:
        group.finish(_SECONDS_TO_WIND_UP)
    return True
