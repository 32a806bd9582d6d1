"""What the readers of one day's tables share: the names seen, the records made, and the faults."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import text
from wsrp_jax.formats.cells.choices import is_stopped
from wsrp_jax.formats.cells.numbers import decimal_mark, read_number
from wsrp_jax.formats.cells.text import Cell, folded
from wsrp_jax.formats.cells.times import read_length
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.schema import AXES, HEADINGS
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.name_matching import Spellings, UnknownNameError
from wsrp_jax.model.dates import dated
from wsrp_jax.model.records import LENGTHS
from wsrp_jax.model.validation import warn

Fields = dict[str, Any]
Readers = dict[str, Callable[[Cell], Any]]

_OF_RECORDS = (*HEADINGS, "absences", "customers")
_NUMBERS = (
    *(*AXES, "hourly_cost", "day_cost", "duration"),
    *("min_week_minutes", "max_week_minutes", "other_week_minutes"),
)


class Reading:
    def __init__(self, sheets: Mapping[str, Sheet]) -> None:
        self.ids = {table: Spellings(table) for table in _OF_RECORDS}
        self.skills, self.areas = Spellings("skills"), Spellings("areas")
        self.records: dict[str, list[Fields]] = {table: [] for table in _OF_RECORDS}
        self.origins: dict[str, list[str]] = {table: [] for table in _OF_RECORDS}  # of each record
        self.day_mark = decimal_mark(c for sheet in sheets.values() for c in sheet.cells(*_NUMBERS))
        self._marks = {s.source: decimal_mark(s.cells(*_NUMBERS)) for s in sheets.values()}

    def mark(self, sheet: Sheet) -> str | None:
        """Its decimal mark, if known."""
        return self._marks[sheet.source] or self.day_mark

    def add(self, table: str, fields: Fields, origin: str) -> None:
        self.records[table].append(fields)
        self.origins[table].append(origin)

    def length_readers(self, sheet: Sheet, columns: Collection[str]) -> Readers:
        """For those of the columns that hold lengths of time."""
        return {
            column: partial(read_length, mark=self.mark(sheet), unit=sheet.minutes_in(column))
            for column in LENGTHS
            if column in columns
        }

    def read_ids(
        self, table: str, sheet: Sheet, rows: Sequence[Row], dates: Sequence[dt.date | None] = ()
    ) -> list[str | None]:
        """A table with no ids goes by its names. dates: the rows'. An id on several gains them."""
        column, first_row = "id" if "id" in sheet else "name", dict[str, int]()
        ids = [sheet.read(row, column, text.read_name) for row in rows]
        on = Counter(folded(name) for name, _ in {*zip(ids, dates, strict=False)} if name)
        for index, (name, date) in enumerate(zip(ids, dates, strict=False)):
            if name and date and on[folded(name)] > 1:
                ids[index] = dated(name, date)
        for row, name in zip(rows, ids, strict=True):
            if sheet.cell(row, column) is None:
                sheet.fault(row, column, "give the row an id, or remove it")
            elif name is not None:
                spelling = self.ids[table].settle(name)
                self.ids[table].call(name, sheet.text(row, "name"))
                if (first := first_row.setdefault(spelling, row.number)) != row.number:
                    but = f", {quote(spelling)}, but for case or spacing" * (spelling != name)
                    sheet.fault(row, column, f"row {first} has the same id{but}; give each its own")
        return ids


class NamedWorkers:
    """The workers that one table names, who may not all be in today."""

    def __init__(self, sheet: Sheet, reading: Reading) -> None:
        self._sheet, self._known = sheet, reading.ids["workers"]
        self.strangers: dict[str, str] = {}  # with hints
        self.readers: Readers = {
            "skills": partial(read_names, reading.skills.settle),
            "excluded_workers": self.excluded,
            "preferred_workers": partial(read_scores, self.find, "."),
        }

    def find(self, name: str, *, minds_slips: bool = False) -> str | None:
        """None for one who is not in today."""
        try:
            return self._known.find(name)
        except UnknownNameError as error:
            if error.meant and minds_slips:
                raise
            self.strangers[name] = f" (is {quote(error.meant)} meant?)" if error.meant else ""
            return None

    def excluded(self, cell: Cell) -> list[str]:
        """A slip here would send the wrong person."""
        names = map(text.read_name, self._known.split(cell))
        return [*filter(None, (self.find(name, minds_slips=True) for name in names))]

    def warn_of_strangers(self) -> None:
        if self.strangers:
            names = listed(quote(name) + hint for name, hint in self.strangers.items())
            message = f"ignoring {names}: not among the workers, so taken to be off today"
            warn(self._sheet.source, message)


def read_fields(sheet: Sheet, row: Row, readers: Readers) -> Fields:
    return {column: sheet.read(row, column, reader) for column, reader in readers.items()}


def stopped_rows(
    sheet: Sheet, columns: Collection[str], stoppers: Collection[str], otherwise: str
) -> Iterator[Row]:
    """Those that a status calls off. otherwise: what becomes of one whose status is unknown."""
    unknown: dict[str, dict[str, list[int]]] = {}
    for row in sheet.rows:
        verdicts = []
        for column in columns:
            if (cell := sheet.cell(row, column)) is not None:
                verdicts.append(is_stopped(column, cell, stoppers))
                if verdicts[-1] is None:
                    rows = unknown.setdefault(column, {}).setdefault(text.as_text(cell), [])
                    rows.append(row.number)
        if any(verdicts):
            yield row
    for column, words in unknown.items():
        places = (f"{quote(word)} (row {listed(map(str, at), 3)})" for word, at in words.items())
        sheet.not_read(f"the column {column}", f" has {listed(places)}; {otherwise}")


def read_names(spelling: Callable[[str], str | None], cell: Cell) -> list[str]:
    """`spelling` gives None for a name that is to be left out."""
    return [*filter(None, map(spelling, text.read_names(cell)))]


def read_scores(
    spelling: Callable[[str], str | None],
    mark: str | None,
    cell: Cell,
    *,
    needs_number: bool = False,
) -> dict[str, float]:
    scores: dict[str, float] = {}
    for name, number in text.read_scored(cell):
        if number is None and needs_number:
            raise ValueError("write each as worker:amount")
        score = 1.0 if number is None else read_number(number, mark)
        if (known := spelling(name)) and scores.setdefault(known, score) != score:
            raise ValueError(f"{quote(name)} stands twice; keep one")
    return scores
