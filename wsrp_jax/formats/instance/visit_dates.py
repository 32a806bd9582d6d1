"""The dates on which each row of visits is made, and those on which it is called off."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.formats.cells import synonyms, times
from wsrp_jax.formats.cells.dates import is_opaque, read_date, read_weekdays
from wsrp_jax.formats.cells.numbers import read_every_weeks
from wsrp_jax.formats.cells.text import Cell, as_text, folded, heading_key, word_key
from wsrp_jax.formats.containers.grid import CellGrid, Row
from wsrp_jax.formats.instance.context import Fields, stopped_rows
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import VISIT_COLUMNS, Calendar, When
from wsrp_jax.formats.tables.headers import IGNORE, Headings, toml_line
from wsrp_jax.formats.tables.name_matching import Spellings
from wsrp_jax.model.dates import from_to, undated, weekday_of
from wsrp_jax.model.validation import warn

_LONGEST_PAUSE = dt.timedelta(1000)


def start_date_as_a_bound(grid: CellGrid, headings: Headings) -> Mapping[str, str]:
    """In a care plan, Start Date is when a visit begins to repeat. In a list of calls it is a date.

    Returns the heading with that meaning, if it has it.
    """
    header, rows = grid.split_at_header(headings.is_heading) or (Row(0, []), [])
    starts = [at for at, c in enumerate(header.cells) if heading_key(c) in synonyms.FIRST_DATES]
    at = {headings.column(cell): at for at, cell in enumerate(header.cells) if at not in starts}
    if not starts or at.keys().isdisjoint(("days", "every_weeks")) or "first_date" in at:
        return {}

    def repeats(row: Row) -> bool:
        cells = {column: row.cell(index) for column, index in at.items()}
        first, days = read_date(row.cell(starts[0])), _weekdays(cells.get("days"))
        is_its_weekday = any(days == (weekday_of(date),) for date in first.readings)
        return (
            bool(days and not is_its_weekday)
            or (first.days_until(read_date(cells.get("end_date"))) or 0) > 1
            or word_key(cells.get("every_weeks")) not in ("", *synonyms.ONCE)
        )

    is_a_bound = "date" in at or any(map(repeats, rows))
    return {as_text(header.cell(starts[0])): "first_date"} if is_a_bound else {}


def _weekdays(cell: Cell) -> tuple[str, ...]:
    with suppress(ValueError):
        return read_weekdays(cell)
    return ()


class VisitDays:
    def __init__(
        self, sheet: Sheet, calendar: Calendar, *, known: Collection[dt.date], version: float
    ):
        """known: dates that the settings or the user have given."""
        self._sheet, self._calendar = sheet, calendar
        takes_a_number = "week" in heading_key(sheet.heading("every_weeks"))
        self._read_weeks = partial(read_every_weeks, takes_a_number=takes_a_number)
        self._when = {row.number: self._read_when(row) for row in sheet.rows}
        given = set(self._when.values()) - {None}
        patterns = [when for when in given if isinstance(when, tuple)]
        # In a day's export, one weekday on every row only says what day it is.
        is_meant = any(sheet.cells("first_date", "last_date", "except_dates", "every_weeks"))
        is_meant |= bool(known) and (version != 1 or any(sheet.cells("end_date")))
        is_meant |= any(weekday_of(date) not in days for date in known for days in patterns)
        self.is_week = len(given) > 1 or any(len(days) > 1 or is_meant for days in patterns)
        if not self.is_week:
            is_dated = calendar.is_settled and not patterns and None not in self._when.values()
            self._when = self._when if is_dated else {}
            self._check_one_day()
        self._check_repeats_with_a_date()

    @property
    def are_given(self) -> bool:
        return any(self._when.values())

    def repeats(self, row: Row) -> bool:
        return isinstance(self._when.get(row.number), tuple)

    def date_of(self, row: Row) -> dt.date | None:
        return when if isinstance(when := self._when.get(row.number), dt.date) else None

    def fields(self, row: Row) -> Fields:
        sheet, when, calendar = self._sheet, self._when.get(row.number), self._calendar
        if when is None and self.is_week:
            column = "days" if sheet.cell(row, "days") or "date" not in sheet else "date"
            sheet.fault(row, column, "write a date like 2027-01-31, or weekdays like mon-fri")
        if not isinstance(when, tuple):
            return {"date": when}
        last = "end_date" if sheet.cell(row, "last_date") is None else "last_date"
        is_open = word_key(sheet.cell(row, last)) in synonyms.NO_END
        if (weeks := sheet.read(row, "every_weeks", self._read_weeks)) == 0:
            sheet.fault(row, "every_weeks", "give a visit that is made once its date, and no days")
        return {
            "days": when,
            "first_date": sheet.read(row, "first_date", calendar.read),
            "last_date": None if is_open else sheet.read(row, last, calendar.read),
            "except_dates": sheet.read(row, "except_dates", calendar.read_several) or [],
            "every_weeks": weeks or None,
        }

    def _read_when(self, row: Row) -> When | None:
        """With no days of its own, it repeats as its frequency says, or on its first weekday."""
        sheet, frequency = self._sheet, self._sheet.cell(row, "every_weeks")
        when = self._calendar.when(sheet, row, VISIT_COLUMNS)
        is_once = word_key(frequency) in synonyms.ONCE
        if isinstance(when, dt.date) or (when and not is_once):
            return when
        if when is None and (days := _weekdays(frequency)):
            return days
        if (first := sheet.read(row, "first_date", self._calendar.read)) is None:
            return when
        return first if is_once or frequency is None else (weekday_of(first),)

    def _check_repeats_with_a_date(self) -> None:
        sheet = self._sheet

        def says_more(row: Row, column: str) -> bool:
            cell, date = sheet.cell(row, column), self.date_of(row)
            if cell is None or (date is None and self.is_week):
                return False
            if column == "days":
                return date is not None and _weekdays(cell) not in ((), (weekday_of(date),))
            if column == "first_date":
                return date is None
            return word_key(cell) not in synonyms.ONCE

        for column in ("days", "every_weeks", "first_date", "last_date", "except_dates"):
            if rows := [str(row.number) for row in sheet.rows if says_more(row, column)]:
                sheet.not_read(
                    f"the column {quote(heading := sheet.heading(column))}",
                    f" in row {listed(rows, 3)}, which is planned once; one that repeats has days "
                    "and a first_date, and no date",
                    toml_line(heading, IGNORE),
                )

    def _check_one_day(self) -> None:
        sheet = self._sheet
        for column in ("date", "days"):
            if cell := next(filter(is_opaque, sheet.cells(column)), None):
                why = (
                    f", which has {quote(as_text(cell))}; write dates like 2027-01-31, or weekdays"
                )
                sheet.drop(column, why, IGNORE)


class Cancellations:
    """Making one takes those rows out of the sheet."""

    def __init__(
        self, sheet: Sheet, days: VisitDays, customer: Callable[[Row], str | None]
    ) -> None:
        self._sheet, self._days, self._customer = sheet, days, customer
        columns = "status", "cancelled", "active"
        stopped = stopped_rows(sheet, columns, synonyms.CALLED_OFF, ("booked", "cancelled"))
        rows = {row.number: row for row in stopped}
        names = [as_text(sheet.cell(row, "id")) for row in rows.values()]
        self.ids = Spellings("cancelled visits", names)
        self._dates: dict[tuple[str, ...], list[dt.date]] = {}  # by each of `_series`
        for row in rows.values():
            for key in self._series(row):
                self._dates.setdefault(key, []).extend(self._dates_called_off(row))
        sheet.rows = [row for row in sheet.rows if row.number not in rows]
        pairs = zip(rows, names, strict=True)
        shown = listed((quote(name) if name else f"row {number}" for number, name in pairs), 20)
        if rows and not sheet.rows:
            raise InputError(
                f"{sheet.source}: every visit is cancelled ({shown}), so none is left to plan"
            )
        if rows:
            warn(sheet.source, f"leaving out the cancelled visits {shown}")

    def dates_of(self, row: Row) -> list[dt.date]:
        """Those on which a visit that repeats is called off."""
        return [date for key in self._series(row) for date in self._dates.get(key, ())]

    def _series(self, row: Row) -> list[tuple[str, ...]]:
        """What a cancelled row has in common with a repeating one: its id, or who and when."""
        cells = {
            name: self._sheet.cell(row, name)
            for name in ("id", "location", "name", "start", "windows")
        }
        whose = self._customer(row) or as_text(cells["location"] or cells["name"])
        call = folded(whose), times.clock_in(cells["start"] or cells["windows"])
        return [key for key in ((folded(undated(as_text(cells["id"]))),), call) if key[0]]

    def _dates_called_off(self, row: Row) -> list[dt.date]:
        """Its date, or those of a pause that has both its ends."""
        if date := self._days.date_of(row):
            return [date]
        pause = self._days.fields(row) if self._days.repeats(row) else {}
        first, last = pause.get("first_date"), pause.get("last_date")
        if not (first and last and last - first < _LONGEST_PAUSE):
            return []
        return [date for date in from_to(first, last) if weekday_of(date) in pause["days"]]
