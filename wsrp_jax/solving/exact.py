"""From one of the paper's days to its best plan: start the searches, watch them, and report."""

from functools import partial

from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.replanning import Task
from wsrp_jax.exact.search import Search
from wsrp_jax.solving.lns_assist import assist, is_large
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import Result


def solve_exact(monitor: Monitor) -> Result:
    day, group = monitor.instance, monitor.group
    task = Task(day, monitor.commitments)
    best = SharedIncumbent(task.costs, task.start, monitor.deadline, group.is_over)
    Search(best, monitor.settings.seed, group, covers_first=not is_large(day))
    if is_large(day):
        group.start(partial(assist, monitor, task, best))
    monitor.follow(lambda: (best.value * task.costs.unit, best.bound * task.costs.unit, 0))
    ended_by = "proof" if best.is_proven else None
    return monitor.result(task.plan(best.assignment), ended_by, bounds_f=task.is_the_whole_day)
