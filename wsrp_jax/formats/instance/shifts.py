"""When people work and are away: from the tables of workers, of shifts and of absences."""

import datetime as dt
from collections.abc import Collection, Sequence
from functools import partial
from itertools import permutations, product
from pathlib import Path

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import numbers, synonyms, times
from wsrp_jax.formats.cells.dates import read_date
from wsrp_jax.formats.cells.numbers import says
from wsrp_jax.formats.cells.text import Cell, as_text, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import Fields, NamedWorkers, Readers, Reading, stopped_rows
from wsrp_jax.formats.instance.visit_times import check_bare_times
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import HOURS_COLUMNS, Calendar
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import WEEKDAYS, weekday_of
from wsrp_jax.model.validation import warn

SHIFT_ENDS = ("available_from", "available_to")
STATUSES = ("status", "off", "active")
SPANS = ("availability", "shift")
_OFF = "off"

_Spans = list[list[float]]

_End = tuple[dt.date | None, float | None]  # with its time, in minutes
_GRANTED = synonyms.GRANTED | synonyms.GOING_AHEAD | synonyms.YES | synonyms.ON_LEAVE


class HoursRows:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._readers: Readers = {
            "availability": _read_availability,
            "shift": lambda cell: _OFF if _says_off(cell) else times.read_span(cell),
        }
        away = stopped_rows(sheet, STATUSES, synonyms.AWAY, ("off", "working"))
        self._away = {row.number for row in away}
        check_bare_times(sheet, *SPANS, *SHIFT_ENDS, *WEEKDAYS)

    @property
    def has_shift_times(self) -> bool:
        """Whether availability comes as the start and end of a shift, as in a rostering export."""
        return any(column in self._sheet for column in SHIFT_ENDS)

    @property
    def has_weekday_hours(self) -> bool:
        return any(any(map(str.isdigit, word_key(cell))) for cell in self._sheet.cells(*WEEKDAYS))

    def leave(
        self, rows: Sequence[Row], calendar: Calendar, dates: Collection[dt.date]
    ) -> dict[dt.date, str]:
        """The dates on which one worker's rows say such as "sick", with the word for it."""
        sheet, found = self._sheet, dict[dt.date, str]()
        for row, column in product(rows, (*WEEKDAYS, "status", *SPANS, *SHIFT_ENDS)):
            cell = sheet.cell(row, column)
            if cell is not None and _says_off(cell) and numbers.says(cell, synonyms.ON_LEAVE):
                when = (column,) if column in WEEKDAYS else calendar.when(sheet, row, HOURS_COLUMNS)
                days = when if isinstance(when, tuple) else ()
                found |= {on: as_text(cell) for on in dates if on == when or weekday_of(on) in days}
        return found

    def is_usually_off(self, row: Row) -> bool:
        """By a plain off for their usual hours, which their hours for any day stand over."""
        cells = (self._sheet.cell(row, column) for column in (*SPANS, *SHIFT_ENDS))
        return row.number not in self._away and any(word_key(it) in ("off", "frei") for it in cells)

    def is_a_night(self, row: Row) -> bool:
        hours = self._read(row)
        spans = [*(hours["availability"] or ()), *filter(None, [hours["shift"]])]
        return any(end < start or end > MINUTES_A_DAY for start, end in spans)

    def by_day(self, rows: Sequence[Row], calendar: Calendar) -> dict[str | None, Fields]:
        """One worker's hours by date or weekday. Those of rows that give neither are under None."""
        rows_of: dict[str | None, list[Row]] = {}
        for row in rows:
            when = calendar.when(self._sheet, row, HOURS_COLUMNS)
            if when is None and self._sheet.cell(row, "day") is not None:
                self._sheet.fault(
                    row, "day", "write a date like 2027-01-31, or weekdays like mon-fri"
                )
            for key in [str(when)] if isinstance(when, dt.date) else when or [None]:
                rows_of.setdefault(key, []).append(row)
        return {key: self.read(theirs) for key, theirs in rows_of.items()}

    def by_column(self, row: Row, *, has_usual_hours: bool) -> dict[str | None, Fields]:
        """From a column for each weekday. Without usual hours, a gap in the row is a day off."""
        sheet = self._sheet
        cells = {day: sheet.read(row, day, _read_a_weekday) for day in WEEKDAYS}
        is_off_unless_said = not has_usual_hours and any(
            hours is not None and not hours.get("off") for hours in cells.values()
        )
        gap = {"off": True} if is_off_unless_said else {}
        by_day = ((day, gap if hours is None else hours) for day, hours in cells.items())
        return {day: hours for day, hours in by_day if hours}

    def read(self, rows: Sequence[Row]) -> Fields:
        """As the fields of `Hours`. Several rows make a split shift."""
        each = [self._read(row) for row in rows]
        at_work = [(row, hours) for row, hours in zip(rows, each, strict=True) if not hours["off"]]
        self._check_absences([*zip(rows, each, strict=True)])
        if len(at_work) < 2:
            return at_work[0][1] if at_work else each[0]
        (first, fields), spans = at_work[0], list[list[float]]()
        for row, hours in at_work:
            spans += hours["availability"] or []
            if hours["shift"] != fields["shift"]:
                self._sheet.fault(row, "shift", f"row {first.number} gives them another; keep one")
        return fields | {"availability": spans or fields["availability"]}

    def _check_absences(self, rows: Sequence[tuple[Row, Fields]]) -> None:
        """One shift of a date may be called off and another stand, but not the same hours."""
        for (row, away), (other, hours) in permutations(rows, 2):
            if away["off"] and not hours["off"] and _overlap(away, hours):
                said = (*STATUSES, *SPANS, *SHIFT_ENDS)
                column = next(name for name in said if self._sheet.cell(row, name) is not None)
                self._sheet.fault(row, column, f"row {other.number} has them at work; keep one")

    def _read(self, row: Row) -> Fields:
        sheet = self._sheet
        fields = {name: sheet.read(row, name, reader) for name, reader in self._readers.items()}
        if shift := self._shift_times(row):
            if not sheet.is_filled(row, "availability"):  # A default gives way to the shift.
                fields["availability"] = None
            if _OFF not in (shift, fields["availability"]) and fields["availability"] not in (
                None,
                [],
                shift,
            ):
                sheet.fault(row, "availability", "the shift's times differ; keep one of them")
            fields["availability"] = _OFF if fields["availability"] == _OFF else shift
        is_off = row.number in self._away or _OFF in fields.values()
        is_said = is_off or any(sheet.cell(row, column) is not None for column in STATUSES)
        spans = {column: None if value == _OFF else value for column, value in fields.items()}
        return spans | {"off": is_off if is_said else None}

    def _shift_times(self, row: Row) -> _Spans | str:
        sheet = self._sheet
        start, end = (sheet.cell(row, column) for column in SHIFT_ENDS)
        if _says_off(start) or _says_off(end):
            return _OFF
        if (start is None) != (end is None):
            sheet.fault(row, SHIFT_ENDS[end is None], "give the shift both a start and an end")
        opens, closes = (sheet.read(row, column, times.read_time) for column in SHIFT_ENDS)
        if not (opens and closes):
            return []
        if opens.date and closes.date and (days := opens.date.days_until(closes.date)) is not None:
            if days < 0 or days > 1 or not (opens.minutes or closes.minutes):
                remedy = "write 00:00-24:00 for a whole day, or put leave in a table of absences"
                sheet.fault(row, "available_to", f"these are dates, and not one shift; {remedy}")
                return []
            if days:
                return [[opens.minutes, closes.minutes + MINUTES_A_DAY]]
        span = partial(times.span_between, opens.minutes, closes.minutes)
        return [*filter(None, [sheet.read(row, "available_to", span)])]


