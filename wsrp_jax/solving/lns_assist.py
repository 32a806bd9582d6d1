"""Ruin and recreate beside the exact method, on a day too large for that to find a plan soon."""

import math
import threading
import time
from functools import partial

from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.replanning import Task
from wsrp_jax.model.instance import Instance
from wsrp_jax.solving.monitor import Monitor

# Of one iteration of the bound. From about here, it does not settle in the default time limit.
_MOST_ARCS = 4e9
_SECONDS_BETWEEN_OFFERS = 2.0


def is_large(day: Instance) -> bool:
    return len(day.slots) ** 2 * len(day.workers) >= _MOST_ARCS


def assist(monitor: Monitor, task: Task, incumbent: SharedIncumbent) -> None:
    """Offer the incumbent the search's best plan now and then, until the solve is over."""
    # It loads JAX, which the first plan does not await.
    from wsrp_jax.lns.driver.parallel import Search

    # Early, to leave time for the last offer.
    group, deadline = monitor.group, monitor.deadline - _SECONDS_BETWEEN_OFFERS / 2
    search = Search(monitor.instance, monitor.commitments, has_ended := threading.Event(), deadline)
    group.start(partial(search.run_chain, monitor.settings.seed, 0))
    offered, left = math.inf, math.inf
    try:
        while left and not group.is_over.wait(min(_SECONDS_BETWEEN_OFFERS, left)):
            if search.value < offered:
                offered = search.value
                incumbent.offer(task.assignment(search.best_plan()))
            left = max(deadline - time.perf_counter(), 0)
    finally:
        has_ended.set()
