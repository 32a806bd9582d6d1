"""Each rule that spans dates and that a plan breaks, in words."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from wsrp_jax.evaluation.assignment import beyond_slack
from wsrp_jax.evaluation.time_violations import broken_groups, broken_link
from wsrp_jax.evaluation.violations import Violation, timed
from wsrp_jax.model.clock import MINUTES_A_DAY, format_minutes
from wsrp_jax.model.dates import format_date
from wsrp_jax.model.expansion.recurrence import spanning_groups
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.precedence import links
from wsrp_jax.model.records import Visit
from wsrp_jax.model.schedule import Schedule


def find_week_violations(
    week: Horizon, schedules: Mapping[dt.date, Sequence[Schedule]]
) -> Iterator[Violation]:
    """workdays: one for every worker on each date that has visits."""
    yield from _short_rests(week, schedules)
    starts = {v.id: v.start for each in schedules.values() for day in each for v in day.visits}
    made = {v.id: v.starting_at(starts[v.id]) for v in week.one_off_visits if v.id in starts}
    spanning = spanning_groups(week.one_off_visits)
    by_visit = [*broken_groups([v for v in week.one_off_visits if v.group in spanning], made)]
    for earlier, later in links([*made.values()]):
        apart = week.midnight_of(later.date) - week.midnight_of(earlier.date)
        if apart and (message := broken_link(earlier, later, later.start - earlier.start + apart)):
            by_visit.append((later.id, message))
    yield from (Violation("broken_rules", 1, None, *fault) for fault in by_visit)


def rest_lacking(week: Horizon, earlier: Visit, later: Visit) -> float:
    """Minutes, between a visit and one of its worker's on the next date."""
    next_midnight = earlier.clock.real(MINUTES_A_DAY)
    return beyond_slack(week.rules.min_rest - (next_midnight + later.start - earlier.end))


def last_to_end(schedule: Schedule) -> Visit:
    return max(schedule.visits, key=lambda visit: visit.end)


def _short_rests(
    week: Horizon, by_date: Mapping[dt.date, Sequence[Schedule]]
) -> Iterator[Violation]:
    for date, tomorrows in by_date.items():
        previous = date - dt.timedelta(1)
        for today, tomorrow in zip(by_date.get(previous, ()), tomorrows, strict=False):
            if not (today.visits and tomorrow.visits):
                continue
            last, first, who = last_to_end(today), tomorrow.visits[0], today.worker
            if lacking := rest_lacking(week, last, first):
                rest = week.rules.min_rest - lacking
                both = f"{timed(last)} on {format_date(previous)} and {timed(first)} the next day"
                needs = format_minutes(week.rules.min_rest)
                message = f"{who.label} rests {format_minutes(rest)} between {both}, not {needs}"
                if rest < 0:
                    message = f"{who.label} is on both {both}, which overlap"
                yield Violation("broken_rules", 1, who.id, first.id, message)
