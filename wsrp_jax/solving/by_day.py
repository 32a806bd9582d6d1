"""A week as so many days for the exact method, if what ties them turns out not to matter."""

import datetime as dt
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from wsrp_jax.evaluation.scoring import score
from wsrp_jax.exact.incumbent import SharedIncumbent
from wsrp_jax.exact.relaxation import is_exact
from wsrp_jax.exact.replanning import Task
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, joined
from wsrp_jax.preprocessing.day_coupling import limits_can_bind, ties_by_price_or_link
from wsrp_jax.runtime.threads import ThreadGroup
from wsrp_jax.solving.lns_assist import is_large
from wsrp_jax.solving.lower_bound import search_beside
from wsrp_jax.solving.monitor import Monitor
from wsrp_jax.solving.result import Progress, Result
from wsrp_jax.solving.settings import SearchSettings

_SHORTEST_TURN = 1.0  # seconds
_SHARE_OF_TIME_IF_LIMITS_CAN_BIND = 0.6


def solve_by_day(
    instance: Instance,
    settings: SearchSettings,
    previous: Plan | None,
    on_progress: Callable[[Progress], bool | None],
    began: float,
) -> Result | None:
    """None if the days cannot be taken so, or if their plans break a contract or a rest."""
    if ties_by_price_or_link(instance):
        return None
    commitments, group = settings.commitments(previous), ThreadGroup(threading.Event())
    week, monitor = commitments.excusing(instance), Monitor(settings, commitments, began)
    days = {date: week.on(date) for date in week.days}
    if any(is_large(day) or not is_exact(day) for day in days.values()):
        return None
    if can_bind := limits_can_bind(week):
        monitor.deadline = began + _SHARE_OF_TIME_IF_LIMITS_CAN_BIND * (monitor.deadline - began)
    daily = {date: commitments.on(week, date) for date in days}
    tasks = {date: Task(its.excusing(days[date]), its) for date, its in daily.items()}
    incumbents = {
        date: SharedIncumbent(task.costs, task.start, monitor.deadline)
        for date, task in tasks.items()
    }

    def plan_if_legal() -> Plan | None:
        plan = joined(
            week.name, {on: task.plan(incumbents[on].assignment) for on, task in tasks.items()}
        )
        if not can_bind:
            return plan
        terms = score(week, plan).terms
        return None if terms["hours"] or terms["broken_rules"] else plan

    def standing() -> tuple[float, float, float]:
        units = [(incumbent, tasks[date].costs.unit) for date, incumbent in incumbents.items()]
        return sum(b.value * unit for b, unit in units), sum(b.bound * unit for b, unit in units), 0

    if plan_if_legal() is None:  # Then the best plans would hardly keep the limits either.
        return None
    group.start(partial(_search_in_turn, incumbents, settings.seed, group, monitor.deadline))
    last = monitor.follow(group, group.is_over, standing, on_progress)
    if (plan := plan_if_legal()) is None:
        return None
    return monitor.result(
        week,
        plan,
        group,
        bound=last.lower_bound if all(task.is_the_whole_day for task in tasks.values()) else None,
        ended_by="proof" if all(incumbent.is_proven for incumbent in incumbents.values()) else None,
        gap=last.gap,
    )


def _search_in_turn(
    incumbents: Mapping[dt.date, SharedIncumbent], seed: int, main: ThreadGroup, deadline: float
) -> None:
    """Each date has an equal share of the time left. One not proven may get another turn."""
    waiting = [incumbent for incumbent in incumbents.values() if not incumbent.is_proven]
    while waiting:
        for turn, incumbent in enumerate(waiting):
            share = (deadline - (now := time.perf_counter())) / (len(waiting) - turn)
            incumbent.deadline, incumbent.is_over = (
                now + max(share, _SHORTEST_TURN),
                threading.Event(),
            )
            if not search_beside(main, incumbent, seed, covers_first=True):
                return
        waiting, seed = [incumbent for incumbent in waiting if not incumbent.is_proven], seed + 1
    main.is_over.set()
