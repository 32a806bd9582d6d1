"""The dates that the rows of a file give, all read by one convention."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from wsrp_jax.formats.cells.dates import Date, read_date, read_weekdays
from wsrp_jax.formats.cells.text import Cell, read_names
from wsrp_jax.formats.cells.times import read_time
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.model.dates import from_to

When = dt.date | tuple[str, ...]  # a date, or weekdays

VISIT_COLUMNS = ("date", "start", "days")
HOURS_COLUMNS = ("day", "available_from")
_OF_TIMES = ("start", "available_from")
_OF_DATES = ("first_date", "last_date", "except_dates", "end_date", "from", "to")
_RANGE = re.compile(r" ?(?:\.\.| (?:to|bis|[-\u2010-\u2015]) ) ?")
_MOST_IN_A_RANGE = 1000


class Calendar:
    """01/02/2027 is read in the order that the settings give, or that a 13/01/2027 shows.

    Failing those, it is read so as to bring the visits, and then the shifts, closest together.
    """

    def __init__(
        self,
        visits: Sheet,
        others: Sequence[Sheet],
        known: Collection[dt.date],
        is_day_first: bool | None = None,
    ) -> None:
        """known: dates that the settings or the user have given."""
        hours = [sheet for sheet in others if sheet.table != "absences"]
        of_visits = _dates_in(visits, VISIT_COLUMNS)
        of_hours = [date for sheet in hours for date in _dates_in(sheet, HOURS_COLUMNS)]

        def readings(dates: Iterable[Date], is_day_first: bool) -> list[dt.date]:
            return [*filter(None, (date.read(is_day_first) for date in dates))]

        def spread(is_day_first: bool) -> list[dt.timedelta]:
            first = readings(of_visits, is_day_first)
            extended = [*first, *known], [*first, *known, *readings(of_hours, is_day_first)]
            return [max(each) - min(each) for each in (first, *extended) if each]

        if is_day_first is None:
            is_day_first = _order_shown([visits, *others], [*of_visits, *of_hours])
        self._is_order_known = is_day_first is not None or spread(True) != spread(False)
        self.is_day_first = spread(True) <= spread(False) if is_day_first is None else is_day_first
        self.visit_dates = set(readings(of_visits, self.is_day_first))
        is_a_toss = not self._is_order_known and len(self.visit_dates) == 1
        self.is_settled = not is_a_toss or self.visit_dates == set(readings(of_visits, False))

    def settle(self, date: Date) -> dt.date:
        """One that need not be near the others, so that their order must be known."""
        if len(date.readings) > 1 and not self._is_order_known:
            either = " or ".join(f"{each.day} {each:%B}" for each in sorted(date.readings))
            raise ValueError(
                f'it could be {either}; write it like 2027-01-31, or set date_order to "day first" '
                'or "month first"'
            )
        if (settled := date.read(self.is_day_first)) is None:
            raise ValueError("write a date like 2027-01-31")
        return settled

    def read(self, cell: Cell) -> dt.date:
        return self.settle(read_date(cell))

    def read_several(self, cell: Cell) -> list[dt.date]:
        """Dates, and runs of them, with semicolons between."""
        dates = list[dt.date]()
        for ends in _items(cell):
            first, last = self.read(ends[0]), self.read(ends[-1])
            if len(ends) > 2 or not 0 <= (last - first).days < _MOST_IN_A_RANGE:
                raise ValueError("write a run of dates like 2027-01-04..2027-01-17")
            dates += from_to(first, last)
        return dates

    def when(self, sheet: Sheet, row: Row, columns: Iterable[str]) -> When | None:
        """A row's date, or else its weekdays."""
        found = [(column, _date_in(sheet, row, column)) for column in columns]
        dates = [(at, on) for at, date in found if date and (on := date.read(self.is_day_first))]
        for column, date in dates[1:]:
            if date != dates[0][1]:
                sheet.fault(row, column, f"the row has another date, {dates[0][1]}; keep one")
        if dates:
            return dates[0][1]
        for column in (column for column in columns if column not in _OF_TIMES):
            with suppress(ValueError):
                return read_weekdays(sheet.cell(row, column))
        return None


def _items(cell: Cell) -> list[list[Cell]]:
    """Each as its one date, or its two ends."""
    if not isinstance(cell, str):
        return [[cell]]
    return [_RANGE.split(item) for item in read_names(cell)]


def _order_shown(sheets: Iterable[Sheet], dates: Iterable[Date]) -> bool | None:
    """Whether the day comes first, if those that can be read only one way agree on it."""
    cells = {cell for sheet in sheets for cell in sheet.cells(*_OF_DATES) if isinstance(cell, str)}
    others = (read_date(end) for cell in cells for ends in _items(cell) for end in ends)
    orders = {
        date.day_first is not None
        for date in (*dates, *others)
        if (date.day_first is None) != (date.month_first is None)
    }
    return orders.pop() if len(orders) == 1 else None


def _dates_in(sheet: Sheet, columns: Iterable[str]) -> list[Date]:
    found = (_date_in(sheet, row, column) for column in columns for row in sheet.rows)
    return [*filter(None, found)]


def _date_in(sheet: Sheet, row: Row, column: str) -> Date | None:
    cell: Cell = sheet.cell(row, column)
    with suppress(ValueError):
        if cell is not None:
            return read_time(cell).date if column in _OF_TIMES else read_date(cell)
    return None
