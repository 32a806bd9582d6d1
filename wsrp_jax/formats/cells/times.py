"""Times, lengths of time and spans in cells, all as minutes."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from wsrp_jax.formats.cells.dates import Date, read_date
from wsrp_jax.formats.cells.numbers import read_number
from wsrp_jax.formats.cells.text import Cell, as_text, folded, read_names
from wsrp_jax.model.clock import MINUTES_A_DAY, format_clock, reads_as_afternoon

_CLOCK = re.compile(r"([0-9]{1,2}) ?[:h] ?([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
# 0.25 may be a quarter of a day, as a spreadsheet holds 06:00.
_DOTTED = re.compile(r"(00|0?[1-9]|1[0-9]|2[0-4]|0(?=\.00))\.([0-5][0-9])")
_O_CLOCK = re.compile(r"([0-9]{1,2})(?:[.:]([0-5][0-9]))? ?(?:uhr|o'clock)")
_TWELVE_HOUR = re.compile(r"([0-9]{1,2})(?:[:.]([0-5][0-9])(?::([0-5][0-9]))?)? ?([ap])\.? ?m?\.?")
_DATED = re.compile(
    r"([0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}"
    r"|(?:[0-9]{1,2}[a-z]{0,2}[ -][a-z]{3,9}|[a-z]{3,9} [0-9]{1,2}[a-z]{0,2}),?[ -][0-9]{4})"
    r"(?:t|,? )(.+?) ?(z|utc|[+-][0-9:]{4,5})?"
)
_LENGTH = re.compile(
    r"(?:([0-9.,]+) ?(?:h(?:ours?|rs?)?|std|stunden?)\.?)? ?"
    r"(?:([0-9][0-9.,e+-]*) ?(m(?:in(?:ute[sn]?|s)?)?\.?)?)?"
)
_ISO_LENGTH = re.compile(
    "p(?=t?[0-9])(?:{0}d)?(?:t(?:{0}h)?(?:{0}m)?(?:{0}s)?)?".format("([0-9]+(?:[.,][0-9]+)?)")
)
_LONG_CLOCK = re.compile(r"([0-9]+):([0-5][0-9])(?::([0-5][0-9]))?(?: ?(?:h|std\.?))?")
_TO = re.compile(r" ?(?:(?<!e)-|[\u2010-\u2015\u2212]|\b(?:to|bis)\b) ?")
_AND = re.compile(r" ?(?:[/&]|\b(?:and|und)\b) ?")
_NAMED = {"noon": 720, "midday": 720, "mittag": 720, "midnight": 0, "mitternacht": 0}
_EXCEL_DAY_ZERO = dt.datetime(1899, 12, 31)


class Moment(NamedTuple):
    minutes: float
    date: Date | None = None
    offset: float | None = None  # minutes ahead of UTC
    is_bare: bool = False  # a plain number, which its author may have meant as HHMM


def read_time(cell: Cell) -> Moment:
    if _is_dated(cell):
        zone = cell.utcoffset()
        offset = None if zone is None else zone.total_seconds() / 60
        return Moment(_minutes_of(cell.time()), read_date(cell), offset)
    if isinstance(cell, dt.datetime | dt.time | dt.timedelta):
        return Moment(_minutes_of(cell))
    text = folded(as_text(cell))
    if dated := _DATED.fullmatch(text):
        return Moment(_read_clock(dated[2]), read_date(dated[1]), _read_offset(dated[3]))
    if re.fullmatch(r"0|[1-9][0-9]*", text) and not 0 < int(text[:9]) <= 24:
        return Moment(float(text), is_bare=text != "0")
    if re.fullmatch(r"[0-9]*[.,]?[0-9]+", text) and not _DOTTED.fullmatch(text):
        raise ValueError("it could be a time of day or a number of minutes; write it like 07:30")
    return Moment(_read_clock(text))


def has_a_date(cell: Cell) -> bool:
    return _is_dated(cell) or _DATED.fullmatch(folded(as_text(cell))) is not None


def clock_in(cell: Cell) -> str:
    """The cell's time as HH:MM, or else its text."""
    with suppress(ValueError):
        return format_clock(read_time(cell).minutes)
    return as_text(cell)


def at_its_offset(moment: Moment, is_day_first: bool = True) -> dt.datetime | None:
    """If it has both a date and an offset from UTC."""
    date = moment.date and moment.date.read(is_day_first)
    if not date or moment.offset is None or abs(moment.offset) >= MINUTES_A_DAY:
        return None
    zone = dt.timezone(dt.timedelta(minutes=moment.offset))
    return dt.datetime.combine(date, dt.time(), zone) + dt.timedelta(minutes=moment.minutes)


def bare_times(cell: Cell) -> list[float]:
    """The plain numbers among a cell's times or spans, which are read as minutes."""
    ends = (end for span in re.split(r"[;,\n]", as_text(cell)) for end in _TO.split(span.strip()))
    return [
        int(end)
        for end in ends
        if re.fullmatch(r"[1-9][0-9]{1,8}", end) and int(end) > 24 and not has_a_date(cell)
    ]


