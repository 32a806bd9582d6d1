"""The dates that a file's rows are planned on, and the visits and hours that those have."""

import datetime as dt
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from wsrp_jax.errors import listed, quote
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import MOST_DATES, WEEKDAYS, dated, week_from
from wsrp_jax.model.expansion import recurrence
from wsrp_jax.model.records import Hours, Visit, Worker
from wsrp_jax.model.validation import refusal, warn

A_DAY = dt.timedelta(1)
_NOON = MINUTES_A_DAY / 2

_Spans = tuple[tuple[float, float], ...]


class DatedRows(NamedTuple):
    dates: Sequence[dt.date]
    visits: tuple[Visit, ...]  # each with its date
    workers: tuple[Worker, ...]
    dormant: tuple[Visit, ...]  # rows that repeat, but not on these dates
    is_a_part: bool  # of the dates that the file has


def dated_rows(
    rows: Sequence[Visit],
    workers: Sequence[Worker],
    first_date: dt.date | None,
    chosen: Sequence[dt.date],
    source: str,
) -> DatedRows:
    """chosen: the dates that the user has asked for, if any."""
    # Counted from the week's first date, such a visit would be due in every week that is planned.
    if loose := [quote(row.id) for row in rows if row.every_weeks > 1 and not row.first_date]:
        lacking = "every_weeks has no first_date of the visit's own to count from"
        raise refusal(source, [f"{listed(loose)}: {lacking}; give one"])
    rows, workers = _by_night(rows, workers, first_date, chosen, source)
    try:
        dates = chosen or recurrence.dates_of(rows, first_date)
    except ValueError as error:
        raise refusal(source, [str(error)]) from None
    if not dates:
        raise refusal(source, ["workers have hours by day, and there is no date; set first_date"])
    is_several = len(dates) > 1 or len({row.date for row in rows} - {None}) > 1
    if is_several and (undated := list(recurrence.undated_rows(rows))):
        raise refusal(source, undated)
    if not (visits := recurrence.spread(rows, dates)):
        raise refusal(source, [f"has no visit from {dates[0]} to {dates[-1]}; choose other dates"])
    if faults := list(recurrence.faults_of(visits)):
        raise refusal(source, faults)
    for message in recurrence.lost_ties(rows, visits):
        warn(source, message)
    dormant = tuple(row for row in rows if row.days and not any(_is_on(row, d) for d in dates))
    if chosen and (len(chosen) < MOST_DATES or any(r.date not in (None, *chosen) for r in rows)):
        visits, dormant = recurrence.one_off(visits), ()
    is_a_part = any(row.days or row.date not in (None, dates[0]) for row in rows)
    return DatedRows(dates, visits, tuple(workers), dormant, is_a_part)


def _is_on(row: Visit, date: dt.date) -> bool:
    return row.date == date or recurrence.repeats_on(row, date)


def _by_night(
    rows: Sequence[Visit],
    workers: Sequence[Worker],
    first_date: dt.date | None,
    chosen: Sequence[dt.date],
    source: str,
) -> tuple[Sequence[Visit], Sequence[Worker]]:
    """With each night's hours, and the calls in it, on the date on which it began."""
    given = sorted({row.date for row in rows if row.date})
    first = next(iter(chosen), first_date) or next(iter(given), None)
    if first is None or not dt.MINYEAR < first.year < dt.MAXYEAR:
        return rows, workers
    dates = tuple(chosen or week_from(first))
    # The night before belongs to another plan, if there could be one.
    is_cut_out = bool(chosen) or any(row.days for row in rows)
    evenings = (first - A_DAY, *dates) if is_cut_out else dates
    workers = [joined_at_midnight(worker, evenings) for worker in workers]
    at = Nights(workers)

    def is_earlier(row: Visit) -> bool:
        if not row.days:
            return row.date is not None and at.is_of_the_night_before(row, row.date)
        on = [date for date in (*dates, dates[-1] + A_DAY) if recurrence.repeats_on(row, date)]
        return any(at.is_of_the_night_before(row, date) for date in on) and not any(
            at.is_in_the_hours_of(row, date) for date in on
        )

    earlier = {row.id for row in rows if is_earlier(row)}
    is_one_date = len(given) == 1 and not is_cut_out
    later = {row.id for row in rows if row.date and at.is_of_the_night_after(row, row.date)}
    if later and (is_one_date or not earlier):
        warn(source, f"{listed(map(quote, sorted(later)))}: taken as in the night after its date")
        return [past_midnight(row) if row.id in later else row for row in rows], workers
    on_the_first = {row.id for row in rows if _is_on(row, first)}
    last = max((row.date - A_DAY * (row.id in earlier) for row in rows if row.date), default=first)
    if not chosen and (first_date or (last - first).days + 1 >= MOST_DATES):
        earlier -= {row.id for row in rows if row.date == first}  # No earlier date can hold them.
    if (chosen or first_date) and (gone := sorted(earlier & on_the_first)):
        warn(
            source,
            f"{listed(map(quote, gone))}: the call early on {first} is left to the plan for the "
            "night before",
        )
    return [
        on_the_night_before(with_its_link_dated(row, earlier)) if row.id in earlier else row
        for row in rows
    ], workers


