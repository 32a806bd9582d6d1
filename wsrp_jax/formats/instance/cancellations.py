"""The rows of visits that are called off, and the dates that they take from a repeating one."""

import datetime as dt
from collections.abc import Callable

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.formats.cells import synonyms, times
from wsrp_jax.formats.cells.text import as_text, folded
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import stopped_rows
from wsrp_jax.formats.instance.visit_dates import VisitDays
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.name_matching import Spellings
from wsrp_jax.model.dates import from_to, undated, weekday_of
from wsrp_jax.model.validation import warn

_LONGEST_PAUSE = dt.timedelta(1000)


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
