"""A plan's last touch: breaks that are not owed go, and the others move to the longest gap."""

import math
from collections.abc import Iterator
from dataclasses import replace

from wsrp_jax.evaluation.route_rules import may_need_a_break, new_breach
from wsrp_jax.evaluation.routes import find_routes, find_schedules
from wsrp_jax.model.clock import SLACK
from wsrp_jax.model.commitments import Commitments
from wsrp_jax.model.dates import dated
from wsrp_jax.model.horizon import Horizon, as_planned
from wsrp_jax.model.plan import Plan, plan_for
from wsrp_jax.model.schedule import Schedule


def with_breaks_settled(instance: Horizon, plan: Plan, commitments: Commitments) -> Plan:
    """A break that has been taken stays, and so does one that was promised and is still owed."""
    if not any(worker.break_minutes for worker in instance.workers):
        return plan
    breaks, promised = dict(plan.breaks), commitments.plan.breaks if commitments.plan else {}
    for day in instance.each_day:
        date = day.first_date if instance.is_week else None
        own = plan_for(day, plan) if date else plan
        now = commitments.now - instance.midnight_of(date)
        planned, genes = as_planned(day, own)
        for schedule in find_schedules(planned, find_routes(planned, genes), own.breaks):
            key = dated(schedule.worker.id, date) if date else schedule.worker.id
            start = schedule.break_start
            if start is not None and start < now:
                continue
            is_promised = start is not None and abs(promised.get(key, math.inf) - start) <= SLACK
            if not may_need_a_break(schedule):
                breaks.pop(key, None)
            elif not is_promised and (start := _best_start(day, schedule, now)) is not None:
                breaks[key] = start
    return replace(plan, breaks=breaks)


def _best_start(day: Horizon, schedule: Schedule, now: float) -> float | None:
    def cost(each: Schedule) -> float:
        waiting = day.weights.waiting * each.waiting(day.rules.long_gap)
        return waiting + day.weights.worst_idle * each.idle

    for start in _starts(schedule, now, day.start_step):
        trial = replace(schedule, break_start=start)
        if cost(trial) <= cost(schedule) + 1e-9 and trial.pause and not new_breach(schedule, trial):
            return start
    return schedule.break_start


def _starts(schedule: Schedule, now: float, step: int) -> Iterator[float]:
    """The best first."""
    worker, visits, pause = schedule.worker, schedule.visits, schedule.pause
    if not worker.break_minutes or worker.break_window:
        return
    waits = {
        leg: visits[leg].start - visits[leg - 1].end - schedule.leg_minutes[leg]
        for leg in range(1, len(visits))
    }
    for leg in sorted(waits, key=lambda leg: -waits[leg]):
        if pause and pause.leg == leg:
            return
        for ready in (visits[leg - 1].end, visits[leg - 1].end + schedule.leg_minutes[leg]):
            if ready >= now:
                yield float(step * math.ceil(round(ready / step, 6)) if step else ready)
