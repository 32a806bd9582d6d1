"""A week as so many days for the exact method, if what ties them turns out not to matter."""

import threading
import time
from collections.abc import Collection
from functools import partial

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.relaxation import is_exact
from wsrp_jax.exact.replanning import Task
from wsrp_jax.model.plan import Plan, joined
from wsrp_jax.preprocessing.day_coupling import limits_can_bind, ties_by_price_or_link
from wsrp_jax.solving.lns_assist import is_large
from wsrp_jax.solving.lower_bound import search_beside
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import Result

_SHORTEST_TURN = 1.0  # seconds
_SHARE_KEPT_IF_LIMITS_CAN_BIND = 0.4  # of the time, for the search of the whole week


def solve_by_day(monitor: Monitor) -> Result | None:
    """None if the days cannot be taken so, or if their plans break a contract or a rest."""
    if ties_by_price_or_link(week := monitor.instance):
        return None
    days = {date: week.on(date) for date in week.days}
    if any(is_large(day) or not is_exact(day) for day in days.values()):
        return None
    if can_bind := limits_can_bind(week):
        monitor.deadline -= _SHARE_KEPT_IF_LIMITS_CAN_BIND * (monitor.deadline - monitor.began)
    daily = {date: monitor.commitments.on(week, date) for date in days}
    tasks = {date: Task(its.excusing(days[date]), its) for date, its in daily.items()}
    bests = {on: SharedIncumbent(it.costs, it.start, monitor.deadline) for on, it in tasks.items()}

    def plan_if_legal() -> Plan | None:
        plan = joined(week.name, {on: tasks[on].plan(bests[on].assignment) for on in days})
        if not can_bind:
            return plan
        terms = score(week, plan).terms
        return None if terms["hours"] or terms["broken_rules"] else plan

    def standing() -> tuple[float, float, int]:
        units = [(best, best.costs.unit) for best in bests.values()]
        return sum(b.value * unit for b, unit in units), sum(b.bound * unit for b, unit in units), 0

    if plan_if_legal() is None:  # Then the best plans would hardly keep the limits either.
        return None
    monitor.group.start(partial(_search_in_turn, bests.values(), monitor))
    monitor.follow(standing)
    ended_by = "proof" if all(best.is_proven for best in bests.values()) else None
    if (plan := plan_if_legal()) is None:
        return None
    return monitor.result(plan, ended_by, bounds_f=all(t.is_the_whole_day for t in tasks.values()))


def _search_in_turn(bests: Collection[SharedIncumbent], monitor: Monitor) -> None:
    """Each date has an equal share of the time left. One not proven may get another turn."""
    main, deadline, seed = monitor.group, monitor.deadline, monitor.settings.seed
    while waiting := [best for best in bests if not best.is_proven]:
        for turn, best in enumerate(waiting):
            share = (deadline - (now := time.perf_counter())) / (len(waiting) - turn)
            best.deadline, best.is_over = now + max(share, _SHORTEST_TURN), threading.Event()
            if not search_beside(main, best, seed, covers_first=True):
                return
        seed += 1
    main.is_over.set()
