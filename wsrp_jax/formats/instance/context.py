"""What the readers of one day's tables share: the names seen, the records made, and the faults."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import text, times
from wsrp_jax.formats.cells.numbers import decimal_mark, is_stopped, read_flag, read_number
from wsrp_jax.formats.cells.text import Cell, folded
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.column_mapping import NOT_LISTED
from wsrp_jax.formats.instance.schema import AXES, HEADINGS
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.headers import toml_line
from wsrp_jax.formats.tables.name_matching import Spellings, UnknownNameError
from wsrp_jax.model.dates import dated
from wsrp_jax.model.fields import VersionedRecord, Written
from wsrp_jax.model.validation import warn

Fields = dict[str, Any]
Readers = dict[str, Callable[[Cell], Any]]

_OF_RECORDS = (*HEADINGS, "absences", "customers")
_NUMBERS = (
    *(*AXES, "hourly_cost", "day_cost", "duration"),
    *("min_week_minutes", "max_week_minutes", "other_week_minutes"),
)


class Reading:
    def __init__(self, sheets: Mapping[str, Sheet], names: Mapping[str, str]) -> None:
        """names: the user's other names for workers."""
        self.names = names
        self.version: float | None = None  # of our format. An export gives none.
        self.ids = {table: Spellings(table) for table in _OF_RECORDS}
        self.words = {kind: Spellings(kind) for kind in ("skills", "areas", "groups", "series")}
        self._named: dict[str, NamedWorkers] = {}  # by sheet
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

    def readers(
        self, sheet: Sheet, record: type[VersionedRecord], apart: Collection[str], **own: Any
    ) -> Readers:
        """For each field but those read `apart`: its `own` reader, or the one for its type."""
        self._named[sheet.source] = workers = NamedWorkers(sheet, self)
        mark, readers = self.mark(sheet), {}
        for name, about in record.about.items():
            if name in own:
                readers[name] = own[name]
            elif name in apart:
                continue
            elif about.unit == "minutes":
                readers[name] = partial(times.read_length, mark=mark, unit=sheet.minutes_in(name))
            elif about.names:
                readers[name] = self._reader_of_names(
                    about.names, record.written[name], workers, mark
                )
            else:
                readers[name] = plain_reader(record.written[name], mark)
        return readers

    def warn_of_preferences(self, sheet: Sheet) -> None:
        """For those who are not among the workers, once the sheet's rows are read."""
        self._named[sheet.source].warn_of_preferences()

    def _reader_of_names(
        self, kind: str, written: Written | None, workers: "NamedWorkers", mark: str | None
    ) -> Callable[[Cell], Any]:
        """Each name comes in the spelling that the day knows it by."""
        spelling: Callable[[str], str | None]
        if kind == "workers":
            spelling = partial(workers.find, binds=written != Written.SCORES)
        else:
            spelling = self.ids[kind].find if kind in self.ids else self.words[kind].settle
        if written == Written.SCORES:
            return partial(read_scores, spelling, ".")
        if written == Written.AMOUNTS:
            return partial(read_scores, spelling, mark, needs_number=True)
        if written == Written.NAMES:
            return workers.find_all if kind == "workers" else partial(read_names, spelling)
        is_free_text = kind in ("groups", "series")  # Any sign may stand in those.
        return lambda cell: spelling(text.as_text(cell) if is_free_text else text.read_name(cell))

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
                    but = (
                        f", {quote(spelling)}, but for case or spacing" if spelling != name else ""
                    )
                    sheet.fault(row, column, f"row {first} has the same id{but}; give each its own")
        return ids


class NamedWorkers:
    """The workers that one table names, who may not all be in today."""

    def __init__(self, sheet: Sheet, reading: Reading) -> None:
        self._sheet, self._known = sheet, reading.ids["workers"]
        self._not_listed = {folded(name) for name, it in reading.names.items() if it == NOT_LISTED}
        self._preferred: dict[str, None] = {}  # who are not among the workers

    def find(self, name: str, *, binds: bool = True) -> str | None:
        """None for one who is not among them. If that binds, the user must have said so."""
        try:
            return self._known.find(name)
        except UnknownNameError as error:
            if folded(name) in self._not_listed:
                return None
            hint = f" (is {quote(error.meant)} meant?)" if error.meant else ""
            if binds:
                line = toml_line(name, *filter(None, [error.meant]), NOT_LISTED)
                why = f", who is not among the workers{hint}; correct the name"
                self._sheet.unsettled(quote(name), why, "names", line)
            else:
                self._preferred[quote(name) + hint] = None
            return None

    def find_all(self, cell: Cell) -> list[str]:
        return [*filter(None, map(self.find, map(text.read_name, self._known.split(cell))))]

    def warn_of_preferences(self) -> None:
        if self._preferred:
            warn(
                self._sheet.source,
                f"ignoring the preferred {listed(self._preferred)}: not among the workers",
            )


def plain_reader(written: Written | None, mark: str | None) -> Callable[[Cell], Any]:
    """For a value that names nothing. mark: the decimal mark, if it is known."""
    readers: dict[Written | None, Callable[[Cell], Any]] = {
        Written.NUMBER: partial(read_number, mark=mark),
        Written.FLAG: read_flag,
        Written.TEXT: text.as_text,
        Written.TIME: lambda cell: times.read_time(cell).minutes,
        Written.SPAN: times.read_span,
        Written.SPANS: times.read_spans,
    }
    return readers[written]


def read_fields(sheet: Sheet, row: Row, readers: Readers) -> Fields:
    return {column: sheet.read(row, column, reader) for column, reader in readers.items()}


def stopped_rows(
    sheet: Sheet, columns: Collection[str], stoppers: Collection[str], meanings: tuple[str, str]
) -> list[Row]:
    """Those that a status calls off. meanings: a status that does not, and one that does."""
    stopped = set[int]()
    for column in filter(sheet.__contains__, columns):
        cells = {row.number: sheet.cell(row, column) for row in sheet.rows}
        verdicts = {
            at: is_stopped(column, it, stoppers) for at, it in cells.items() if it is not None
        }
        unknown = (cells[at] for at, verdict in verdicts.items() if verdict is None)
        sheet.not_understood(column, unknown, *(meanings if column == "status" else ("yes", "no")))
        stopped |= {at for at, verdict in verdicts.items() if verdict}
    return [row for row in sheet.rows if row.number in stopped]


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
