"""Which column a heading stands for, in what unit, and the record of what became of each."""

import difflib
import json
import re
from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Self

from wsrp_jax.formats.cells.text import Cell, as_text, heading_key
from wsrp_jax.model.dates import WEEKDAYS
from wsrp_jax.model.records import LENGTHS
from wsrp_jax.model.validation import Unread

IGNORE = "ignore"  # in a user's own headings, for a column that is not to be read
_LIKENESS = 0.65
_NOTE = re.compile(r"[(\[](.*?)[)\]]")
# A note in brackets that changes nothing. One such as "(miles)" would.
_HARMLESS_NOTE = re.compile(
    r"(in)?(mins?|minutes|minuten|hhmm|24h|uhr|gbp|eur|usd|km|optional|required|yn|yesno|janein|)"
)
_MINUTES_IN = {
    re.compile(r"(in)?(mins?|minutes|minuten)\Z"): 1.0,
    re.compile(r"(in)?(hours?|hrs?|stunden|std)|\A(in)?h\Z|arbeitszeit"): 60.0,
    re.compile(r"(in)?(seconds|secs?|sekunden)\Z|\As\Z"): 1 / 60,
}


class Standing(IntEnum):
    """Of two headings for one column, the lesser is read."""

    OWN = 0  # from the user's headings file
    OURS = 1
    USUAL = 2  # what exports tend to call the column


class Match(NamedTuple):
    column: str
    standing: Standing
    minutes: float = 1.0  # in the unit of its bare numbers, if it holds lengths of time
    has_an_odd_note: bool = False


class Headings:
    """The columns that a table may have, each with the other headings that it goes by."""

    def __init__(self, columns: Mapping[str, str], usual: Mapping[str, str]) -> None:
        """usual: what exports call them, and other columns."""
        self.names = tuple(columns)
        self._by_key = {
            heading_key(spelling): Match(name, Standing.USUAL)
            for name, others in usual.items()
            for spelling in (name, *others.split())
        } | {
            heading_key(spelling): Match(name, Standing.OURS)
            for name, others in columns.items()
            for spelling in (name, *others.split())
        }
        self._own: dict[str, str] = {}

    @property
    def every_column(self) -> list[str]:
        return [*dict.fromkeys([*self.names, *(match.column for match in self._by_key.values())])]

    def with_own(self, own: Mapping[str, str]) -> Self:
        """own: a user's headings, each with the column that it stands for, as a heading."""
        extended = copy(self)
        extended._own = {_own_key(heading): meaning for heading, meaning in own.items()}
        return extended

    def match(self, heading: Cell) -> Match | None:
        text = as_text(heading)[:200]
        return self.own_match(text) or self._match(text)

    def own_match(self, text: str) -> Match | None:
        if (meaning := self._own.get(_own_key(text))) is None:
            return None
        found = self._match(meaning) or Match(IGNORE, Standing.OWN)
        said = found.minutes if _NOTE.search(meaning) else _minutes_in([text, *_NOTE.findall(text)])
        return Match(found.column, Standing.OWN, said or found.minutes)

    def column(self, heading: Cell) -> str | None:
        """Whatever its note in brackets says."""
        found = self.match(heading)
        return found.column if found else None

    def likeliest(self, heading: str, among: Collection[str]) -> list[str]:
        """The columns that an unknown heading is most like. They are only ever suggested."""
        keys = [key for key, match in self._by_key.items() if match.column in among]
        close = difflib.get_close_matches(heading_key(without_notes(heading)), keys, 9, _LIKENESS)
        return [*dict.fromkeys(self._by_key[key].column for key in close)][:3]

    def is_heading(self, cell: Cell) -> bool:
        """Not a weekday, which is as likely to stand in a title or a row."""
        return self.column(cell) not in (None, *WEEKDAYS)

    def _match(self, text: str) -> Match | None:
        key, notes = heading_key(without_notes(text)), _NOTE.findall(text)
        if (found := self._by_key.get(key) or self._with_a_unit(key)) is None:
            return None
        may_have_a_unit = found.column in (*LENGTHS, "hourly_cost")
        is_odd = any(
            not (_HARMLESS_NOTE.fullmatch(heading_key(n)) or (may_have_a_unit and _minutes_in([n])))
            for n in notes
        )
        return found._replace(minutes=_minutes_in([key, *notes]) or 1.0, has_an_odd_note=is_odd)

    def _with_a_unit(self, key: str) -> Match | None:
        """Such as duration_hours, or break_mins."""
        for stem in {unit.sub("", key) for unit in _MINUTES_IN} - {key}:
            found = self._by_key.get(stem) or self._by_key.get(f"{stem}minutes")
            if stem and found and found.column in LENGTHS:
                return Match(found.column, Standing.USUAL)
        return None


def _own_key(heading: str) -> str:
    """A column's letter, as in "[X]", is not the heading "x", and "#" is not an empty one."""
    return "[" * heading.startswith("[") + (heading_key(heading) or heading)


def without_notes(heading: str) -> str:
    return _NOTE.sub("", heading[:200])


def _minutes_in(texts: list[str]) -> float | None:
    """The unit that the last of these names, of those that name one."""
    keys = [heading_key(text) for text in reversed(texts)]
    units = (minutes for key in keys for unit, minutes in _MINUTES_IN.items() if unit.search(key))
    return next(units, None)


@dataclass
class Survey:
    """The readers fill it in as they go, so it also tells of a day that is refused."""

    faults: list[str] = field(default_factory=list)
    titles: dict[str, str | None] = field(default_factory=dict)  # each one's table, if it is read
    # By table, each heading's column: None if it is not read.
    columns: dict[str, dict[str, str | None]] = field(default_factory=dict)
    unread: list[Unread] = field(default_factory=list)
    harmless: list[str] = field(default_factory=list)  # what is passed over for its name


def toml_line(name: str, likeliest: Cell, *others: Cell) -> str:
    """A line of a headings file, with the other readings in a comment."""
    comment = f"  # or {', '.join(map(as_toml, others))}" if others else ""
    return f"{as_toml(name)} = {as_toml(likeliest)}{comment}"


def as_toml(value: Cell) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
