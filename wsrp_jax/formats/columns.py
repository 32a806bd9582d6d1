"""Finding a table's columns by their headings, and reading its cells with faults that say where."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells import Cell, as_text, folded, heading_key
from wsrp_jax.formats.grid import CellGrid, Row, Unreadable, column_letter
from wsrp_jax.model.validation import near_miss, warn

T = TypeVar("T")

_NOTE = re.compile(r"[(\[](.*?)[)\]]")
_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum")
# A note in brackets that changes nothing. One such as "(hours)" would.
_HARMLESS_NOTE = re.compile(r"(in)?(mins?|minutes|hhmm|24h|gbp|eur|usd|km|optional|required|)")


class Headings:
    """The columns that a table may have, each with the other headings that it goes by."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self.names = tuple(columns)
        self._by_key = {
            heading_key(spelling): name
            for name, others in columns.items()
            for spelling in (name, *others.split())
        }

    def column(self, heading: Cell) -> str | None:
        """Whatever its note in brackets says."""
        return self._by_key.get(heading_key(_NOTE.sub("", as_text(heading)[:200])))

    def is_heading(self, cell: Cell) -> bool:
        return self.column(cell) is not None


class Sheet:
    """A grid under its header. Faults are added to a list that the day's tables share."""

    def __init__(
        self, grid: CellGrid, headings: Headings, required: tuple[str, ...], faults: list[str]
    ) -> None:
        self.source, self._faults = grid.source, faults
        self._columns: dict[str, int] = {}
        self.rows: list[Row] = []
        self.is_usable = False
        if (parts := grid.split_at_header(headings.is_heading)) is None:
            faults.append(
                f"{grid.source}: has no header; begin it with a row of {', '.join(required)}"
            )
            return
        self._header, rows = parts
        self._find_columns(headings)
        if missing := [name for name in required if name not in self._columns]:
            faults.append(
                f"{self.place(self._header)}: has no column {' or '.join(missing)}; add it"
            )
            return
        self.is_usable = True
        self.rows = [row for row in rows if list(row.cells) != list(self._header.cells)]
        self._check_cells_without_heading(grid.is_delimited)
        self._check_footer(required[0])

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def cell(self, row: Row, column: str) -> Cell:
        """None if it is empty, or there is no such column."""
        cell = row.cell(self._columns[column]) if column in self else None
        return cell if as_text(cell) else None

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
        return f"{self.source}, row {row.number}" + (f", column {column}" if column else "")

    def _find_columns(self, headings: Headings) -> None:
        ignored = []
        for index, cell in enumerate(self._header.cells):
            heading, name = as_text(cell), headings.column(cell)
            place = f"{self.place(self._header, column_letter(index))} is {quote(heading)}"
            if name is None:
                if meant := near_miss(heading, headings.names):
                    self._faults.append(
                        f'{place}; write "{meant}", or give it a more distinct name'
                    )
                elif heading:
                    ignored.append(quote(heading))
                continue
            if not all(
                _HARMLESS_NOTE.fullmatch(heading_key(note))
                for note in _NOTE.findall(folded(heading))
            ):
                self._faults.append(f"{place}; put any unit in the cells, and remove the brackets")
            if (first := self._columns.setdefault(name, index)) != index:
                self._faults.append(
                    f"{place}, as is column {column_letter(first)}; keep one of them"
                )
        if ignored:
            warn(self.source, f"ignoring the unknown columns {', '.join(ignored[:20])}")

    def _check_footer(self, key: str) -> None:
        """A total or a note under the workers would be taken for one who is always free."""
        while self.rows and heading_key(self.cell(self.rows[-1], key)) in _TOTALS:
            warn(self.place(self.rows.pop()), "ignoring this row of totals")
        filled = [sum(map(bool, map(as_text, row.cells))) for row in self.rows]
        if len(filled) > 2 and filled[-1] == 1 and min(filled[:-1]) > 1:
            warn(self.place(self.rows[-1]), "has a single cell; remove the row if it is a note")

    def _check_cells_without_heading(self, is_delimited: bool) -> None:
        width = len(self._header.cells)
        for row in self.rows if is_delimited else ():
            if any(map(as_text, row.cells[width:])):
                self._faults.append(
                    f"{self.place(row)}: has {len(row.cells)} cells under {width} headings; "
                    "put quotation marks round any cell that holds the delimiter"
                )
        widest = max((len(row.cells) for row in self.rows), default=0)
        unheaded = [
            i for i in range(width if is_delimited else widest) if not as_text(self._header.cell(i))
        ]
        if used := [i for i in unheaded[:100] if any(as_text(row.cell(i)) for row in self.rows)]:
            warn(self.source, f"ignoring column {column_letter(used[0])}, which has no heading")
