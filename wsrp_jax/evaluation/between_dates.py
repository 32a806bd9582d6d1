"""The rules that span dates: each that a plan breaks, in words, and whether any can bind."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from wsrp_jax.evaluation.assignment import beyond_slack
from wsrp_jax.evaluation.time_violations import broken_groups, broken_link
from wsrp_jax.evaluation.violations import Violation, timed
from wsrp_jax.model.clock import MINUTES_A_DAY, format_minutes
from wsrp_jax.model.dates import format_date
from wsrp_jax.model.expansion.recurrence import spanning_groups
from wsrp_jax.model.horizon import Horizon
from wsrp_jax.model.precedence import clusters, links
from wsrp_jax.model.records import Visit
from wsrp_jax.model.schedule import Schedule
from wsrp_jax.model.terms import ALL_TERMS


def find_week_violations(
    week: Horizon, schedules: Mapping[dt.date, Sequence[Schedule]]
) -> Iterator[Violation]:
    """schedules: one for every worker on each date that has visits."""
    yield from _short_rests(week, schedules)
    worked = Counter(day.worker.id for each in schedules.values() for day in each if day.visits)
    for worker in week.workers:
        if worker.max_days and (dates := worked[worker.id]) > worker.max_days:
            words = f"{worker.label} works on {dates} dates, and may work on {worker.max_days}"
            yield Violation("broken_rules", dates - worker.max_days, worker.id, None, words)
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


def ties_by_price_or_link(week: Horizon) -> bool:
    """Hard terms are left to `limits_can_bind`."""
    spans = ({visit.date for visit in cluster} for cluster in clusters(week.one_off_visits))
    weighted = (term for name, term in ALL_TERMS.items() if getattr(week.weights, name))
    is_priced = any(term.scope in ("worker", "horizon") and not term.is_hard for term in weighted)
    return is_priced or any(len(dates) > 1 for dates in spans)


def limits_can_bind(week: Horizon) -> bool:
    return rest_can_bind(week) or _contracts_can_bind(week) or any(days_to_drop(week))


def days_to_drop(week: Horizon) -> list[int]:
    """For each worker, on how many of the dates that they could work they must not."""
    return [
        max(len(week.days.keys() & dates) - (worker.max_days or len(dates)), 0)
        for worker, dates in zip(week.workers, week.working_dates, strict=True)
    ]


def rest_can_bind(week: Horizon) -> bool:
    """Whether any visit can end too late for some visit of the next date."""
    return any(
        previous.clock_on(None).real(MINUTES_A_DAY) + day.slots[0].start - _latest_end(previous)
        < week.rules.min_rest
        for date, day in week.days.items()
        if (previous := week.days.get(date - dt.timedelta(1)))
    )


def _contracts_can_bind(week: Horizon) -> bool:
    """Other than on the one date that a worker may have."""
    longest = {date: _latest_end(day) - day.slots[0].start for date, day in week.days.items()}
    return any(
        worker.least_minutes or worker.most_minutes < sum(longest.get(date, 0) for date in dates)
        for worker, dates in zip(week.contracts, week.working_dates, strict=True)
        if len(dates) > 1 or longest.keys().isdisjoint(dates)
    )


def _latest_end(day: Horizon) -> float:
    return max(visit.last_start + visit.duration for visit in day.visits)
