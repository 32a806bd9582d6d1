"""From a week to its best plan: date by date if it can be, or else whole or in parts."""

from functools import partial

from wsrp_jax.solving.by_day import solve_by_day
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import Result


def solve_week(monitor: Monitor) -> Result:
    week, settings = monitor.instance, monitor.settings
    if settings.method == "auto" and (result := solve_by_day(monitor)):
        return result
    from wsrp_jax.lns.decomposition.search import DecomposedSearch, needs_decomposition
    from wsrp_jax.solving.lns import solve_lns

    monitor.start_afresh()
    if not needs_decomposition(week):
        return solve_lns(monitor)
    search = DecomposedSearch(week, monitor.commitments, monitor.deadline, settings.most_rounds)
    monitor.group.start(partial(search.run, settings.seed, monitor.group, settings.threads))

    def standing() -> tuple[float, float | None, int]:
        if monitor.group.is_over.is_set():
            search.best_plan()
        return search.value, search.value if search.ended_by == "proof" else None, search.rounds

    monitor.follow(standing)
    return monitor.result(search.best_plan(), search.ended_by, bounds_f=False, rounds=search.rounds)