def _overlap(*rows: Fields) -> bool:
    """Whether two rows' hours do. A row that gives none stands for the whole date."""
    spans = [row["availability"] or [*filter(None, [row["shift"]])] for row in rows]
    return not all(spans) or any(a[0] < b[1] and b[0] < a[1] for a, b in product(*spans))


def _read_a_weekday(cell: Cell) -> Fields:
    """A yes leaves the usual hours as they are."""
    if word_key(cell) in synonyms.YES:
        return {}
    hours = _OFF if word_key(cell) in synonyms.NO else _read_availability(cell)
    return {"off": True} if hours == _OFF else {"availability": hours}


def _says_off(cell: Cell) -> bool:
    """Not if it has times too, as in "7-14, off at 2"."""
    has_figures = any(map(str.isdigit, word_key(cell)))
    is_no = word_key(cell) in ("no", "nein")
    return not has_figures and (is_no or numbers.says(cell, synonyms.AWAY))


def _read_availability(cell: Cell) -> _Spans | str:
    """No span stands for any time."""
    if word_key(cell) in (*synonyms.ALWAYS, "yes", "ja"):
        return []
    return _OFF if _says_off(cell) else times.read_spans(cell)


def read_absences(sheet: Sheet, reading: Reading, calendar: Calendar) -> None:
    workers, refused, unknown = NamedWorkers(sheet, reading), [], []
    title = Path(sheet.source.rpartition(", sheet ")[2].strip('"')).stem
    usual_kind = "Sickness" if word_key(title) in synonyms.SICK else None
    for row in sheet.rows:
        status = sheet.cell(row, "status")
        if says(status, synonyms.NOT_GRANTED) or word_key(status) in synonyms.NO:
            refused.append(str(row.number))
            continue
        if status is not None and word_key(status) not in _GRANTED:
            unknown.append(status)
        whose = "worker" if sheet.cell(row, "worker") or "name" not in sheet else "name"
        if sheet.cell(row, whose) is None:
            sheet.fault(row, whose, "say whose absence it is")
        names, ends = sheet.read(row, whose, workers.find_all), _ends(sheet, row, calendar)
        for who in (names or ()) if ends else ():
            fields = {"worker": who, **ends, "kind": sheet.text(row, "kind") or usual_kind}
            reading.add("absences", fields, sheet.place(row))
    sheet.not_understood("status", unknown, "approved", "declined")
    if refused:
        warn(sheet.source, f"leaving out row {listed(refused)}, which was not granted")


