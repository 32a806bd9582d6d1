"""When people work: from rows of the table of workers, or of the table of shifts."""

import datetime as dt
from collections.abc import Collection, Sequence
from functools import partial
from itertools import permutations, product

from wsrp_jax.formats.cells import choices, synonyms, times
from wsrp_jax.formats.cells.text import Cell, as_text, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import Fields, Readers, stopped_rows
from wsrp_jax.formats.instance.visit_times import check_bare_times
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import HOURS_COLUMNS, Calendar
from wsrp_jax.model.clock import MINUTES_A_DAY
from wsrp_jax.model.dates import WEEKDAYS, weekday_of

SHIFT_ENDS = ("available_from", "available_to")
STATUSES = ("status", "off", "active")
SPANS = ("availability", "shift")
_OFF = "off"

_Spans = list[list[float]]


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
            if cell is not None and _says_off(cell) and choices.says(cell, synonyms.ON_LEAVE):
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
    return not has_figures and (is_no or choices.says(cell, synonyms.AWAY))


def _read_availability(cell: Cell) -> _Spans | str:
    """No span stands for any time."""
    if word_key(cell) in (*synonyms.ALWAYS, "yes", "ja"):
        return []
    return _OFF if _says_off(cell) else times.read_spans(cell)
