"""A night belongs to the date on which it began."""

import datetime as dt
from collections.abc import Sequence
from functools import cache
from typing import Any

from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import WEEKDAYS, dated
from wsrp_jax.model.records import Hours, Visit, Worker

A_DAY = dt.timedelta(1)
_NOON = MINUTES_A_DAY / 2

_Spans = tuple[tuple[float, float], ...]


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
