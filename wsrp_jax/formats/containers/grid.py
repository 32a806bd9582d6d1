"""A table as it was found: rows of cells, before any has been given a meaning."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wsrp_jax.errors import InputError
from wsrp_jax.formats.cells.text import Cell, as_text
from wsrp_jax.model.limits import MAX_ROWS

HEADER_WITHIN = 50  # rows that are not empty

_MOST_ROWS = MAX_ROWS + HEADER_WITHIN


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else None


class Unreadable(NamedTuple):
    """In place of a cell whose value is unknown. It is a fault only in a column that is used."""

    shown: str
    remedy: str

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class CellGrid:
    source: str  # how messages name it: the file, and the sheet
    rows: list[Row] = field(repr=False)  # none of them empty
    is_delimited: bool = False  # so a cell past the header means a stray delimiter

    def split_at_header(self, is_heading: Callable[[Cell], bool]) -> tuple[Row, list[Row]] | None:
        """The first row that has most headings, and the rows under it. Those above are a title."""
        counts = [sum(map(is_heading, row.cells)) for row in self.rows[:HEADER_WITHIN]]
        if not any(counts):
            return None
        at = counts.index(max(counts))
        return self.rows[at], self.rows[at + 1 :]


def make_grid(source: str, rows: Iterable[Row], *, is_delimited: bool = False) -> CellGrid:
    kept: list[Row] = []
    for row in rows:
        if any(cell is not None and as_text(cell) for cell in row.cells):
            kept.append(row)
        if len(kept) > _MOST_ROWS:
            raise InputError(f"{source}: has over {MAX_ROWS} rows, the limit; split it")
    return CellGrid(source, kept, is_delimited)


def column_letter(index: int) -> str:
    """A for 0, as a spreadsheet shows it."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
