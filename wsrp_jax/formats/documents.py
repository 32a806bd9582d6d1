"""Loading and saving days and plans, in the form that a path's ending names."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import get_args

from wsrp_jax.errors import InputError
from wsrp_jax.explain.result_data import ResultData, instance_and_plan
from wsrp_jax.formats import instance_files
from wsrp_jax.formats.benchmarks.files import is_benchmark, is_solution
from wsrp_jax.formats.benchmarks.instances import read_day
from wsrp_jax.formats.benchmarks.solutions import read_solution, solution_of
from wsrp_jax.formats.containers.files import PathLike, write_whole
from wsrp_jax.formats.containers.json_text import format_json, read_json
from wsrp_jax.formats.instance.column_mapping import OwnHeadings, read_own_headings
from wsrp_jax.formats.instance.read import instance_from_tables
from wsrp_jax.formats.instance.write import Rows
from wsrp_jax.formats.plan.read import preset_of_table, read_plan_table
from wsrp_jax.formats.plan.write import check_fits_a_table, format_plan
from wsrp_jax.formats.tables.headers import Survey
from wsrp_jax.model.carry_over import with_occurrences
from wsrp_jax.model.expansion.presets import Preset
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.plausibility import warn_of_implausible_figures

_KINDS = {".xlsx": "workbook", ".xlsm": "workbook", ".csv": "csv", ".tsv": "csv"}
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def load_instance(
    path: PathLike,
    *,
    encoding: str | None = None,
    headings: PathLike | None = None,
    dates: str | None = None,
    postcodes: PathLike | None = None,
    ignore_unread: bool = False,
    preset: Preset | None = None,
) -> Instance:
    """Read a day or a week from JSON, an .xlsx workbook, a folder of CSV files, or HHCRSP or UHHC.

    One with no name takes its file's. `encoding` is for CSV files that are not Unicode, and
    `headings` is a TOML file of your own names for sheets and columns, in place of any
    headings.toml beside the tables. `dates` keeps the visits of one date, or of up to seven:
    "2027-01-11..2027-01-17". `postcodes` is a CSV file by which rows that have an address and no
    coordinates are placed. Data that is not understood is refused, unless you give `ignore_unread`.

    Tables without our `format` and `version` get the "care" `preset`, which fills in what they
    leave unset. With "none" they have only their own rules.
    """
    own = headings_for(Path(path), headings, ignore_unread=ignore_unread)
    own = replace(own, postcodes=Path(postcodes) if postcodes else None, preset=preset)
    return read_instance(Path(path), encoding, own, dates, Survey())


def headings_for(day: Path, headings: PathLike | None, *, ignore_unread: bool) -> OwnHeadings:
    is_of_tables = day.is_dir() or kind_of(day) != "json"
    own = read_own_headings(headings, day if is_of_tables else None)
    return replace(own, ignore_unread=ignore_unread)


def read_instance(
    path: Path, encoding: str | None, own: OwnHeadings, dates: str | None, survey: Survey
) -> Instance:
    """survey: is told how each table was understood."""
    if path.is_dir():
        tables = instance_files.tables_of_a_folder(path, encoding, own, survey)
        instance = instance_from_tables(tables, path.resolve().name, own, dates, survey)
    elif (kind := kind_of(path)) == "workbook":
        tables = instance_files.tables_of_a_workbook(path, own, survey)
        instance = instance_from_tables(tables, path.stem, own, dates, survey)
    elif kind == "csv":
        raise InputError(
            f"{path}: is one table; give the folder that holds visits.csv and workers.csv"
        )
    elif own.source or own.postcodes:
        raise InputError(
            f"{own.source or own.postcodes}: is for tables, and {path} is JSON; leave it out"
        )
    elif is_benchmark(data := read_json(path)):
        if dates is not None:
            raise InputError(f"{path}: is a public benchmark's day, with no dates to choose from")
        return read_day(data, path.stem, str(path)).with_preset(own.preset or "none")
    else:
        if has_no_name := isinstance(data, dict) and data.get("name") is None:
            data["name"] = path.stem
        if isinstance(data, dict) and own.preset:
            data["preset"] = own.preset
        instance = Instance.from_dict(data, str(path), dates=dates, ignore_unread=own.ignore_unread)
        instance = instance.noting(is_named_by_its_file=has_no_name)
    warn_of_implausible_figures(instance, str(path))
    return instance


def load_plan(
    path: PathLike, instance: Instance, *, encoding: str | None = None, is_earlier: bool = False
) -> Plan:
    """Read a plan from JSON, CSV, .xlsx, or an HHCRSP or UHHC solution. Its figures are ignored.

    An earlier plan, for `solve(from_plan=...)`, may name visits and workers that have gone, or be
    of another week.
    """
    path = Path(path)
    if (kind := kind_of(path)) != "json":
        plan = read_plan_table(path, kind == "csv", instance, encoding, is_earlier=is_earlier)
    elif is_solution(data := read_json(path)):
        plan = read_solution(data, instance, str(path))
    else:
        plan = Plan.from_dict(data, instance, source=str(path), is_earlier=is_earlier)
    return plan if is_earlier else with_occurrences(plan, instance)


def preset_of_plan(path: Path, encoding: str | None) -> Preset | None:
    """The one that it was made with, if it says. Its day must be read before the rest of it."""
    if (kind := kind_of(path)) != "json":
        said = preset_of_table(path, kind == "csv", encoding)
    else:
        said = data.get("preset") if isinstance(data := read_json(path), dict) else None
    return next((name for name in get_args(Preset) if name == said), None)


def save(
    document: Instance | Plan | ResultData, path: PathLike, *, instance: Instance | None = None
) -> None:
    """Write a day, a plan, or a result's scored plan. A failure leaves any old file whole.

    A day goes to a folder of CSV files if the path has no ending. A bare plan needs its `instance`
    to be written as a table.
    """
    path = Path(path)
    if isinstance(document, Instance):
        save_instance(document, path, {})
    elif (kind := output_kind(path, is_day=False)) == "json":
        write_whole(path, format_json(document.to_dict()))
    else:
        write_whole(path, format_plan(*instance_and_plan(document, instance), path, kind == "csv"))


def save_instance(instance: Instance, path: Path, extras: Mapping[str, Rows]) -> None:
    """extras: other tables, for people. JSON has no place for them."""
    if (kind := output_kind(path, is_day=True)) == "json":
        write_whole(path, format_json(instance.to_dict()))
    elif kind == "folder":
        instance_files.write_folder(instance, path, extras)
    else:
        instance_files.write_workbook_instance(instance, path, extras)


def check_plan_can_be_saved(instance: Instance, path: Path) -> None:
    """Raise now what `save` would raise after a long search."""
    if (kind := output_kind(path, is_day=False)) != "json":
        check_fits_a_table(instance, path, kind == "csv")


def save_solution(result: ResultData, path: PathLike) -> None:
    """Write the plan for an HHCRSP or UHHC instance in the format of their solutions."""
    write_whole(path, format_json(solution_of(result.instance, result.plan)))


def output_kind(path: Path, *, is_day: bool) -> str:
    """ "json", "workbook", "csv" for a plan, or "folder" for a day."""
    if is_day and (path.is_dir() or not (path.suffix or path.exists())):
        return "folder"
    if path.suffix.lower() in (".xlsm", ".tsv"):
        raise InputError(f"{path}: can be read but not written; end the name in .xlsx or .csv")
    if is_day and kind_of(path) == "csv":
        raise InputError(f"{path}: a day takes several CSV files; name a folder, with no ending")
    return kind_of(path)


def kind_of(path: Path) -> str:
    if (ending := path.suffix.lower()) in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: {ending} is not supported; use .xlsx or CSV")
    return _KINDS.get(ending, "json")
