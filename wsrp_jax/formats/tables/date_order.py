"""The dates that the rows of a file give, all read by one convention."""

import datetime as dt
from collections.abc import Collection, Iterable
from contextlib import suppress

from wsrp_jax.formats.cells.dates import Date, read_date, read_weekdays
from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.formats.cells.times import read_time
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.tables.columns import Sheet

When = dt.date | tuple[str, ...]  # a date, or weekdays

VISIT_COLUMNS = ("date", "start", "days")
HOURS_COLUMNS = ("day", "available_from")
_OF_TIMES = ("start", "available_from")


class Calendar:
    """01/02/2027 is read so as to bring the visits, and then the shifts, closest together."""

    def __init__(self, visits: Sheet, hours: Iterable[Sheet], known: Collection[dt.date]) -> None:
        """known: dates that the settings or the user have given."""
        of_visits = _dates_in(visits, VISIT_COLUMNS)
        of_hours = [date for sheet in hours for date in _dates_in(sheet, HOURS_COLUMNS)]

        def readings(dates: Iterable[Date], is_day_first: bool) -> list[dt.date]:
            return [*filter(None, (date.read(is_day_first) for date in dates))]

        def spread(is_day_first: bool) -> list[dt.timedelta]:
            first = readings(of_visits, is_day_first)
            extended = [*first, *known], [*first, *known, *readings(of_hours, is_day_first)]
            return [max(each) - min(each) for each in (first, *extended) if each]

        self._is_day_first = spread(True) <= spread(False)
        self.visit_dates = set(readings(of_visits, self._is_day_first))
        is_a_toss = spread(True) == spread(False) and len(self.visit_dates) == 1
        self.is_settled = not is_a_toss or self.visit_dates == set(readings(of_visits, False))

    def when(self, sheet: Sheet, row: Row, columns: Iterable[str]) -> When | None:
        """A row's date, or else its weekdays."""
        found = [(column, _date_in(sheet, row, column)) for column in columns]
        dates = [(at, on) for at, date in found if date and (on := date.read(self._is_day_first))]
        for column, date in dates[1:]:
            if date != dates[0][1]:
                sheet.fault(row, column, f"the row has another date, {dates[0][1]}; keep one")
        if dates:
            return dates[0][1]
        for column in (column for column in columns if column not in _OF_TIMES):
            with suppress(ValueError):
                return read_weekdays(sheet.cell(row, column))
        return None


def _dates_in(sheet: Sheet, columns: Iterable[str]) -> list[Date]:
    found = (_date_in(sheet, row, column) for column in columns for row in sheet.rows)
    return [*filter(None, found)]


def _date_in(sheet: Sheet, row: Row, column: str) -> Date | None:
    cell: Cell = sheet.cell(row, column)
    with suppress(ValueError):
        if cell is not None:
            return read_time(cell).date if column in _OF_TIMES else read_date(cell)
    return None
