"""The kinds of value that a day's fields hold, and what each field says about itself."""

import datetime as dt
import difflib
import re
import unicodedata
import zoneinfo
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator
from pydantic.fields import FieldInfo

from wsrp_jax.errors import quote
from wsrp_jax.model.clock import LONGEST_NIGHT_MINUTES, MINUTES_A_DAY, format_clock, parse_clock
from wsrp_jax.model.dates import MOST_DATES, parse_date, parse_weekdays
from wsrp_jax.model.limits import MAX_AMOUNT, MAX_LOCATIONS, MAX_MINUTES, MAX_PRIORITY, MAX_SLOTS
from wsrp_jax.model.validation import Record

UNREACHABLE = "no route"  # in a matrix, which holds it as infinity

GENDERS = {
    **dict.fromkeys(("female", "f", "woman", "women", "w", "weiblich", "frau"), "female"),
    **dict.fromkeys(("male", "m", "man", "men", "männlich", "maennlich", "mann"), "male"),
}


class Written(Enum):
    """How a cell holds a value. It goes in a type's `Annotated[...]`, and chooses its parser."""

    NUMBER, FLAG, TEXT, TIME, SPAN, SPANS, NAME, NAMES, SCORES, AMOUNTS = range(10)


_NUMBERS = (float, int, np.floating, np.integer)


