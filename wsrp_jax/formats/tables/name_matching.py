"""Matching the ids, skills and areas in a day's tables, whatever their case and spacing."""

import difflib
import re
from collections.abc import Iterable
from typing import Self

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.text import (
    Cell,
    as_text,
    folded,
    read_name,
    read_names,
    without_point_zero,
)
from wsrp_jax.model.records import Described
from wsrp_jax.model.validation import is_a_form_of

_AND = re.compile(r"\s*(?:[/&+]|\s(?:and|und)\s)\s*")


class UnknownNameError(ValueError):
    """`meant` is the known name that it may be a slip for."""

    def __init__(self, remedy: str, meant: str | None) -> None:
        super().__init__(remedy)
        self.meant = meant


class Spellings:
    """Each name stands for the first spelling of it that was seen."""

    def __init__(self, kind: str, names: Iterable[str] = ()) -> None:
        self._kind, self._exact = kind, dict.fromkeys(names)
        self._first: dict[str, str] = {}
        self._called: dict[str, list[str]] = {}
        self._names: dict[str, str] = {}  # as first spelt
        for name in self._exact:
            self.settle(name)

    @classmethod
    def of(cls, kind: str, parts: Iterable[Described]) -> Self:
        """Their ids, which may also be given by name."""
        names = {part.id: part.name for part in parts}
        spellings = cls(kind, names)
        for known, name in names.items():
            spellings.call(known, name)
        return spellings

    def __contains__(self, name: str) -> bool:
        return self.is_id(name) or _key(name) in self._called

    def settle(self, name: str) -> str:
        return self._first.setdefault(_key(name), name)

    def call(self, known: str, name: str | None) -> None:
        """Let a person's name stand for their id."""
        if name:
            self._called.setdefault(_key(name), []).append(known)
            self._names.setdefault(_key(name), name)

    def called(self, name: str) -> list[str]:
        """The ids of all who have this name."""
        return self._called.get(_key(name), [])

    def is_id(self, name: str) -> bool:
        return _key(name) in self._first

    def find_cell(self, cell: Cell) -> str:
        """Before it is tidied, since an id from JSON may differ from another only by a space."""
        return cell if isinstance(cell, str) and cell in self._exact else self.find(read_name(cell))

    def find_all(self, cell: Cell) -> list[str]:
        return [self.find_cell(name) for name in self.split(cell)]

    def split(self, cell: Cell) -> list[Cell]:
        """One name, a list, or names with a / or an & between them."""
        if read_name(cell) in self:
            return [cell]
        names = read_names(cell)
        parts = ([name] if name in self else _AND.split(name) for name in names)
        return [part for each in parts for part in each if part]

    def find(self, name: str) -> str:
        if name in self._exact:
            return name
        if self.is_id(name):
            return self._first[_key(name)]
        if len(called := self.called(name)) > 1:
            raise ValueError(f"{len(called)} of the {self._kind} are called that; give the id")
        if called:
            return called[0]
        if (whole := without_point_zero(name)) != name and self.is_id(whole):
            return self.find(whole)
        if self.is_id(f"{name}.0"):
            return self.find(f"{name}.0")
        # A spreadsheet turns 007 into 7 in some cells and not in others.
        bare = name.lstrip("0")
        if name.isdigit() and (alike := [n for n in self._first if n.lstrip("0") == bare]):
            raise ValueError(f"{quote(name)} is not {quote(alike[0])}; format both cells as text")
        meant = self._slip_for(name)
        remedy = f"is {quote(meant)} meant?" if meant else "correct it, or add it there"
        raise UnknownNameError(f"{quote(name)} is not among the {self._kind}; {remedy}", meant)

    def _slip_for(self, name: str) -> str | None:
        """Another number is another person, however alike the rest is."""
        digits = [*filter(str.isdigit, name)]
        known = self._first | {key: self._names[key] for key in self._called}
        alike = [key for key in known if [*filter(str.isdigit, key)] == digits]
        close = difflib.get_close_matches(_key(name)[:100], alike, n=1, cutoff=0.8)
        close = close or [key for key in alike if not digits and is_a_form_of(name, key)]
        words = {word for word in _key(name).split() if len(word) > 2 and not digits}
        close = close or [key for key in alike if words.intersection(key.split())]
        return known[close[0]] if close else None


def _key(name: str) -> str:
    return folded(as_text(name))
