"""Finding a table's columns by their headings, and reading its cells with faults that say where."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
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

    def __init__(self, columns: Mapping[str, str], newer: Collection[str] = ()) -> None:
        """newer: those that version 1 lacked. Its files may use such a heading for anything."""
        self.names, self.newer = tuple(columns), newer
        self.older = tuple(name for name in columns if name not in newer)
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
    """A grid under its header. Faults are added to a list that the day's tables share.

    A required column may be a choice, as in "start|windows".
    """

    def __init__(
        self, grid: CellGrid, headings: Headings, required: tuple[str, ...], faults: list[str]
    ) -> None:
        self.source, self._faults = grid.source, faults
        self._columns: dict[str, int] = {}
        self.rows: list[Row] = []
        self.is_usable = False
        if (parts := grid.split_at_header(headings.is_heading)) is None:
            wanted = ", ".join(required).replace("|", " or ")
            faults.append(f"{grid.source}: has no header; begin it with a row of {wanted}")
            return
        self._header, rows = parts
        self._find_columns(headings)
        if missing := [
            choice.partition("|")[0]
            for choice in required
            if not any(name in self for name in choice.split("|"))
        ]:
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

    def ignore_if_foreign(self, column: str, reader: Callable[[Cell], object]) -> None:
        """Drop a column that has cells, if the reader can make nothing of any of them."""
        filled = [cell for cell in self.cells(column) if cell is not None]
        for cell in filled:
            with suppress(ValueError):
                if not isinstance(cell, Unreadable):
                    reader(cell)
                    return
        if filled:
            del self._columns[column]
            shown = quote(as_text(filled[0]))
            warn(self.source, f"ignoring the column {column}, whose cells are such as {shown}")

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
            has_a_plain_note = all(
                _HARMLESS_NOTE.fullmatch(heading_key(note))
                for note in _NOTE.findall(folded(heading))
            )
            if name and name in headings.newer and (name in self or not has_a_plain_note):
                name = None
            if name is None:
                if meant := near_miss(heading, headings.older):
                    self._faults.append(
                        f'{place}; write "{meant}", or give it a more distinct name'
                    )
                elif heading:
                    ignored.append(quote(heading) + _hint(heading, headings))
                continue
            if not has_a_plain_note:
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


def _hint(heading: str, headings: Headings) -> str:
    meant = near_miss(_NOTE.sub("", heading[:200]), headings.newer)
    return f' (is "{meant}" meant?)' if meant else ""
