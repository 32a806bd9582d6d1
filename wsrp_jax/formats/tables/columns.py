"""Finding a table's columns by their headings, and reading its cells with faults that say where."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import TypeVar

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells.synonyms import TOTALS
from wsrp_jax.formats.cells.text import Cell, as_text, heading_key, without_point_zero, word_key
from wsrp_jax.formats.containers.grid import CellGrid, Row, Unreadable, column_letter
from wsrp_jax.formats.tables.headers import (
    IGNORE,
    Headings,
    Match,
    Standing,
    Survey,
    as_toml,
    toml_line,
)
from wsrp_jax.model.validation import Unread, warn

T = TypeVar("T")

# Text that may be spread over several columns, with what joins them.
_JOINTS = {"name": " ", "customer": " ", "address": ", ", "notes": "\n", "phone": ", "}


def _lettered(heading: str, index: int) -> str:
    return f"{heading} [{column_letter(index)}]".strip()


class Sheet:
    """A grid under its header. Faults go to the survey that the day's tables share.

    A required column may be a choice, as in "start|windows".
    """

    def __init__(
        self,
        grid: CellGrid,
        headings: Headings,
        required: tuple[str, ...],
        survey: Survey,
        table: str,
        defaults: Mapping[str, Cell] | None = None,
        values: Mapping[str, Mapping[str, Cell]] | None = None,
        ids: Collection[str] = (),
    ) -> None:
        """defaults: for empty cells, by column. values: translations of cells, by heading.

        ids: those known to be no row of totals.
        """
        self.source, self.table, self.headings = grid.source, table, headings
        self._survey, self._defaults = survey, defaults or {}
        self._faults = faults = survey.faults
        self._understood = survey.columns.setdefault(table, {})
        self.unread: dict[str, list[Cell]] = {}  # by heading, or by letter in brackets
        self._columns: dict[str, list[int]] = {}
        self._matches: dict[str, Match] = {}
        self.translations = {
            as_text(it) for each in (values or {}).values() for it in each.values()
        }
        self.rows: list[Row] = []
        self.is_usable = False
        if (parts := grid.split_at_header(headings.is_heading)) is None:
            wanted = ", ".join(choice.partition("|")[0] for choice in required)
            faults.append(f"{grid.source}: has no header; begin it with a row of {wanted}")
            return
        self._header, rows = parts
        rows = [row for row in rows if list(row.cells) != list(self._header.cells)]
        for at in self._find_columns(headings, rows, grid.is_delimited):
            if cells := [row.cell(at) for row in rows if as_text(row.cell(at))]:
                label = as_text(self._header.cell(at))
                is_taken = not label or label in self.unread or self._understood.get(label)
                self.unread[_lettered(label, at) if is_taken else label] = cells
        self._check_rows_above(grid)
        choices = [[name for name in choice.split("|") if name in self] for choice in required]
        missing = [c.partition("|")[0] for c, has in zip(required, choices, strict=True) if not has]
        if missing:
            faults.append(
                f"{self.place(self._header)}: has no column {' or '.join(missing)}; add it, or map "
                "its heading in a headings file"
            )
            return
        self.is_usable, self.rows = True, rows
        self._check_widths(grid.is_delimited)
        self._drop_totals(choices[0][0], ids)
        for heading, meanings in (values or {}).items():
            self._translate(heading, {word_key(word): it for word, it in meanings.items()})

    def __contains__(self, column: str) -> bool:
        return column in self._columns or column in self._defaults

    def heading(self, column: str) -> str:
        """As its author wrote it."""
        at = self._columns.get(column)
        return as_text(self._header.cell(at[0])) if at else column

    def minutes_in(self, column: str) -> float:
        """The unit of a column of lengths of time."""
        return self._matches[column].minutes if column in self._matches else 1.0

    def is_mapped(self, column: str) -> bool:
        """Whether the user's headings file says what it is."""
        return column not in self._columns or self._matches[column].standing is Standing.OWN

    def not_read(self, what: str, why: str, *lines: str, section: str = "") -> None:
        """lines: of a headings file, that would settle it. section: theirs, if not this table's."""
        what = f"{what} of the {self.table}"
        self._survey.unread.append(Unread(self.source, what, why, section or self.table, lines))

    def drop(self, column: str, why: str, *readings: str, values: Iterable[str] = ()) -> None:
        """Leave a column unread. readings: what it could be mapped to, the likeliest first.

        values: the lines that would translate its cells, if those are what is in doubt.
        """
        section = "" if readings else self._section_of_values(column)
        self._matches.pop(column, None)
        for heading in (as_text(self._header.cell(at)) for at in self._columns.pop(column, ())):
            self._understood[heading] = None
            lines = [toml_line(heading, *readings)] if readings else values
            self.not_read(f"the column {quote(heading)}", why, *lines, section=section)

    def not_understood(self, column: str, cells: Iterable[Cell], *meanings: str) -> None:
        """meanings: what those cells could be translated to, the likeliest first."""
        if words := dict.fromkeys(map(as_text, cells)):
            self.not_read(
                f"{listed(map(quote, words))} in the column {quote(self.heading(column))}",
                f"; write {' or '.join(meanings)}",
                *(toml_line(word, *meanings) for word in words),
                section=self._section_of_values(column),
            )

    def _section_of_values(self, column: str) -> str:
        return f"values.{self.table}.{as_toml(self.heading(column))}"

    def unsettled(self, what: str, why: str, section: str, *lines: str) -> None:
        """As `not_read`, but it can never be ignored."""
        unread = Unread(self.source, what, why, section, lines, can_be_ignored=False)
        self._survey.unread.append(unread)

    def convert(self, column: str, converter: Callable[[Cell], Cell]) -> None:
        """Change its cells, for every later reader."""
        for at in self._columns.get(column, ()):
            self._convert_at(at, converter)

    def _translate(self, heading: str, meanings: Mapping[str, Cell]) -> None:
        for at, cell in enumerate(self._header.cells):
            if heading_key(cell) == heading_key(heading):
                self._convert_at(at, lambda word: meanings.get(word_key(word), word))

    def _convert_at(self, at: int, converter: Callable[[Cell], Cell]) -> None:
        self.rows = [
            Row(row.number, [*row.cells[:at], converter(row.cell(at)), *row.cells[at + 1 :]])
            if as_text(row.cell(at))
            else row
            for row in self.rows
        ]

    def mend_float_ids(self, *columns: str) -> None:
        """Unless a column also has such as 1.1, beside which 1.0 is meant."""
        for column in columns:
            with_a_point = [cell for cell in map(as_text, self.cells(column)) if "." in cell]
            if with_a_point and all(cell != without_point_zero(cell) for cell in with_a_point):
                self.convert(column, lambda cell: without_point_zero(as_text(cell)))

    def cell(self, row: Row, column: str) -> Cell:
        """None if it is empty, or there is no such column."""
        cells = [row.cell(index) for index in self._columns.get(column, ())]
        filled = [cell for cell in cells if as_text(cell)]
        if len(filled) > 1:
            return _JOINTS[column].join(dict.fromkeys(map(as_text, filled)))
        return filled[0] if filled else self._defaults.get(column)

    def is_filled(self, row: Row, column: str) -> bool:
        """By the row itself, and not by a default."""
        return any(as_text(row.cell(index)) for index in self._columns.get(column, ()))

    def text(self, row: Row, column: str) -> str | None:
        """For people. It is kept as it is, and is never a fault."""
        if isinstance(cell := self.cell(row, column), Unreadable):
            warn(self.place(row, column), f"ignoring {quote(cell.shown)}; {cell.remedy}")
            return None
        text = (
            unicodedata.normalize("NFC", cell).strip() if isinstance(cell, str) else as_text(cell)
        )
        return text or None

    def all_but(self, row: Row, columns: Collection[str]) -> tuple[str, ...]:
        """The cells that are read, other than these."""
        return tuple(as_text(self.cell(row, name)) for name in self._columns if name not in columns)

    def cells(self, *columns: str) -> Iterator[Cell]:
        return (self.cell(row, column) for column in columns if column in self for row in self.rows)

    def read(self, row: Row, column: str, reader: Callable[[Cell], T]) -> T | None:
        """None if the cell is empty, or at fault."""
        if (cell := self.cell(row, column)) is None:
            return None
        try:
            if isinstance(cell, Unreadable):
                raise ValueError(cell.remedy)
            return reader(cell)
        except ValueError as error:
            self.fault(row, column, str(error))
            return None

    def fault(self, row: Row, column: str, remedy: str) -> None:
        cell = self.cell(row, column)
        shown = "empty" if cell is None else quote(as_text(cell))
        self._faults.append(f"{self.place(row, column)} is {shown}; {remedy}")

    def place(self, row: Row, column: str | None = None) -> str:
        match = self._matches.get(column or "")
        if column and match and match.standing in (Standing.OWN, Standing.USUAL):
            column = quote(self.heading(column))
        return f"{self.source}, row {row.number}" + (f", column {column}" if column else "")

    def _find_columns(self, headings: Headings, rows: list[Row], is_delimited: bool) -> list[int]:
        """Returns those that are not read."""
        # In a CSV file, a cell past the header is a fault of its row.
        widest = 0 if is_delimited else max((len(row.cells) for row in rows), default=0)
        cells = map(self._header.cell, range(max(widest, len(self._header.cells))))
        # One with no heading, or with another's, is mapped by its letter: "[F]", or "Date [F]".
        matches = {
            at: headings.own_match(_lettered(as_text(cell), at)) or headings.match(cell)
            for at, cell in enumerate(cells)
        }
        unread = []
        for index in sorted(matches, key=lambda at: getattr(matches[at], "standing", 0)):
            match = matches[index]
            if match is None or not (match.column == IGNORE or self._take(index, match)):
                unread.append(index)
        for index, match in matches.items():
            if heading := as_text(self._header.cell(index)):
                column = match.column if match and index not in unread else None
                self._understood.setdefault(heading, column)
        return sorted(unread)

    def _take(self, index: int, match: Match) -> bool:
        """Whether the column is read, or refused."""
        heading = quote(as_text(self._header.cell(index)))
        place = f"{self.place(self._header, column_letter(index))} is {heading}"
        is_certain, first = match.standing < Standing.USUAL, self._matches.get(match.column)
        if match.has_an_odd_note:
            if not is_certain:
                return False
            self._faults.append(f"{place}; put any unit in the cells, and remove the brackets")
        if first is None or match.column in _JOINTS:
            self._matches.setdefault(match.column, match)
            self._columns[match.column] = sorted([*self._columns.get(match.column, []), index])
            return True
        if is_refused := is_certain and first.standing == match.standing:
            other = column_letter(self._columns[match.column][0])
            self._faults.append(f"{place}, as is column {other}; keep one of them")
        return is_refused

    def _drop_totals(self, key: str, ids: Collection[str]) -> None:
        while (
            self.rows
            and heading_key(last := self.cell(self.rows[-1], key)) in TOTALS
            and last not in ids
        ):
            warn(self.place(self.rows.pop()), "ignoring this row of totals")

    def _check_rows_above(self, grid: CellGrid) -> None:
        """Sorting a sheet can leave rows of data over its header."""
        above = (row for row in grid.rows if row.number < self._header.number)
        wide = [
            row
            for row in above
            if len({*map(as_text, row.cells)} - {""}) >= max(self._header.width - 1, 3)
        ]
        if wide:
            rows = f"row {listed(str(row.number) for row in wide)}"
            self.not_read(rows, ", which is above the header; move it under, or remove it")

    def _check_widths(self, is_delimited: bool) -> None:
        width = len(self._header.cells)
        for row in self.rows if is_delimited else ():
            if any(map(as_text, row.cells[width:])):
                self._faults.append(
                    f"{self.place(row)}: has {len(row.cells)} cells under {width} headings; "
                    "put quotation marks round any cell that holds the delimiter"
                )