def _ends(sheet: Sheet, row: Row, calendar: Calendar) -> dict[str, dt.date | None]:
    """Empty after a fault."""
    date = sheet.read(row, "date", calendar.read)
    (first, start), (last, end) = (_end(sheet, row, side, calendar) for side in ("from", "to"))
    if (first := first or date) is None:
        given = [cell for column in ("date", "from") if (cell := sheet.cell(row, column))]
        if not any(read_date(cell).readings for cell in given) and (start is not None or not given):
            sheet.fault(row, "from" if "from" in sheet else "date", "give the absence its date")
        return {}
    if last is None and end is not None:
        last = first + dt.timedelta(end < (start or 0))
    elif last is None and as_text(sheet.cell(row, "length")) not in ("", "1"):
        sheet.fault(row, "length", "give the date or the time at which the absence ends, as to")
    elif "to" in sheet and date is None and sheet.cell(row, "to") is None:
        last = _end_of_an_open_absence(sheet, row)
    return {"from": _at(first, start), "to": last and _at(last, end)}


def _end(sheet: Sheet, row: Row, side: str, calendar: Calendar) -> _End:
    date, minutes = sheet.read(row, side, partial(_read_end, calendar)) or (None, None)
    time = sheet.read(row, f"{side}_time", times.read_time)
    return date, time.minutes if time else minutes


def _read_end(calendar: Calendar, cell: Cell) -> _End:
    if read_date(cell).readings and not times.has_a_date(cell):
        return calendar.read(cell), None
    try:
        moment = times.read_time(cell)
    except ValueError:
        moment = None
    if moment is None or moment.is_bare:
        raise ValueError("write a date like 2027-01-31, with a time like 13:00 if need be")
    return moment.date and calendar.settle(moment.date), moment.minutes


def _at(date: dt.date, minutes: float | None) -> dt.date:
    if not minutes or MINUTES_A_DAY - 1 <= minutes <= MINUTES_A_DAY:
        return date
    return dt.datetime.combine(date, dt.time()) + dt.timedelta(minutes=round(minutes))


def _end_of_an_open_absence(sheet: Sheet, row: Row) -> dt.date | None:
    """Nobody knows when sickness will end. Other leave could be for a day, or for longer."""
    if not says(sheet.cell(row, "kind"), synonyms.SICK):
        sheet.fault(row, "to", "give its last date, which for one day is its first")
        return None
    who = quote(sheet.text(row, "name") or sheet.text(row, "worker"))
    warn(sheet.place(row, "to"), f"is empty, so {who} is taken to be sick until further notice")
    return dt.date.max
