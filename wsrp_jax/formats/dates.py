"""Dates in cells, and the rule that a day has only one."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from wsrp_jax.formats.cells import Cell, as_text, word_key
from wsrp_jax.formats.vocabulary import WEEKDAYS

_FIGURES = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})[-/.]([0-9]{1,4})(?:[t, ].*)?")
_WITH_A_MONTH_NAME = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")


class Date(NamedTuple):
    """01/02/2027 has two readings."""

    shown: str
    day_first: dt.date | None = None
    month_first: dt.date | None = None

    @property
    def readings(self) -> set[dt.date]:
        return {date for date in (self.day_first, self.month_first) if date}

    def could_be(self, other: "Date") -> bool:
        if self.readings and other.readings:
            return not self.readings.isdisjoint(other.readings)
        # Text that is no date says nothing against one that is.
        return self.shown.casefold() == other.shown.casefold() or self.readings != other.readings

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
    if (weekday := re.match(r"([a-z]+)[.,]* ", text)) and weekday[1] in WEEKDAYS:
        text = text[weekday.end() :]
    if figures := _FIGURES.fullmatch(text):
        first, second, third = (int(figures[group]) for group in (1, 3, 4))
        if len(figures[1]) == 4:
            return Date(shown, *[_date(first, second, third)] * 2)
        year = third + 2000 * (third < 100)
        day_first = _date(year, second, first)
        return Date(
            shown, day_first, day_first if figures[2] == "." else _date(year, first, second)
        )
    plain = " ".join(re.sub(r"(?<=[0-9])(st|nd|rd|th)|[-,.]", " ", text).split())
    for form in _WITH_A_MONTH_NAME:
        with suppress(ValueError):
            return Date(shown, *[dt.datetime.strptime(plain, form).date()] * 2)
    return Date(shown)


def read_weekdays(cell: Cell) -> frozenset[int | str]:
    """Those that it names. A day's number, or a date, stands for itself."""
    text = word_key(cell)
    if named := {WEEKDAYS[word] for word in re.findall(r"[a-z]+", text) if word in WEEKDAYS}:
        return frozenset(named)
    if text.isdigit() or read_date(cell).readings:
        return frozenset([text])
    raise ValueError("write a weekday")


def _date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None
