"""Dates and weekdays, and the names of things that happen on one date."""

import datetime as dt
import re
from collections.abc import Sequence

from wsrp_jax.errors import InputError, quote

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MOST_DATES = len(WEEKDAYS)
A_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"

_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SUFFIX = re.compile(rf"(?<=.)@{A_DATE}\Z", re.DOTALL)


def dated(name: str, date: dt.date) -> str:
    return f"{name}@{date}"


def undated(name: str) -> str:
    return _SUFFIX.sub("", name)


def weekday_of(date: dt.date) -> str:
    return WEEKDAYS[date.weekday()]


def format_date(date: dt.date) -> str:
    """As "Thu 14 Jan", whatever the locale."""
    return f"{weekday_of(date).title()} {date.day} {_MONTHS[date.month - 1]}"


def from_to(first: dt.date, last: dt.date) -> tuple[dt.date, ...]:
    return tuple(map(dt.date.fromordinal, range(first.toordinal(), last.toordinal() + 1)))


def week_from(first: dt.date) -> tuple[dt.date, ...]:
    return from_to(first, first + min(dt.timedelta(MOST_DATES - 1), dt.date.max - first))


def parse_date(text: str) -> dt.date:
    try:
        return dt.datetime.strptime(text, "%Y-%m-%d").date()
    except (TypeError, ValueError):
        raise ValueError('write a date as "YYYY-MM-DD"') from None


def parse_weekdays(text: str) -> tuple[str, ...]:
    """From "mon; wed", "fri-mon" or "daily", in the order of `WEEKDAYS`."""
    chosen: set[int] = set()
    for item in filter(None, map(str.strip, re.split(r"[;,]", text.casefold()))):
        first, _, last = ("mon-sun" if item == "daily" else item).partition("-")
        start, stop = _weekday_number(first), _weekday_number(last or first)
        chosen.update((start + step) % 7 for step in range((stop - start) % 7 + 1))
    return tuple(WEEKDAYS[number] for number in sorted(chosen))


def parse_dates(text: str) -> tuple[dt.date, ...]:
    """From "2027-01-14", or "2027-01-11..2027-01-17"."""
    first, _, last = (part.strip() for part in text.partition(".."))
    ends = parse_date(first), parse_date(last or first)
    if not 0 <= (ends[1] - ends[0]).days < MOST_DATES:
        raise ValueError(f"give up to {MOST_DATES} dates in a row, with the earliest first")
    return from_to(*ends)


def chosen_dates(dates: str | None) -> tuple[dt.date, ...]:
    """From the option of that name."""
    try:
        return () if dates is None else parse_dates(str(dates))
    except ValueError as error:
        raise InputError(f"dates is {quote(str(dates))}; {error}") from None


def dates_named(text: str, among: Sequence[dt.date]) -> list[dt.date]:
    """Those that weekdays, dates or runs of them name. Each item must name one."""
    named: set[dt.date] = set()
    for item in map(str.strip, re.split(r"[;,]", text)):
        if re.match(A_DATE, item):
            found = set(among).intersection(parse_dates(item))
        else:
            found = {date for date in among if weekday_of(date) in parse_weekdays(item)}
        if not found:
            span = " to ".join(dict.fromkeys(map(str, (among[0], among[-1])))) if among else ""
            raise ValueError(f"the dates are {span}" if span else "the day has no date")
        named |= found
    return sorted(named)


def _weekday_number(word: str) -> int:
    for names in (WEEKDAYS, _FULL_NAMES):
        if word.strip() in names:
            return names.index(word.strip())
    raise ValueError('write weekdays like "mon; wed; fri", "mon-fri" or "daily"')
