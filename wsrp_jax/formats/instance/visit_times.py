"""The start and duration of each row of visits, on one local clock."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from zoneinfo import ZoneInfo

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells import times
from wsrp_jax.formats.cells.dates import read_date
from wsrp_jax.formats.cells.numbers import read_flag
from wsrp_jax.formats.cells.text import Cell, as_text, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import Calendar
from wsrp_jax.model.clock import LONGEST_NIGHT_MINUTES, MINUTES_A_DAY, Clock, clock_of, format_clock
from wsrp_jax.model.dates import WEEKDAYS
from wsrp_jax.model.fields import time_zones

_OF_VISITS = ("start", "end", "latest_start", "preferred_start")
_OF_HOURS = ("available_from", "available_to")
_COLUMNS = (*_OF_VISITS, *_OF_HOURS, "from", "to")
_IN_UTC = ("Z", "z", "+00:00")
# Many zones change their clocks together. Of those, it is least strange to be told of these.
_WELL_KNOWN = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
)


class VisitTimes:
    def __init__(self, sheet: Sheet, mark: str | None, zone: str | None) -> None:
        self._sheet, self._unit, self._zone = sheet, sheet.minutes_in("duration"), zone
        self._read_length = partial(times.read_length, mark=mark, unit=self._unit)

    def read(self, row: Row, on: dt.date | None) -> dict[str, float | None]:
        """on: its date, if it has one that is certain."""
        sheet, has_windows = self._sheet, self._sheet.cell(row, "windows") is not None
        start, end = sheet.read(row, "start", _read_start_and_end) or (None, None)
        has_an_end = end is not None or sheet.cell(row, "end") is not None
        end, duration = sheet.read(row, "end", times.read_time) or end, self._duration(row)
        has_a_start = sheet.cell(row, "start") is not None
        if not (has_a_start or has_windows):
            sheet.fault(row, "start", "give the visit a start")
        ends_tell_it = has_an_end and (has_a_start or not has_windows)
        if sheet.cell(row, "duration") is None and not ends_tell_it:
            sheet.fault(row, "duration", "give the visit a duration or an end")

        date, end_date = (sheet.read(row, column, read_date) for column in ("date", "end_date"))
        if start is None:
            return {"start": None, "duration": duration}
        clock = clock_of(self._zone, on)
        if end is not None:
            dated = start._replace(date=start.date or date), end._replace(date=end.date or end_date)
            duration = self._elapsed(row, *dated, duration, clock)
        elif date and end_date and (date.days_until(end_date) or 0) > 1:
            sheet.fault(row, "end_date", "if the visit repeats until then, give it days")
        is_second = getattr(sheet.cell(row, "start"), "fold", 0) == 1
        flag = sheet.read(row, "after_clock_change", read_flag)
        return {
            "start": start.minutes,
            "duration": duration,
            "after_clock_change": is_second or flag,
        }

    def latest_start(self, row: Row, start: float | None, duration: float | None) -> float | None:
        """That which its latest end allows."""
        end = self._sheet.read(row, "latest_end", times.read_time)
        if end is None or start is None or duration is None:
            return None
        room = (end.minutes - start) % MINUTES_A_DAY
        if room < duration or (end.minutes < start and room > LONGEST_NIGHT_MINUTES):
            self._sheet.fault(row, "latest_end", "the visit cannot end by then; correct it")
        return start + max(room - duration, 0)

    def _duration(self, row: Row) -> float | None:
        sheet = self._sheet
        if (duration := sheet.read(row, "duration", self._read_length)) is None:
            return None
        if duration > MINUTES_A_DAY / 2 and ":" in as_text(sheet.cell(row, "duration")):
            sheet.fault(
                row, "duration", "it could be hours or minutes; write it like 45 min or 15 h"
            )
        return duration if self._unit == 1 else round(duration)  # 0.33 hours are 20 minutes.

    def _elapsed(
        self, row: Row, start: times.Moment, end: times.Moment, duration: float | None, clock: Clock
    ) -> float | None:
        sheet, column = self._sheet, "end" if "end" in self._sheet else "start"
        days = start.date.days_until(end.date) if start.date and end.date else None
        elapsed = end.minutes - start.minutes + MINUTES_A_DAY * (days or 0)
        has_offsets = start.offset is not None and end.offset is not None
        skipped = (end.offset or 0) - (start.offset or 0) if has_offsets else 0
        # Some exports give a visit that runs past midnight its first date at both ends.
        is_overnight = elapsed < skipped and not days
        by_the_clock = round(elapsed + MINUTES_A_DAY * is_overnight, 6)
        if not has_offsets:
            skipped = (
                by_the_clock - clock.real(start.minutes + by_the_clock) + clock.real(start.minutes)
            )
        elapsed = round(by_the_clock - skipped, 6)
        if elapsed < 0:
            sheet.fault(row, column, "its date is before the start's; correct one of them")
        elif duration not in (None, elapsed, by_the_clock):
            fault = f"it is {elapsed:g} min after the start, not the duration; correct one"
            sheet.fault(row, column, fault)
        elif is_overnight and duration is None:
            if elapsed > LONGEST_NIGHT_MINUTES:
                sheet.fault(
                    row, column, "it is before the start; correct it, or give the duration too"
                )
            else:
                sheet.read(row, column, partial(times.span_between, start.minutes, end.minutes))
        return elapsed if elapsed >= 0 else None


def check_bare_times(sheet: Sheet, *columns: str) -> None:
    """Refuse a column whose every plain number could also be HHMM, unless it is headed minutes."""
    for column in (
        it for it in columns if it in sheet and "min" not in word_key(sheet.heading(it))
    ):
        bare = [(row, it) for row in sheet.rows for it in times.bare_times(sheet.cell(row, column))]
        if bare and all(minutes % 100 < 60 for _, minutes in bare):
            row, minutes = bare[0]
            either = f"{minutes // 100:02}:{minutes % 100:02} or {format_clock(minutes)}"
            remedy = 'write times like 07:30, or add "(minutes)" to the heading'
            sheet.fault(row, column, f"{minutes} could be {either}; {remedy}")


def _read_start_and_end(cell: Cell) -> tuple[times.Moment, times.Moment | None]:
    try:
        return times.read_time(cell), None
    except ValueError:
        with suppress(ValueError):
            start, end = times.read_span(cell)
            return times.Moment(start), times.Moment(end)
        raise


def make_times_local(
    sheets: Mapping[str, Sheet], time_zone: str | None, calendar: Callable[[], Calendar]
) -> str | None:
    """In `time_zone`, or else at the visits' own offsets.

    If those change, it returns a time zone in which they do so. Only that gives real minutes.
    """

    def moment(cell: Cell) -> dt.datetime | None:
        with suppress(ValueError):
            if times.has_a_date(cell) and (time := times.read_time(cell)).offset is not None:
                return times.at_its_offset(time, calendar().is_day_first)
        return None

    # Those of the visits, or if they have none, of the first table that has.
    found = ((s, [*filter(None, map(moment, s.cells(*_COLUMNS)))]) for s in sheets.values())
    first, moments = next((each for each in found if each[1]), (sheets["visits"], []))
    offsets, inferred = {each.utcoffset() for each in moments}, None
    if time_zone is None and len(offsets) > 1 and (inferred := _zone_of(moments)) is None:
        _refuse_a_mixture(first, moment)
        return None
    zone: dt.tzinfo | None = moments[0].tzinfo if moments else None
    if name := time_zone or inferred:
        zone = ZoneInfo(name)
    elif offsets == {dt.timedelta()}:
        _check_all_are_utc(first, sheets.values())
    for sheet in sheets.values() if zone else ():
        for column in _COLUMNS:
            sheet.convert(
                column, lambda cell: at.astimezone(zone) if (at := moment(cell)) else cell
            )
    return inferred


def _zone_of(moments: Iterable[dt.datetime]) -> str | None:
    distinct = {(moment, moment.utcoffset()) for moment in moments}
    for name in dict.fromkeys((*_WELL_KNOWN, *time_zones())):
        if all(at.astimezone(ZoneInfo(name)).utcoffset() == offset for at, offset in distinct):
            return name
    return None


def _refuse_a_mixture(sheet: Sheet, moment: Callable[[Cell], dt.datetime | None]) -> None:
    cells = ((row, column) for row in sheet.rows for column in _COLUMNS)
    (first, column, theirs), *others = (
        (row, column, at) for row, column in cells if (at := moment(sheet.cell(row, column)))
    )
    shown = quote(as_text(sheet.cell(first, column)))
    row, column, _ = next(each for each in others if each[2].utcoffset() != theirs.utcoffset())
    fault = f"row {first.number} has another time zone, {shown}"
    sheet.fault(row, column, f"{fault}; set time_zone, or give every time in local time")


def _check_all_are_utc(sheet: Sheet, sheets: Iterable[Sheet]) -> None:
    """Other times beside those in UTC are most likely local."""
    columns = ("availability", "shift", "start", *_OF_HOURS, *WEEKDAYS)
    if any(
        cell and not as_text(cell).endswith(_IN_UTC) for s in sheets for cell in s.cells(*columns)
    ):
        why = ", since some are in UTC and others may be local; set time_zone, which may be UTC"
        sheet.unsettled("the times", why, "settings")
