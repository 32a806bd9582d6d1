"""A day as a folder of CSV files, a workbook, or DataFrames."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.text import Cell, heading_key
from wsrp_jax.formats.containers.csv import format_csv, read_csv
from wsrp_jax.formats.containers.files import (
    PathLike,
    make_folder,
    read_bytes,
    read_text,
    write_together,
    write_whole,
    writing,
)
from wsrp_jax.formats.containers.grid import CellGrid, Row, make_grid
from wsrp_jax.formats.containers.xlsx import format_workbook, read_workbook
from wsrp_jax.formats.instance.column_mapping import (
    OwnHeadings,
    read_own_headings,
    usual_headings_path,
)
from wsrp_jax.formats.instance.read import Tables, instance_from_tables, lacks_places
from wsrp_jax.formats.instance.recognition import (
    choose_tables,
    may_be_a_table,
    meaning_given,
    stem_of,
    table_of,
)
from wsrp_jax.formats.instance.schema import GUIDE_HEADER, ROW_HEADINGS, TABLES, heading_test
from wsrp_jax.formats.instance.write import Rows, as_cell, instance_to_tables
from wsrp_jax.formats.tables.headers import IGNORE, Survey, toml_line
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plausibility import warn_of_implausible_figures
from wsrp_jax.model.records import MATRICES
from wsrp_jax.model.validation import Unread, is_harmless, near_miss

if TYPE_CHECKING:
    import pandas as pd

_ENDINGS = (".csv", ".tsv", ".txt")
_OF_OTHER_DATA = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".numbers", ".json")


def tables_of_a_folder(
    path: Path, encoding: str | None, own: OwnHeadings, survey: Survey
) -> Tables:
    files = [
        f for f in _files(path) if not (own.postcodes and f.resolve() == own.postcodes.resolve())
    ]

    def read(title: str, table: str | None) -> CellGrid:
        file, ending = path / title, Path(title).suffix.strip().lower()
        if ending in _ENDINGS:
            return read_csv(file, encoding, heading_test(table or "distance", own.columns))
        if ending == ".json" and re.search(r'"format":\s*"wsrp-', read_text(file)[:200]):
            return CellGrid(title, [])
        sheets = read_workbook(file, list).values()
        rows = (row for sheet in sheets for row in sheet.rows)
        return CellGrid(title, sorted(rows, key=lambda row: row.number))

    tables = {file.name: True for file in files if file.suffix.strip().lower() in _ENDINGS}
    others = [f.name for f in files if f.suffix.lower() in _OF_OTHER_DATA]
    return _find_tables(tables, others, read, path, own, survey)


def tables_of_a_workbook(
    path: Path, own: OwnHeadings, survey: Survey, content: bytes | None = None
) -> Tables:
    content, titles = read_bytes(path) if content is None else content, dict[str, bool]()

    def note_titles(every: dict[str, bool]) -> list[str]:
        titles.update(every)
        return []

    def read(title: str, _: str | None) -> CellGrid:
        return read_workbook(path, lambda _: [title], content)[title]

    read_workbook(path, note_titles, content)
    return _find_tables(titles, [], read, path, own, survey)


def _find_tables(
    titles: Mapping[str, bool],
    others: Sequence[str],
    read: Callable[[str, str | None], CellGrid],
    source: Path,
    own: OwnHeadings,
    survey: Survey,
) -> Tables:
    """titles: with whether each is visible. others: files that can be no table of the day.

    read: gives the grid of a title, as a table if it is one.
    """
    chosen, grids, faults = choose_tables(titles, source, own), {}, list[str]()
    for table, title in chosen.items():
        survey.titles[title] = table_of(table)
        try:
            grids[table] = read(title, table_of(table))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*dict.fromkeys(faults))
    if "customers" in grids and lacks_places(grids, own):
        grids["locations"], survey.titles[chosen["customers"]] = grids.pop("customers"), "locations"
    for title in (title for title in (*titles, *others) if title not in chosen.values()):
        if meaning_given(title, own) == IGNORE:
            survey.titles[title] = IGNORE
            continue
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            if _is_of_no_day(read(title, None)):
                continue
        survey.titles[title] = None
        what = quote(title) if titles.get(title, True) else f"the hidden sheet {quote(title)}"
        if is_harmless(stem_of(title)):
            survey.harmless.append(what)
            continue
        meant = near_miss(stem_of(title), {*TABLES, *ROW_HEADINGS} - chosen.keys())
        line = toml_line(title, *filter(None, [meant]), IGNORE)
        why = "; say which table it is, or move what binds the plan to one"
        survey.unread.append(Unread(str(source), what, why, "sheets", (line,)))
    return Tables(str(source), grids, str(usual_headings_path(source)), "care")


def _is_of_no_day(grid: CellGrid) -> bool:
    """Whether it is empty, a plan, the template's guide, or something else that we wrote."""
    if not grid.rows:
        return True
    header = tuple(grid.rows[0].cells)
    is_a_plan = [*map(heading_key, header[:2])] == ["visit", "worker"]
    return header == GUIDE_HEADER or is_a_plan or grid.stamp is not None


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
    absences: "pd.DataFrame | None" = None,
    customers: "pd.DataFrame | None" = None,
    ignore_unread: bool = False,
) -> Instance:
    """A day or a week from DataFrames with a workbook's columns.

    Cells may hold lists and dicts. A matrix has location ids as its index and its columns.
    No preset is applied unless `settings` names one. `headings`, `dates` and `ignore_unread` are as
    for `load_instance`.
    """
    frames = {"visits": visits, "workers": workers, "locations": locations}
    frames |= {"distance": distance, "minutes": minutes, "shifts": shifts}
    frames |= {"absences": absences, "customers": customers}
    tables = {name: frame_rows(name, frame) for name, frame in frames.items() if frame is not None}
    tables["settings"] = [["setting", "value"], *(settings or {}).items()]
    own = replace(read_own_headings(headings), ignore_unread=ignore_unread)
    grids = grids_of(tables)
    if "customers" in grids and lacks_places(grids, own):
        grids["locations"] = grids.pop("customers")
    instance = instance_from_tables(Tables("the tables", grids), "day", own, dates)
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
        return instance_from_tables(Tables(str(folder), grids), instance.name, OwnHeadings())

    _check_faithful(instance, read_back, folder)
    there = _files(folder) if folder.is_dir() else ()
    for path in (path for path in there if path.suffix.strip().lower() in _ENDINGS):
        if may_be_a_table(path.stem) and not (path.stem in files and path.suffix == ".csv"):
            raise InputError(
                f"{path}: would be read as part of the new day; remove it, or use another folder"
            )
    write_together(make_folder(folder), {f"{name}.csv": data for name, data in files.items()})


def write_workbook_instance(instance: Instance, path: Path, extras: Mapping[str, Rows]) -> None:
    with writing(path):  # openpyxl goes through temporary files.
        content = format_workbook({**instance_to_tables(instance), **extras})

    def read_back() -> Instance:
        tables = tables_of_a_workbook(path, OwnHeadings(), Survey(), content)
        return instance_from_tables(tables, path.stem, OwnHeadings())

    _check_faithful(instance, read_back, path)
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


def _files(folder: Path) -> list[Path]:
    try:
        files = sorted(path for path in folder.iterdir() if not path.is_dir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check the path") from None
    # Office and macOS leave hidden companions, such as ~$visits.csv and ._visits.csv.
    return [path for path in files if path.name[0] not in ".~"]


def grids_of(tables: Mapping[str, Rows]) -> dict[str, CellGrid]:
    return {
        name: make_grid(name, (Row(*row) for row in enumerate(rows, start=1)))
        for name, rows in tables.items()
    }


def frame_rows(table: str, frame: "pd.DataFrame") -> Rows:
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
