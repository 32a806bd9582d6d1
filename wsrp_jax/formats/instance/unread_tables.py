"""Naming whatever a day's workbook or folder holds beside what is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells.text import as_text, heading_key, read_names
from wsrp_jax.formats.containers.grid import HEADER_WITHIN, CellGrid
from wsrp_jax.formats.instance.sheet_names import sounds_binding, stem_of
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.survey import Survey
from wsrp_jax.formats.tables.unread import (
    NO_ACCOUNT,
    KnownNames,
    kind_of_table,
    warn_of_unread_columns,
)
from wsrp_jax.model.validation import warn

GUIDE_HEADER = ("Sheet", "Column", "Meaning", "Example")


@dataclass(frozen=True)
class Tables:
    source: str
    grids: Mapping[str, CellGrid]  # by table
    titles: Mapping[str, str] = field(default_factory=dict)  # of those
    # The other sheets or files, by title. None is one that cannot be read as a table.
    others: Mapping[str, CellGrid | None] = field(default_factory=dict)
    hidden: frozenset[str] = frozenset()


def warn_of_all_unread(tables: Tables, sheets: Mapping[str, Sheet], survey: Survey) -> None:
    def cells(table: str, *columns: str) -> list[str]:
        return [*map(as_text, sheets[table].cells(*columns))] if table in sheets else []

    def items(table: str, *columns: str) -> list[str]:
        return [name for cell in set(cells(table, *columns)) for name in read_names(cell)]

    of_workers = {
        "workers' names": cells("workers", "id", "name"),
        "skills": items("workers", "skills"),
        "areas": items("workers", "areas"),
    }
    for sheet in sheets.values():
        warn_of_unread_columns(sheet, KnownNames(of_workers))
    visited = cells("visits", "id", "customer", "customer_id", "location")
    known, mild = KnownNames(of_workers | {"names of visits or customers": visited}), []
    for title, grid in tables.others.items():
        if grid is not None and (not grid.rows or _is_ours(grid)):
            continue
        what = f"the hidden sheet {quote(title)}" if title in tables.hidden else quote(title)
        survey.titles[title] = None
        if grid is not None and _is_a_plan(grid):
            mild.append(f"{what} (a plan)")
        elif kind := _kind(title, grid, known):
            remedy = "move what binds the plan to our tables, or map it in a headings file"
            survey.not_read(tables.source, what, f" {kind}, {NO_ACCOUNT} it; {remedy}")
        else:
            mild.append(what)
    if mild:
        warn(tables.source, f"ignoring {listed(mild, most=200)}")


def _kind(title: str, grid: CellGrid | None, known: KnownNames) -> str | None:
    if grid is None:
        return "cannot be read as a table"
    by_its_name = "has the name of a table" if sounds_binding(stem_of(title)) else None
    return kind_of_table(grid, known) or by_its_name


def _is_ours(grid: CellGrid) -> bool:
    """A plan or a day that we wrote, or the template's guide."""
    cells = (as_text(cell) for row in grid.rows[:HEADER_WITHIN] for cell in row.cells)
    is_stamped = any(
        cell.startswith(("wsrp-plan ", "wsrp-payroll ", "wsrp-instance")) for cell in cells
    )
    return is_stamped or tuple(grid.rows[0].cells) == GUIDE_HEADER


def _is_a_plan(grid: CellGrid) -> bool:
    return [*map(heading_key, grid.rows[0].cells[:2])] == ["visit", "worker"]
