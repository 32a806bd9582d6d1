"""The rules on one worker's day. The checker, the reasons for empty slots and pins all ask here."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from wsrp_jax.evaluation.assignment import beyond_slack
from wsrp_jax.evaluation.violations import timed
from wsrp_jax.model.clock import SLACK, format_minutes
from wsrp_jax.model.records import Worker
from wsrp_jax.model.schedule import Schedule


class Breach(NamedTuple):
    minutes: float  # by which the rule is broken
    message: str  # of a plan that breaks it
    obstacle: str  # of a visit that would break it, to follow the worker's name
    rule: str = ""  # the field, unless the obstacle's own words name it


Rule = Callable[[Schedule], Breach | None]


def _shift(schedule: Schedule) -> Breach | None:
    worker = schedule.worker
    if worker.shift is None:
        return None
    early = beyond_slack(worker.shift[0] - schedule.leaves)
    over = beyond_slack(schedule.overtime - worker.max_overtime)
    if not (early or over):
        return None
    late = f"finish {format_minutes(schedule.overtime)} after it ends"
    if worker.max_overtime:
        late += f", with {format_minutes(worker.max_overtime)} of overtime allowed"
    faults = [f"set off {format_minutes(early)} before it starts"] if early else []
    if over:
        faults.append(late)
    shift = worker.clock.format(*worker.shift)
    message = f"{worker.label} has the shift {shift}, and would {' and '.join(faults)}"
    obstacle = f"cannot fit it, with the travel, in their shift ({shift})"
    return Breach(early + over, message, obstacle)


def _span(schedule: Schedule) -> Breach | None:
    worker, visits = schedule.worker, schedule.visits
    if worker.max_span is None or not (over := beyond_slack(schedule.span - worker.max_span)):
        return None
    hours = worker.clock.format(visits[0].start, visits[-1].end)
    span = format_minutes(worker.max_span)
    message = f"{worker.label} works {hours}, {format_minutes(over)} over their span of {span}"
    return Breach(over, message, f"would pass their span of {span}", "max_span")


def _legs(schedule: Schedule) -> Breach | None:
    worker, legs = schedule.worker, schedule.leg_minutes
    if worker.max_leg is None or not beyond_slack(max(legs) - worker.max_leg):
        return None
    leg, most = legs.index(max(legs)), format_minutes(worker.max_leg)
    journey = f"{format_minutes(legs[leg])} {describe_leg(schedule, leg)}"
    return Breach(
        sum(beyond_slack(minutes - worker.max_leg) for minutes in legs),
        f"{worker.label} travels {journey}, and their longest journey is {most}",
        f"would travel {format_minutes(legs[leg])}, and their longest journey is {most}",
        "max_leg",
    )


def describe_leg(schedule: Schedule, leg: int) -> str:
    visits = schedule.visits
    return f"to {timed(visits[leg])}" if leg < len(visits) else f"home from {timed(visits[-1])}"


def _stretch(schedule: Schedule) -> Breach | None:
    if (most := (worker := schedule.worker).max_stretch) is None:
        return None
    start, end = schedule.longest_stretch
    if not (over := beyond_slack(end - start - most)):
        return None
    stretch = f"{worker.clock.format(start, end)} with no break"
    message = f"{worker.label} works {stretch}, and may work {format_minutes(most)}"
    return Breach(over, message, f"would work {stretch}", "max_stretch")


def _break(schedule: Schedule) -> Breach | None:
    worker, pause = schedule.worker, schedule.pause
    if pause is None or schedule.keeps_its_rules(pause):
        return None
    window, start = worker.break_window, worker.clock.format(pause.start)
    named = f"the break of {worker.label} ({worker.clock.format(pause.start, pause.end)})"
    if window is not None and not window[0] - SLACK <= pause.start <= window[1] + SLACK:
        message = f"{named} must start within {worker.clock.format(*window)}"
    elif window is None and not 0 < pause.leg < len(schedule.visits):
        message = f"{named} must come between two visits"
    elif (
        worker.break_at_visit
        and schedule.visits
        and pause.leg == 0
        and pause.end <= schedule.leaves + SLACK
    ):
        message = f"{named} must be at a visit, and there is no time to get there"
    elif beside := schedule.visits[max(pause.leg - 1, 0) : pause.leg + 1]:
        message = f"{named} overlaps {' or '.join(map(timed, beside))}, or the travel"
    else:
        message = f"{named} starts before the shift"
    return Breach(worker.break_minutes, message, f"has their break at {start}")


ROUTE_RULES = (_shift, _span, _legs, _stretch, _break)
# Those that stay broken whatever is added. Another visit or a break may mend a leg or a stretch.
LASTING_RULES = (_shift, _span, _break)


def new_breach(
    before: Schedule, after: Schedule, rules: Sequence[Rule] = ROUTE_RULES
) -> Breach | None:
    """Of the first rule that a change breaks, or breaks by more than it was."""
    for rule in rules:
        breach = rule(after)
        if breach and (not (old := rule(before)) or breach.minutes > old.minutes + SLACK):
            return breach
    return None


def longest_visit(worker: Worker) -> float:
    """The minutes of the longest that the rules would let them make, even alone."""
    limits = worker.max_span, worker.max_stretch
    return min((limit for limit in limits if limit is not None), default=math.inf)


def may_need_a_break(schedule: Schedule) -> bool:
    return schedule.owes_a_break or schedule.span > (schedule.worker.max_stretch or math.inf)
