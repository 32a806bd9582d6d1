"""A table as it was found: rows of cells, before any has been given a meaning."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wsrp_jax.errors import InputError
from wsrp_jax.formats.cells import synonyms
from wsrp_jax.formats.cells.text import Cell, as_text, word_key
from wsrp_jax.model.limits import MAX_ROWS

HEADER_WITHIN = 50  # rows that are not empty

_MOST_ROWS = MAX_ROWS + HEADER_WITHIN
# Headings such as "off" and "no", which a row of data may have many times.
_ALSO_VALUES = synonyms.AWAY | synonyms.GOING_AHEAD | synonyms.NO


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: Sequence[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else None

    @property
    def width(self) -> int:
        """How many cells are filled."""
        return sum(bool(as_text(cell)) for cell in self.cells)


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

    @property
    def stamp(self) -> str | None:
        """The format that its first rows name, if we wrote it: "wsrp-plan", for one."""
        cells = (as_text(cell) for row in self.rows[:HEADER_WITHIN] for cell in row.cells)
        stamps = (re.fullmatch(r"(wsrp-(?:plan|payroll|instance))(?: [0-9]+)?", it) for it in cells)
        return next((found[1] for found in stamps if found), None)

    def split_at_header(self, is_heading: Callable[[Cell], bool]) -> tuple[Row, list[Row]] | None:
        """The header, and the rows under it. Those above are a title.

        A row with more headings takes the place of an earlier one, unless it looks like its data.
        """
        best, most = None, -1
        for at, row in enumerate(self.rows[:HEADER_WITHIN]):
            if headings := {word_key(cell) for cell in row.cells if is_heading(cell)}:
                count = len(headings - _ALSO_VALUES)
                if best is None or _takes_the_place_of(self.rows[best], row, count - most):
                    best, most = at, count
        return None if best is None else (self.rows[best], self.rows[best + 1 :])


def _takes_the_place_of(earlier: Row, row: Row, more_headings: int) -> bool:
    """A row of data may have headings by chance: a role such as Carer, or an area such as Town."""
    is_under_a_title = 2 * earlier.width <= row.width
    if any(as_text(cell)[:1].isdigit() for cell in row.cells):
        return more_headings > (0 if is_under_a_title else 2)
    return more_headings > 0 or (more_headings == 0 and is_under_a_title)


def make_grid(source: str, rows: Iterable[Row], *, is_delimited: bool = False) -> CellGrid:
    kept: list[Row] = []
    for row in rows:
        if any(cell is not None and as_text(cell) for cell in row.cells):
            kept.append(row)
        if len(kept) > _MOST_ROWS:
            raise InputError(f"{source}: has over {MAX_ROWS} rows, the limit; export fewer dates")
    return CellGrid(source, kept, is_delimited)


def column_letter(index: int) -> str:
    """A for 0, as a spreadsheet shows it."""
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
