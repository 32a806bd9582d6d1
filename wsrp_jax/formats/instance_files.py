"""A day as a folder of CSV files, a workbook, or DataFrames."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.formats.containers.csv import format_csv, read_csv
from wsrp_jax.formats.containers.files import (
    PathLike,
    make_folder,
    read_bytes,
    write_together,
    write_whole,
)
from wsrp_jax.formats.containers.grid import CellGrid, Row, make_grid
from wsrp_jax.formats.containers.xlsx import format_workbook, read_workbook
from wsrp_jax.formats.instance.column_mapping import OwnHeadings, read_own_headings
from wsrp_jax.formats.instance.read import instance_from_tables, lacks_places
from wsrp_jax.formats.instance.schema import MATRICES, heading_test
from wsrp_jax.formats.instance.sheet_names import (
    choose_tables,
    is_of_shifts,
    table_named,
    warn_of_unread_table,
)
from wsrp_jax.formats.instance.write import Rows, as_cell, instance_to_tables
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plausibility import warn_of_implausible_figures

if TYPE_CHECKING:
    import pandas as pd

_ENDINGS = (".csv", ".tsv", ".txt")


def read_folder(path: Path, encoding: str | None, own: OwnHeadings, dates: str | None) -> Instance:
    files = _csv_files(path)

    def read(chosen: Mapping[str, int]) -> dict[str, CellGrid]:
        grids, faults = {}, list[str]()
        for table, index in chosen.items():
            try:
                grids[table] = read_csv(files[index], encoding, heading_test(table, own.columns))
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)
        return grids

    return _read_day([file.stem for file in files], read, path, path.resolve().name, own, dates)


def read_workbook_instance(
    path: Path, own: OwnHeadings, dates: str | None, content: bytes | None = None
) -> Instance:
    content, titles = read_bytes(path) if content is None else content, list[str]()

    def note_titles(every: list[str]) -> list[str]:
        titles.extend(every)
        return []

    def read(chosen: Mapping[str, int]) -> dict[str, CellGrid]:
        sheets = read_workbook(path, lambda _: [titles[at] for at in chosen.values()], content)
        return {table: sheets[titles[index]] for table, index in chosen.items()}

    read_workbook(path, note_titles, content)
    return _read_day(titles, read, path, path.stem, own, dates)


def _read_day(
    titles: list[str],
    read: Callable[[Mapping[str, int]], dict[str, CellGrid]],
    source: Path,
    name: str,
    own: OwnHeadings,
    dates: str | None,
) -> Instance:
    """read: gives the grid of each table, from its index among the titles."""
    chosen = choose_tables(titles, source, own)
    customers = chosen.pop("customers", None)
    grids = read(chosen)
    if customers is not None and lacks_places(grids, own):
        grids |= read({"locations": customers})
    elif customers is not None:
        warn_of_unread_table(source, titles[customers])
    return instance_from_tables(grids, str(source), name, own, dates)


def from_frames(
    *,
    visits: "pd.DataFrame",
    workers: "pd.DataFrame",
    locations: "pd.DataFrame | None" = None,
    distance: "pd.DataFrame | None" = None,
    minutes: "pd.DataFrame | None" = None,
    settings: Mapping[str, Any] | None = None,
    headings: PathLike | None = None,
    shifts: "pd.DataFrame | None" = None,
    dates: str | None = None,
) -> Instance:
    """A day or a week from DataFrames with a workbook's columns.

    Cells may hold lists and dicts. A matrix has location ids as its index and its columns.
    `headings` and `dates` are as for `load_instance`.
    """
    frames = {"visits": visits, "workers": workers, "locations": locations}
    frames |= {"distance": distance, "minutes": minutes, "shifts": shifts}
    tables = {name: _frame_rows(name, frame) for name, frame in frames.items() if frame is not None}
    tables["settings"] = [["setting", "value"], *(settings or {}).items()]
    own = read_own_headings(headings)
    instance = instance_from_tables(_grids(tables), "the tables", "day", own, dates)
    warn_of_implausible_figures(instance, "the tables")
    return instance


def write_folder(instance: Instance, folder: Path, extras: Mapping[str, Rows]) -> None:
    """extras: other tables, for people."""
    tables = {**instance_to_tables(instance), **extras}
    files = {name: format_csv(rows) for name, rows in tables.items()}

    def read_back() -> Instance:
        grids = {
            table: read_csv(folder / f"{table}.csv", None, heading_test(table, {}), content)
            for table, content in files.items()
            if table not in extras
        }
        return instance_from_tables(grids, str(folder), instance.name, OwnHeadings())

    _check_faithful(instance, read_back, folder)
    for path in _csv_files(folder) if folder.is_dir() else ():
        table = "shifts" if is_of_shifts(path.stem) else table_named(path.stem, folder)
        if table and (table not in files or path.name != f"{table}.csv"):
            raise InputError(
                f"{path}: would be read as part of the new day; remove it, or use another folder"
            )
    write_together(make_folder(folder), {f"{name}.csv": data for name, data in files.items()})


def write_workbook_instance(instance: Instance, path: Path, extras: Mapping[str, Rows]) -> None:
    content = format_workbook({**instance_to_tables(instance), **extras})
    _check_faithful(
        instance, lambda: read_workbook_instance(path, OwnHeadings(), None, content), path
    )
    write_whole(path, content)


def _check_faithful(instance: Instance, read_back: Callable[[], Instance], target: Path) -> None:
    """Tables ignore the case and spacing of names, which a day in JSON may depend on."""
    remedy = f"{target}: tables cannot hold this day as it is; keep it as JSON, or correct this:"
    try:
        with warnings.catch_warnings(action="ignore"):
            again = read_back()
    except InputError as error:
        raise InputError(remedy, *error.faults) from None
    for table in ("locations", "workers", "visits"):
        for ours, theirs in zip(getattr(instance, table), getattr(again, table), strict=False):
            if changed := [field for field, value in ours if value != getattr(theirs, field)]:
                raise InputError(
                    remedy, f"the {changed[0]} of {quote(ours.id)} would change its case or spacing"
                )
    if again != instance:
        raise InputError(
            remedy,
            f"its name, {quote(instance.name)}, or a row that looks like a header or a total",
        )


def _csv_files(folder: Path) -> list[Path]:
    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.strip().lower() in _ENDINGS)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check the path") from None
    # Office and macOS leave hidden companions, such as ~$visits.csv and ._visits.csv.
    return [path for path in files if path.name[0] not in ".~"]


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
    rows = ([cell(value) for value in row] for row in frame.itertuples(index=False))
    return [list(frame.columns), *rows]
