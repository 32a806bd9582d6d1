"""The date or the weekdays of each row of visits."""

import datetime as dt

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.dates import is_opaque
from wsrp_jax.formats.cells.text import as_text, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import Fields
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import VISIT_COLUMNS, Calendar


class VisitDays:
    def __init__(self, sheet: Sheet, calendar: Calendar, *, has_a_first_date: bool, version: float):
        self._sheet = sheet
        self._when = {row.number: calendar.when(sheet, row, VISIT_COLUMNS) for row in sheet.rows}
        given = set(self._when.values()) - {None}
        patterns = [when for when in given if isinstance(when, tuple)]
        # In a day's export, one weekday on every row only says what day it is.
        repeats = has_a_first_date and any(len(days) > 1 or version != 1 for days in patterns)
        self.is_week = len(given) > 1 or repeats
        if not self.is_week:
            is_dated = calendar.is_settled and not patterns and None not in self._when.values()
            self._when = self._when if is_dated else {}
            self._check_one_day()

    @property
    def are_given(self) -> bool:
        return any(self._when.values())

    def date_of(self, row: Row) -> dt.date | None:
        return when if isinstance(when := self._when.get(row.number), dt.date) else None

    def fields(self, row: Row) -> Fields:
        sheet, when = self._sheet, self._when.get(row.number)
        if when is None and self.is_week:
            column = "days" if sheet.cell(row, "days") or "date" not in sheet else "date"
            sheet.fault(row, column, "write a date like 2027-01-31, or weekdays like mon-fri")
        return {"days" if isinstance(when, tuple) else "date": when}

    def _check_one_day(self) -> None:
        """Text that cannot be read as a date, such as "Day 2", must at least be all alike."""
        sheet = self._sheet
        for column in ("date", "days"):
            rows = [row for row in sheet.rows if is_opaque(sheet.cell(row, column))]
            for row in rows[1:]:
                theirs = sheet.cell(rows[0], column)
                if word_key(theirs) != word_key(sheet.cell(row, column)):
                    other = f"row {rows[0].number} has another day, {quote(as_text(theirs))}"
                    sheet.fault(row, column, f"{other}; write dates like 2027-01-31")
