"""Dates and weekdays in cells."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from wsrp_jax.formats.cells.synonyms import RUNS_OF_DAYS, WEEKDAYS
from wsrp_jax.formats.cells.text import Cell, as_text, word_key
from wsrp_jax.model import dates

_FIGURES = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})[-/.]([0-9]{1,4})(?:[t, ].*)?")
_THROUGH = r" ?(?:[-\u2010-\u2015]|\b(?:to|bis)\b) ?"
_BETWEEN_DAYS = r"(?:[\s;,/&+]|\b(?:and|und)\b)+"
_WITH_A_MONTH_NAME = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
MAC_EPOCH, WINDOWS_EPOCH = dt.datetime(1904, 1, 1), dt.datetime(1899, 12, 30)  # Excel's day 0
# A spreadsheet's own numbers for the dates from 2000 to 2099, which a cell with no format shows.
_SERIALS = range(36526, 73051)


class Date(NamedTuple):
    """01/02/2027 has two readings."""

    shown: str
    day_first: dt.date | None = None
    month_first: dt.date | None = None

    @property
    def readings(self) -> set[dt.date]:
        return {date for date in (self.day_first, self.month_first) if date}

    def read(self, is_day_first: bool) -> dt.date | None:
        """By the other convention, if it is no date by this one."""
        first, second = self[1:] if is_day_first else self[:0:-1]
        return first or second

    def days_until(self, other: "Date") -> int | None:
        """By the reading that puts them closer."""
        spans = [(b - a).days for a, b in zip(self[1:], other[1:], strict=True) if a and b]
        return min(spans, key=abs, default=None)


def read_date(cell: Cell) -> Date:
    """With no readings, if it is in no form that is known."""
    if isinstance(cell, dt.date):
        date = dt.date(cell.year, cell.month, cell.day)
        return Date(date.isoformat(), date, date)
    shown, text = as_text(cell), word_key(cell)
    if (serial := re.fullmatch(r"([0-9]{5})(?:[.,]0+)?", text)) and int(serial[1]) in _SERIALS:
        return Date(shown, *[WINDOWS_EPOCH.date() + dt.timedelta(int(serial[1]))] * 2)
    if (weekday := re.match(r"([a-z]+)[.,]* ", text)) and weekday[1] in WEEKDAYS:
        text = text[weekday.end() :]
    if figures := _FIGURES.fullmatch(text):
        first, second, third = (int(figures[group]) for group in (1, 3, 4))
        if len(figures[1]) == 4:
            return Date(shown, *[_date(first, second, third)] * 2)
        year = third + 2000 * (third < 100)
        day_first = _date(year, second, first)
        month_first = day_first if figures[2] == "." else _date(year, first, second)
        return Date(shown, day_first, month_first)
    text = re.sub(r"(?<=[ -][0-9]{4}),? [0-9].*", "", text)  # its time
    plain = " ".join(re.sub(r"(?<=[0-9])(st|nd|rd|th)|[-,.]", " ", text).split())
    for form in _WITH_A_MONTH_NAME:
        with suppress(ValueError):
            return Date(shown, *[dt.datetime.strptime(plain, form).date()] * 2)
    return Date(shown)


def read_weekdays(cell: Cell) -> tuple[str, ...]:
    """Such as "Mon, Wed", "Mo bis Fr" or "daily"."""
    text = re.sub(_THROUGH, "-", RUNS_OF_DAYS.get(word_key(cell), word_key(cell)).replace(".", ""))
    items = [item.split("-") for item in re.split(_BETWEEN_DAYS, text) if item]
    if not items or any(word not in WEEKDAYS for item in items for word in item):
        raise ValueError("write weekdays like mon; wed, or mon-fri, or daily")
    names = ("-".join(dates.WEEKDAYS[WEEKDAYS[word]] for word in item) for item in items)
    return dates.parse_weekdays(";".join(names))


def is_opaque(cell: Cell) -> bool:
    """Whether it has something that is neither a date nor weekdays."""
    with suppress(ValueError):
        return not read_weekdays(cell)
    return cell is not None and not read_date(cell).readings


def _date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None