def as_python(value: Any) -> Any:
    """NumPy's numbers, text and arrays as Python's own."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _whole_as_int(value: Any) -> Any:
    value = as_python(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _int_as_text(value: Any) -> Any:
    value = as_python(value)
    return str(value) if type(value) is int else value


def _tidy(text: str) -> str | None:
    """As a spreadsheet would give it back."""
    return unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text)).strip() or None


def _read_date(value: Any) -> Any:
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    return parse_date(value)


def known_time_zone(name: str) -> str:
    """In its usual case, which some file systems would not insist on."""
    known = {zone.casefold(): zone for zone in time_zones()}
    if (zone := known.get(key := name.strip().casefold().replace(" ", "_"))) is None:
        close = [each for each in known if each.endswith(f"/{key}")]
        close += difflib.get_close_matches(key[:100], known, n=1)
        example = known[close[0]] if close else "Europe/London"
        raise ValueError(f'write a name from the IANA database, such as "{example}"')
    return zone


@cache
def time_zones() -> tuple[str, ...]:
    return tuple(sorted(zoneinfo.available_timezones() - {"localtime", "Factory"}))


def _dividing_an_hour(minutes: int) -> int:
    if minutes and 60 % minutes:
        raise ValueError("write whole minutes that divide an hour, such as 1, 5 or 15; or 0")
    return minutes


def _in_order(dates: tuple[dt.date, ...]) -> tuple[dt.date, ...]:
    return tuple(sorted(set(dates)))


def _usual_gender(word: str | None) -> str | None:
    return word and GENDERS.get(word.casefold(), word.casefold())


def _read_weekdays(value: Any) -> tuple[str, ...]:
    items = [value] if isinstance(value := as_python(value), str) else value
    is_text = isinstance(items, list | tuple) and all(isinstance(item, str) for item in items)
    return parse_weekdays(";".join(items) if is_text else "?")


def _read_time(value: Any) -> Any:
    return parse_clock(value) if isinstance(value, str) else value


def _write_time(minutes: float) -> str | float:
    return format_clock(minutes) if minutes % 1 == 0 and minutes <= 2 * MINUTES_A_DAY else minutes


def _list_as_scores(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray):
        return value
    if not all(type(as_python(name)) in (str, int) for name in value):
        raise ValueError('write a list of names, or scores as {"name": 0.5}')
    return dict.fromkeys(value, 1.0)


def _expect_pair(value: Any) -> Any:
    value = as_python(value)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError('write each span as [from, to], as in [["07:00", "11:00"]]')
    return value


def _past_midnight(span: tuple[float, float]) -> tuple[float, float]:
    start, end = span
    if end + MINUTES_A_DAY < start:
        raise ValueError("the span ends more than a day before it starts; correct one of its ends")
    return (start, end + MINUTES_A_DAY) if end < start else span


def _at_most_a_night(shift: tuple[float, float]) -> tuple[float, float]:
    if shift[1] < shift[0] and shift[1] + MINUTES_A_DAY - shift[0] > LONGEST_NIGHT_MINUTES:
        raise ValueError(
            "the shift ends before it starts, and is too long for a night; correct it, or write "
            "an end on the next day like 33:00"
        )
    return _past_midnight(shift)


def _not_empty(window: tuple[float, float]) -> tuple[float, float]:
    if window[1] < window[0]:
        raise ValueError(
            "the window closes before it opens; correct it, and write the next day's small hours "
            "like 25:30"
        )
    return window


def _join_touching(spans: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return tuple(joined)


def _without_repeats(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def _read_matrix(rows: Any) -> NDArray[np.float64]:
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        rows = list(rows)
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= MAX_LOCATIONS:
        raise ValueError("write a square matrix: a list with one row of numbers for each location")
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != len(rows):
            raise ValueError(f"row {index} is {quote(row)}; give every row {len(rows)} numbers")
    matrix = np.empty((len(rows), len(rows)))
    for index, row in enumerate(rows):
        cells = row.tolist() if isinstance(row, np.ndarray) else list(row)
        for column, cell in enumerate(cells):
            if type(cell) is not bool and isinstance(cell, _NUMBERS) and 0 <= cell <= MAX_AMOUNT:
                continue
            if index == column or not _says_no_route(cell):
                raise ValueError(
                    f"row {index}, column {column} is {quote(cell)}; write a number from 0 to "
                    f"{MAX_AMOUNT:.0e}" + (f', or "{UNREACHABLE}"' if index != column else "")
                )
            cells[column] = np.inf
        matrix[index] = cells
    matrix.flags.writeable = False
    return matrix


def _says_no_route(cell: Any) -> bool:
    return isinstance(cell, str | float) and cell in (UNREACHABLE, np.inf)


def _write_matrix(matrix: NDArray[np.float64]) -> Any:
    if np.isfinite(matrix).all():
        return matrix.tolist()
    return [[UNREACHABLE if cell == np.inf else cell for cell in row] for row in matrix.tolist()]


Number = Annotated[float, Field(strict=True, allow_inf_nan=False), Written.NUMBER]
Amount = Annotated[Number, Field(ge=0, le=MAX_AMOUNT)]
Coordinate = Annotated[Number, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
Speed = Annotated[Number, Field(ge=1 / MAX_AMOUNT, le=MAX_AMOUNT)]
Factor = Annotated[Number, Field(ge=0.01, le=100)]
Priority = Annotated[Number, Field(gt=0, le=MAX_PRIORITY)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole_as_int), Written.NUMBER]
Count = Annotated[Whole, Field(ge=1)]
Duration = Annotated[Count, Field(le=MAX_MINUTES)]
DayCount = Annotated[Count, Field(le=MOST_DATES)]
Step = Annotated[Whole, Field(ge=0), AfterValidator(_dividing_an_hour)]
TeamSize = Annotated[Count, Field(le=MAX_SLOTS)]
Seed = Annotated[Whole, Field(ge=0, le=2**32 - 1)]
Seconds = Annotated[Number, Field(gt=0)]
Name = Annotated[str, Field(strict=True, min_length=1), BeforeValidator(_int_as_text), Written.NAME]
Text = Annotated[
    str,
    Field(strict=True, min_length=0),
    BeforeValidator(_int_as_text),
    AfterValidator(_tidy),
    Written.TEXT,
]
Date = Annotated[dt.date, BeforeValidator(_read_date)]
Dates = Annotated[tuple[Date, ...], Field(fail_fast=True), AfterValidator(_in_order)]
TimeZone = Annotated[Name, AfterValidator(known_time_zone)]
Gender = Annotated[Text, AfterValidator(_usual_gender)]
Weekdays = Annotated[tuple[str, ...], BeforeValidator(_read_weekdays)]
Names = Annotated[
    tuple[Name, ...], Field(fail_fast=True), AfterValidator(_without_repeats), Written.NAMES
]
Scores = Annotated[
    dict[Name, Annotated[Number, Field(ge=0, le=1)]],
    BeforeValidator(_list_as_scores),
    Written.SCORES,
]
Amounts = Annotated[dict[Name, Amount], Written.AMOUNTS]
Time = Annotated[
    Number,
    Field(ge=0, le=MAX_MINUTES),
    BeforeValidator(_read_time),
    PlainSerializer(_write_time),
    Written.TIME,
]
Span = Annotated[tuple[Time, Time], BeforeValidator(_expect_pair), AfterValidator(_past_midnight)]
Spans = Annotated[tuple[Span, ...], Field(fail_fast=True), AfterValidator(_join_touching)]
Minutes = Annotated[Number, Field(ge=0, le=MAX_MINUTES)]
Shift = Annotated[
    tuple[Time, Time], BeforeValidator(_expect_pair), AfterValidator(_at_most_a_night)
]
Window = Annotated[
    tuple[Time, Time], BeforeValidator(_expect_pair), AfterValidator(_not_empty), Written.SPAN
]
Windows = Annotated[
    tuple[Window, ...], Field(fail_fast=True), AfterValidator(_join_touching), Written.SPANS
]
Flag = Annotated[bool, Field(strict=True), BeforeValidator(as_python), Written.FLAG]
Matrix = Annotated[
    NDArray[np.float64], PlainValidator(_read_matrix), PlainSerializer(_write_matrix)
]


@dataclass(frozen=True)
class About:
    """It goes in a field's `Annotated[...]`."""

    help: str  # in a coordinator's words
    example: str = ""  # as a cell would hold it
    _: KW_ONLY
    since: int = 1  # the version of the format that added it
    headings: str = ""  # others that its column may have
    names: str = ""  # the table whose ids it holds, or the kind of word, such as "skills"
    unit: Literal["minutes"] | None = None  # of a length of time
    likely: tuple[float, float] | None = None  # Outside these, another unit was probably meant.
    scope: Literal["visit", "route", "worker", "horizon"] = "horizon"  # that it is judged over
    is_a_limit: bool = False  # Its minutes limit a worker's day, and the search has a table of it.
    is_label: bool = False  # It is for people to read, and binds no plan.
    is_expanded: bool = False  # Alone, it makes no extended day. Loading may turn it into others.
    is_exact: bool = False  # The exact method expresses it, as it does all of version 1.


