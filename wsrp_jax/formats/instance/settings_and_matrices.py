"""Reading a day's settings and matrices."""

from statistics import median
from typing import Any

import numpy as np

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.dates import read_date
from wsrp_jax.formats.cells.numbers import decimal_mark, read_number
from wsrp_jax.formats.cells.synonyms import DAY_FIRST, NO_ROUTE_WORDS, TOTALS
from wsrp_jax.formats.cells.text import (
    Cell,
    as_text,
    folded,
    heading_key,
    without_point_zero,
    word_key,
)
from wsrp_jax.formats.cells.times import read_length
from wsrp_jax.formats.containers.grid import HEADER_WITHIN, CellGrid, Row, column_letter
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.instance.context import plain_reader
from wsrp_jax.formats.instance.schema import OFFICE_SETTINGS, SETTINGS
from wsrp_jax.formats.tables.headers import IGNORE, Match, Survey, toml_line
from wsrp_jax.model.arrays import Floats
from wsrp_jax.model.fields import UNREACHABLE, Written, known_time_zone
from wsrp_jax.model.limits import MAX_AMOUNT
from wsrp_jax.model.records import LENGTHS, Rules, Travel
from wsrp_jax.model.validation import Unread, if_meant, is_harmless

_VALUE_HEADINGS = ("value", "wert")

Settings = dict[str, tuple[Any, str]]  # each one's value, and where it stands


def read_settings(
    grid: CellGrid | None, own: OwnHeadings, mark: str | None, survey: Survey
) -> Settings:
    """They may run down the table or across it. Those of the user's own file replace them."""
    ignored = {heading_key(key) for key, value in own.settings.items() if value == IGNORE}
    rows = _setting_entries(grid, survey.faults) if grid else []
    theirs = [(own.source, key, value) for key, value in own.settings.items()]
    rows, theirs = (
        [it for it in each if heading_key(it[1]) not in ignored] for each in (rows, theirs)
    )
    return _read_entries(rows, mark, survey) | _read_entries(theirs, ".", survey)


def _read_entries(
    entries: list[tuple[str, Cell, Cell]], mark: str | None, survey: Survey
) -> Settings:
    settings: Settings = {}
    mark = decimal_mark(value for _, _, value in entries) or mark
    for place, key, value in entries:
        if (match := SETTINGS.match(key)) is None:
            what, name = f"the setting {quote(as_text(key))}", as_text(key)
            hint = if_meant(name.rpartition(".")[2], SETTINGS.names)
            if is_harmless(name):
                survey.harmless.append(what)
            elif heading_key(value) and heading_key(key) not in TOTALS:
                lines = (toml_line(name, IGNORE),) if not hint else ()
                survey.unread.append(Unread(place, what, hint, "settings", lines))
        elif (name := match.column) in settings:
            survey.faults.append(f"{place}: {name} is set twice; keep one")
        elif as_text(value):
            try:
                settings[name] = _read_setting(match, value, mark), place
            except ValueError as error:
                survey.faults.append(f"{place}: {name} is {quote(as_text(value))}; {error}")
    return settings


def _read_setting(match: Match, value: Cell, mark: str | None) -> Any:
    if match.column in ("format", "name", *OFFICE_SETTINGS):
        return as_text(value)
    if match.column == "preset":
        return word_key(value)
    if match.column in LENGTHS:
        return read_length(value, mark, match.minutes)
    if match.column == "first_date":
        if not (date := read_date(value)).readings:
            raise ValueError("write a date like 2027-01-31")
        return date
    if match.column == "time_zone":
        return known_time_zone(as_text(value))
    if match.column == "date_order":
        if heading_key(value) not in DAY_FIRST:
            raise ValueError('write "day first" or "month first"')
        return DAY_FIRST[heading_key(value)]
    written = (Rules.written | Travel.written).get(match.column, Written.NUMBER)
    return plain_reader(written, mark)(value)


def _setting_entries(grid: CellGrid, faults: list[str]) -> list[tuple[str, Cell, Cell]]:
    parts = grid.split_at_header(SETTINGS.is_heading)
    if (
        parts
        and parts[1]
        and sum(map(SETTINGS.is_heading, parts[0].cells)) > 1
        and not any(map(SETTINGS.is_heading, parts[1][0].cells))
    ):
        header, (values, *_) = parts
        place = f"{grid.source}, row {values.number}"
        return [(place, key, values.cell(index)) for index, key in enumerate(header.cells)]
    first_row = parts[0].cells if parts else ()
    column = next((i for i, cell in enumerate(first_row) if SETTINGS.is_heading(cell)), 0)
    width = max(len(grid.rows[0].cells), column + 2) if grid.rows else 0
    value = _column_of_values(grid, column)
    titles = next((r.number for r in grid.rows if word_key(r.cell(value)) in _VALUE_HEADINGS), 0)
    entries = []
    for row in (r for r in grid.rows if r.number > titles or SETTINGS.is_heading(r.cell(column))):
        place, after = f"{grid.source}, row {row.number}", as_text(row.cell(value + 1))
        if grid.is_delimited and len(row.cells) > width and after.isdigit():
            faults.append(
                f"{place}: has a value that the delimiter splits; put quotation marks round it"
            )
        entries.append((place, row.cell(column), row.cell(value)))
    return entries


