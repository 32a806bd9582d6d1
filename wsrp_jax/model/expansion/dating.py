"""The dates that a file's rows are planned on, and the visits and hours that those have."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from wsrp_jax.errors import listed, quote
from wsrp_jax.model.dates import MOST_DATES, week_from
from wsrp_jax.model.expansion import nights, recurrence
from wsrp_jax.model.expansion.nights import A_DAY, Nights
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.validation import refusal, warn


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
    workers = [nights.joined_at_midnight(worker, evenings) for worker in workers]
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
        return [nights.past_midnight(row) if row.id in later else row for row in rows], workers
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
        nights.on_the_night_before(nights.with_its_link_dated(row, earlier))
        if row.id in earlier
        else row
        for row in rows
    ], workers
