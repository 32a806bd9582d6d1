"""A day as a folder of CSV files, a workbook, or DataFrames."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells import Cell
from wsrp_jax.formats.day_from_tables import day_from_tables
from wsrp_jax.formats.day_layout import MATRICES, heading_test, table_named
from wsrp_jax.formats.day_to_tables import Rows, as_cell, day_to_tables
from wsrp_jax.formats.delimited import format_csv, read_csv
from wsrp_jax.formats.files import make_folder, write_together, write_whole
from wsrp_jax.formats.grid import CellGrid, Row, make_grid
from wsrp_jax.formats.workbook import format_workbook, read_workbook
from wsrp_jax.model.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_ENDINGS = (".csv", ".tsv", ".txt")


def read_day_folder(folder: Path, encoding: str | None) -> Instance:
    grids, faults = {}, list[str]()
    for table, path in _table_files(folder).items():
        try:
            grids[table] = read_csv(path, encoding, heading_test(table))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return day_from_tables(grids, str(folder), folder.resolve().name)


def read_day_workbook(path: Path) -> Instance:
    sheets = read_workbook(path, lambda title: table_named(title, path) is not None)
    return day_from_tables(_by_table(sheets.items(), path), str(path), path.stem)


def from_frames(
    *,
    visits: "pd.DataFrame",
    workers: "pd.DataFrame",
    locations: "pd.DataFrame | None" = None,
    distance: "pd.DataFrame | None" = None,
    minutes: "pd.DataFrame | None" = None,
    settings: Mapping[str, Any] | None = None,
) -> Instance:
    """A day from DataFrames with a workbook's columns.

    Cells may hold lists and dicts. A matrix has location ids as its index and its columns.
    """
    frames = {
        "visits": visits,
        "workers": workers,
        "locations": locations,
        "distance": distance,
        "minutes": minutes,
    }
    tables = {name: _frame_rows(name, frame) for name, frame in frames.items() if frame is not None}
    tables["settings"] = [["setting", "value"], *(settings or {}).items()]
    return day_from_tables(_grids(tables), "the tables", "day")


def write_day_folder(day: Instance, folder: Path) -> None:
    tables, present = _faithful_tables(day, folder), _table_files(folder) if folder.is_dir() else {}
    for table, path in present.items():
        if table not in tables or path.name != f"{table}.csv":
            raise InputError(
                f"{path}: would be read as part of the new day; remove it, or use another folder"
            )
    write_together(
        make_folder(folder), {f"{name}.csv": format_csv(rows) for name, rows in tables.items()}
    )


def write_day_workbook(day: Instance, path: Path) -> None:
    write_whole(path, format_workbook(_faithful_tables(day, path)))


def _faithful_tables(day: Instance, target: Path) -> dict[str, Rows]:
    """Tables ignore the case and spacing of names, which a day in JSON may depend on."""
    tables = day_to_tables(day)
    remedy = f"{target}: tables cannot hold this day as it is; keep it as JSON, or correct this:"
    try:
        with warnings.catch_warnings(action="ignore"):
            again = day_from_tables(_grids(tables), str(target), day.name)
    except InputError as error:
        raise InputError(remedy, *error.faults) from None
    for table in ("locations", "workers", "visits"):
        for ours, theirs in zip(getattr(day, table), getattr(again, table), strict=False):
            if changed := [field for field, value in ours if value != getattr(theirs, field)]:
                raise InputError(
                    remedy, f"the {changed[0]} of {quote(ours.id)} would change its case or spacing"
                )
    if again != day:
        raise InputError(remedy, f"its name, {quote(day.name)}, or a row that looks like a header")
    return tables


def _table_files(folder: Path) -> dict[str, Path]:
    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.strip().lower() in _ENDINGS)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check the path") from None
    # Office and macOS leave hidden companions, such as ~$visits.csv and ._visits.csv.
    return _by_table(((path.stem, path) for path in files if path.name[0] not in ".~"), folder)


def _by_table(titled: Iterable[tuple[str, T]], source: Path) -> dict[str, T]:
    found: dict[str, T] = {}
    for title, item in titled:
        if (table := table_named(title, source)) and found.setdefault(table, item) is not item:
            raise InputError(f"{source}: has two tables of {table}; keep one")
    return found


def _grids(tables: Mapping[str, Rows]) -> dict[str, CellGrid]:
    return {
        name: make_grid(name, (Row(*row) for row in enumerate(rows, start=1)))
        for name, rows in tables.items()
    }


def _frame_rows(table: str, frame: "pd.DataFrame") -> Rows:
    import numpy as np
    import pandas as pd

    def cell(value: Any) -> Cell:
        value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        if isinstance(value, list | tuple | set | dict):
            return as_cell(value)
        return None if pd.isna(value) else value

    has_ids_in_a_column = len(frame.columns) > len(frame)
    if frame.index.name is not None or (table in MATRICES and not has_ids_in_a_column):
        frame = frame.reset_index(allow_duplicates=True)
    return [
        list(frame.columns),
        *([cell(value) for value in row] for row in frame.itertuples(index=False)),
    ]