def _column_of_values(grid: CellGrid, names: int) -> int:
    """That after the names, unless another is headed so, or only the one before has any cells."""
    for row in grid.rows[:HEADER_WITHIN]:
        headed = [at for at, cell in enumerate(row.cells) if word_key(cell) in _VALUE_HEADINGS]
        if headed and not SETTINGS.is_heading(row.cell(names)):
            return headed[0]
    is_last = not any(as_text(row.cell(names + 1)) for row in grid.rows)
    return names - 1 if names and is_last else names + 1


class Matrix:
    """A table with location ids along its top and down its side."""

    def __init__(self, grid: CellGrid, is_minutes: bool, faults: list[str]) -> None:
        self._grid, self._is_minutes, self._faults = grid, is_minutes, faults
        # A title has fewer cells than the header, which has at most one fewer than a full row.
        filled = [row.width for row in grid.rows[:HEADER_WITHIN]]
        at = next((i for i, count in enumerate(filled) if count >= median(filled) - 1), 0)
        self._header, self._rows = grid.rows[at] if filled else Row(1, []), grid.rows[at + 1 :]
        self._side = min((_first_column(row) for row in self._rows), default=0)
        headed = enumerate(map(as_text, self._header.cells))
        self._columns = [(index, name) for index, name in headed if name and index > self._side]

    @property
    def ids(self) -> list[str]:
        names = [name for _, name in self._columns]
        are_floats = all(name != without_point_zero(name) for name in names)
        return [*map(without_point_zero, names)] if are_floats else names

    def read(self, locations: list[str], mark: str | None) -> Floats | None:
        """[L, L] in the order of `locations`, or None after a fault. Others in it are ignored."""
        before = len(self._faults)
        columns = self._index("column", [(name, index) for index, name in self._columns], locations)
        sides = [(as_text(row.cell(self._side)), index) for index, row in enumerate(self._rows)]
        rows = [self._rows[index] for index in self._index("row", sides, locations)]
        if len(self._faults) > before:
            return None
        cells = (cell for row in rows[:HEADER_WITHIN] for cell in row.cells[self._side + 1 :])
        mark = decimal_mark(cells) or mark
        matrix = np.zeros((len(locations), len(locations)))
        for origin, row in enumerate(rows):
            place = f"{self._grid.source}, row {row.number}"
            if any(map(as_text, row.cells[len(self._header.cells) :])):
                self._faults.append(
                    f"{place}: has more cells than the header; make the matrix square"
                )
            for destination, column in enumerate(columns):
                cell = row.cell(column)
                try:
                    if origin != destination or as_text(cell) not in ("", "-"):
                        matrix[origin, destination] = self._number(cell, mark)
                except ValueError as error:
                    shown = quote(as_text(cell)) if as_text(cell) else "empty"
                    self._faults.append(
                        f"{place}, column {column_letter(column)} is {shown}; {error}, "
                        f'or "{UNREACHABLE}"'
                    )
                    break
        return matrix if len(self._faults) == before else None

    def _number(self, cell: Cell, mark: str | None) -> float:
        is_plain = type(cell) is str and cell.replace(".", "", 1).isdigit() and cell.isascii()
        if not is_plain and word_key(cell) in NO_ROUTE_WORDS:
            return np.inf
        if is_plain and mark != ",":
            number = float(cell)
        else:
            number = read_length(cell, mark) if self._is_minutes else read_number(cell, mark)
        if not 0 <= number <= MAX_AMOUNT:
            raise ValueError(f"write a number from 0 to {MAX_AMOUNT:.0e}")
        return number

    def _index(self, edge: str, found: list[tuple[str, int]], locations: list[str]) -> list[int]:
        index: dict[str, int] = {}
        for name, at in found:
            if index.setdefault(folded(name), at) != at and name:
                self._faults.append(
                    f"{self._grid.source}: has two {edge}s for {quote(name)}; keep one"
                )
        index = {without_point_zero(name): at for name, at in index.items()} | index
        missing = [name for name in locations if folded(name) not in index]
        source = self._grid.source
        self._faults += [f"{source}: has no {edge} for {quote(name)}; add one" for name in missing]
        return [] if missing else [index[folded(name)] for name in locations]


def _first_column(row: Row) -> int:
    return next(index for index, cell in enumerate(row.cells) if as_text(cell))