def read_length(cell: Cell, mark: str | None, unit: float = 1.0) -> float:
    """45, 0:45, 45 min, 1h30 or 1.5 hours.

    mark: the table's decimal mark, if known. unit: the minutes in a plain number's.
    """
    if _is_dated(cell):
        raise ValueError("it is a date, not a length of time; write it like 45 min or 0:45")
    if isinstance(cell, dt.datetime | dt.time | dt.timedelta):
        return _minutes_of(cell)
    text = folded(as_text(cell))
    if iso := _ISO_LENGTH.fullmatch(text):
        days, hours, minutes, seconds = (float(n.replace(",", ".")) for n in iso.groups("0"))
        return round(MINUTES_A_DAY * days + 60 * hours + minutes + seconds / 60, 6)
    if clock := _LONG_CLOCK.fullmatch(text):
        return 60 * int(clock[1]) + int(clock[2]) + int(clock[3] or 0) / 60
    if (parts := _LENGTH.fullmatch(text)) and (parts[1] or parts[3]):
        return round(60 * read_number(parts[1] or 0, mark), 6) + read_number(parts[2] or 0, mark)
    try:
        read_number(cell, ".")
    except ValueError:
        raise ValueError("write it like 45, 45 min or 0:45") from None
    number = read_number(cell, mark, is_usually_whole=unit <= 1)
    return number if unit == 1 else round(number * unit, 6)


def read_spans(cell: Cell) -> list[list[float]]:
    """07:00-11:00; 16:00-22:30"""
    spans = []
    for span in (part for item in read_names(cell) for part in _AND.split(folded(item))):
        ends = _TO.split(span)
        if len(ends) != 2:
            raise ValueError("write each span like 07:00-11:00, with a semicolon between them")
        if (
            _TWELVE_HOUR.fullmatch(ends[1])
            and not _TWELVE_HOUR.fullmatch(ends[0])
            and ends[0] not in _NAMED
        ):
            raise ValueError("only one end of a span has am or pm; give it to both")
        if re.fullmatch(r"(1?[0-9]|2[0-4]|0[0-9]) (1?[0-9]|2[0-4]|0[0-9]|.*uhr)", " ".join(ends)):
            ends = [f"{end}:00" if end.isdigit() else end for end in ends]  # 7-14 is in hours.
        start, end = (read_time(end).minutes for end in ends)
        spans.append(span_between(start, end, ends[1]))
    return spans


def span_between(start: float, end: float, end_cell: Cell) -> list[float]:
    """Refuses 7:00-2:00, whose end is on a 12-hour clock. One of 02:00 or 2 am is meant."""
    is_terse = re.fullmatch(r"[1-9][0-9]?([:.][0-9]{2})+", as_text(end_cell))
    if (is_terse or isinstance(end_cell, dt.time)) and reads_as_afternoon(start, end):
        afternoon, next_day = (format_clock(end + MINUTES_A_DAY * days) for days in (0.5, 1))
        raise ValueError(
            f"it ends before it starts; write {afternoon} for the afternoon, or {next_day} for the "
            "next morning"
        )
    return [start, end]


def read_span(cell: Cell) -> list[float]:
    if len(spans := read_spans(cell)) != 1:
        raise ValueError("write one span, like 07:00-15:00")
    return spans[0]


def write_exact_time(minutes: float) -> str:
    """On the clock, with seconds if it has any, so that it reads back the same."""
    whole, hundredths = divmod(round(minutes * 6000), 6000)
    clock = f"{format_clock(whole)}:{hundredths / 100:05.2f}".removesuffix(".00")
    is_exact = minutes < 2 * MINUTES_A_DAY and round(_read_clock(clock), 9) == minutes
    return clock if is_exact and hundredths else write_time(minutes)


def write_time(minutes: float) -> str:
    is_on_the_clock = minutes % 1 == 0 and minutes <= 2 * MINUTES_A_DAY
    return format_clock(minutes) if is_on_the_clock else f"{minutes!r} min"


def _is_dated(cell: Cell) -> bool:
    """A spreadsheet holds 25:30 as a time on one of the first days of its calendar."""
    return isinstance(cell, dt.datetime) and cell.year > _EXCEL_DAY_ZERO.year + 1


def _read_offset(text: str | None) -> float | None:
    if text is None or text.isalpha():
        return None if text is None else 0
    digits = text[1:].replace(":", "").zfill(4)
    return int(f"{text[0]}1") * (60 * int(digits[:-2]) + int(digits[-2:]))


def _read_clock(text: str) -> float:
    text = re.sub(r"(?<=:[0-9]{2}) ?(h|hrs?|uhr)\Z", "", text)
    if clock := _CLOCK.fullmatch(text):
        seconds = float((clock[3] or "0").replace(",", "."))
        minutes = 60 * int(clock[1]) + int(clock[2]) + seconds / 60
        if minutes <= 2 * MINUTES_A_DAY:
            return minutes
    if (clock := _DOTTED.fullmatch(text) or _O_CLOCK.fullmatch(text)) and int(clock[1]) <= 24:
        return 60 * int(clock[1]) + int(clock[2] or 0)
    if (clock := _TWELVE_HOUR.fullmatch(text)) and 1 <= int(clock[1]) <= 12:
        hour = int(clock[1]) % 12 + (12 if clock[4] == "p" else 0)
        return 60 * hour + int(clock[2] or 0) + int(clock[3] or 0) / 60
    if text in _NAMED:
        return _NAMED[text]
    if (parts := _LENGTH.fullmatch(text)) and (parts[1] or parts[3]):
        return read_length(text, ".")
    raise ValueError("write a time like 07:30 or 7:30 pm")


def _minutes_of(cell: dt.datetime | dt.time | dt.timedelta) -> float:
    """To the second, since a workbook holds times as inexact fractions of a day."""
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(_EXCEL_DAY_ZERO, cell)
    since = cell.replace(tzinfo=None) - _EXCEL_DAY_ZERO if isinstance(cell, dt.datetime) else cell
    return round(since.total_seconds()) / 60
