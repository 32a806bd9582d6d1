"""From a day or a small week to its plan by ruin and recreate, with a bound for a fixed day."""

from functools import partial

from wsrp_jax.exact.incumbent import is_close_enough
from wsrp_jax.exact.relaxation import can_be_relaxed
from wsrp_jax.lns.driver.parallel import Search
from wsrp_jax.solving.lns_assist import is_large
from wsrp_jax.solving.lower_bound import RelaxationBound
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import Result


def solve_lns(monitor: Monitor) -> Result:
    day, settings, group = monitor.instance, monitor.settings, monitor.group
    search = Search(day, monitor.commitments, group.is_over, monitor.deadline, settings.most_rounds)
    for index in range(settings.threads):
        group.start(partial(search.run_chain, settings.seed, index))
    relaxation = None
    if settings.method == "auto" and can_be_relaxed(day) and not (day.is_week or is_large(day)):
        relaxation = RelaxationBound(monitor, search.offer)

    def standing() -> tuple[float, float | None, int]:
        if relaxation is None or (bound := relaxation.bound) is None:
            # With nothing left to plan, the one plan that there is is its own bound.
            return search.value, search.value if search.ended_by == "proof" else None, search.rounds
        if is_close_enough(search.value, bound) and is_close_enough(search.checked_value(), bound):
            search.ended_by = "proof"
            group.is_over.set()
        return search.value, bound, search.rounds

    monitor.follow(standing)
    is_whole = relaxation is not None and relaxation.task.is_the_whole_day
    plan = search.best_plan()
    return monitor.result(plan, search.ended_by, bounds_f=is_whole, rounds=search.rounds)