def _how_written(field: FieldInfo) -> Written | None:
    """The last mark on its type, which may be optional."""
    kinds = get_args(field.annotation)
    inner = get_args(kinds[0]) if type(None) in kinds else ()
    return next((it for it in reversed((*inner, *field.metadata)) if isinstance(it, Written)), None)


class VersionedRecord(Record):
    """A record that later versions of the format may have added to."""

    about: ClassVar[dict[str, About]]
    written: ClassVar[dict[str, Written | None]]
    added: ClassVar[tuple[str, ...]]

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        cls.about = {
            name: next(each for each in field.metadata if isinstance(each, About))
            for name, field in cls.model_fields.items()
        }
        cls.written = {name: _how_written(field) for name, field in cls.model_fields.items()}
        cls.added = tuple(name for name, about in cls.about.items() if about.since > 1)

    @classmethod
    def added_after(cls, version: float) -> tuple[str, ...]:
        return tuple(name for name in cls.added if cls.about[name].since > version)

    def added_in_use(self) -> list[str]:
        fields, held = type(self).model_fields, vars(self)
        return [
            name
            for name in self.added
            # A matrix would be compared with None element by element.
            if held[name] is not (default := fields[name].default)
            and (default is None or held[name] != default)
        ]

    def __repr_args__(self) -> list[tuple[str | None, Any]]:
        unused = set(self.added) - set(self.added_in_use())
        return [pair for pair in super().__repr_args__() if pair[0] not in unused]