def joined_at_midnight(worker: Worker, dates: Sequence[dt.date]) -> Worker:
    """Hours that end at midnight on one of these dates take in those that start then."""
    given: list[Worker | Hours] = [worker, *(worker.by_day or {}).values()]
    spans = (span for it in given for span in (*(it.availability or ()), it.shift) if span)
    for date in dates if worker.by_day and any(start == 0 for start, _ in spans) else ():
        today, tomorrow = worker.on(date), worker.on(date + A_DAY)
        night: dict[str, Any] = {}
        morning: dict[str, Any] = {}
        if joined := _joined(today.availability, tomorrow.availability):
            night["availability"], morning["availability"] = joined
        if today.shift and tomorrow.shift and (joined := _joined([today.shift], [tomorrow.shift])):
            night["shift"], morning["availability"] = joined[0][0], ()
        if night and not (today.off or tomorrow.off):
            by_day = dict(worker.by_day or {})
            changes = night, morning if morning["availability"] else {"off": True}
            for key, change in zip(map(str, (date, date + A_DAY)), changes, strict=True):
                by_day[key] = by_day.get(key, Hours()).model_copy(update=change)
            worker = worker.model_copy(update={"by_day": by_day})
    return worker


def _joined(
    today: Sequence[tuple[float, float]], tomorrow: Sequence[tuple[float, float]]
) -> tuple[_Spans, _Spans] | None:
    """Each date's spans afterwards. Two whole dates, each 00:00-24:00, are no night."""
    if not (today and tomorrow):
        return None
    (start, end), (next_start, next_end) = today[-1], tomorrow[0]
    if MINUTES_A_DAY - 1 <= end <= MINUTES_A_DAY and next_start == 0 < next_end <= start:
        return (*today[:-1], (start, next_end + MINUTES_A_DAY)), tuple(tomorrow[1:])
    return None


class Nights:
    """Whose hours hold a call in the small hours. Only hours that are given count."""

    def __init__(self, workers: Sequence[Worker]) -> None:
        self._at_work = cache(lambda date: [w for w in (w.on(date) for w in workers) if not w.off])
        self._at_night = cache(lambda date: list(filter(_works_past_midnight, self._at_work(date))))

    def is_of_the_night_before(self, visit: Visit, date: dt.date) -> bool:
        return date > dt.date.min and self._is_only_in_the_night(visit, date, date - A_DAY)

    def is_of_the_night_after(self, visit: Visit, date: dt.date) -> bool:
        return self._is_only_in_the_night(visit, date, date)

    def is_in_the_hours_of(self, visit: Visit, date: dt.date) -> bool:
        return any(_holds(worker, visit, 0) for worker in self._at_work(date))

    def _is_only_in_the_night(self, visit: Visit, date: dt.date, evening: dt.date) -> bool:
        return (
            visit.start < _NOON
            and any(_holds(worker, visit, MINUTES_A_DAY) for worker in self._at_night(evening))
            and not self.is_in_the_hours_of(visit, date)
        )


def _works_past_midnight(worker: Worker) -> bool:
    return any(end > MINUTES_A_DAY for _, end in worker.hours)


def _holds(worker: Worker, visit: Visit, later: int) -> bool:
    is_able = worker.id not in visit.excluded_workers and {*visit.skills} <= {*worker.skills}
    return is_able and any(
        max(start, visit.start + later) <= min(end - visit.duration, visit.last_start + later)
        for start, end in worker.hours
    )


def past_midnight(visit: Visit) -> Visit:
    """With 02:00 as 26:00."""
    return visit.retimed(lambda minutes: minutes + MINUTES_A_DAY)


def on_the_night_before(row: Visit) -> Visit:
    """At the same moment, on the date before. One that repeats does so a date sooner."""
    dates = {name: getattr(row, name) for name in ("date", "first_date", "last_date")}
    changes: dict[str, Any] = {name: date and date - A_DAY for name, date in dates.items()}
    changes["except_dates"] = tuple(date - A_DAY for date in row.except_dates)
    changes["days"] = tuple(
        day for index, day in enumerate(WEEKDAYS) if WEEKDAYS[(index + 1) % 7] in row.days
    )
    return past_midnight(row).model_copy(update=changes)


def with_its_link_dated(row: Visit, ids: set[str]) -> Visit:
    """A link that leaves out its own date would lose its visit when that date changes."""
    if row.after and row.date and (after := dated(row.after, row.date)) in ids:
        return row.model_copy(update={"after": after})
    return row
