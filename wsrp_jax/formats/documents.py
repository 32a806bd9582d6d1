"""Loading and saving days and plans, in the form that a path's ending names."""

from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.formats import day_files, plan_tables
from wsrp_jax.formats.delimited import format_csv
from wsrp_jax.formats.files import PathLike, write_whole
from wsrp_jax.formats.json_text import format_json, read_json
from wsrp_jax.formats.public.days import read_day
from wsrp_jax.formats.public.files import is_benchmark, is_solution
from wsrp_jax.formats.public.solutions import read_solution, solution_of
from wsrp_jax.formats.workbook import format_workbook
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.result_data import ResultData, day_and_plan
from wsrp_jax.model.rota import make_rota

_KINDS = {".xlsx": "workbook", ".xlsm": "workbook", ".csv": "csv", ".tsv": "csv"}
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def load_instance(path: PathLike, *, encoding: str | None = None) -> Instance:
    """Read a day from JSON, an .xlsx workbook, a folder of CSV files, or HHCRSP or UHHC.

    One with no name takes its file's. `encoding` is for CSV files that are not Unicode.
    """
    path = Path(path)
    if path.is_dir():
        return day_files.read_day_folder(path, encoding)
    if (kind := _kind(path)) == "workbook":
        return day_files.read_day_workbook(path)
    if kind == "csv":
        raise InputError(
            f"{path}: is one table; give the folder that holds visits.csv and workers.csv"
        )
    data = read_json(path)
    if is_benchmark(data):
        return read_day(data, path.stem, str(path))
    if isinstance(data, dict) and data.get("name") is None:
        data["name"] = path.stem
    return Instance.from_dict(data, source=str(path))


def load_plan(path: PathLike, instance: Instance, *, encoding: str | None = None) -> Plan:
    """Read a plan from JSON, CSV, .xlsx, or an HHCRSP or UHHC solution. Its figures are ignored."""
    path = Path(path)
    if (kind := _kind(path)) == "workbook":
        return plan_tables.read_plan_workbook(path, instance)
    if kind == "csv":
        return plan_tables.read_plan_csv(path, instance, encoding)
    if is_solution(data := read_json(path)):
        return read_solution(data, instance, str(path))
    return Plan.from_dict(data, instance, source=str(path))


def save(
    document: Instance | Plan | ResultData, path: PathLike, *, instance: Instance | None = None
) -> None:
    """Write a day, a plan, or a result's scored plan. A failure leaves any old file whole.

    A day goes to a folder of CSV files if the path has no ending. A bare plan needs its `instance`
    to be written as a table.
    """
    path = Path(path)
    kind = output_kind(path, is_day=isinstance(document, Instance))
    if kind == "json":
        write_whole(path, format_json(document.to_dict()))
    elif isinstance(document, Instance):
        (day_files.write_day_folder if kind == "folder" else day_files.write_day_workbook)(
            document, path
        )
    else:
        rows = plan_tables.plan_to_table(make_rota(*day_and_plan(document, instance)))
        write_whole(path, format_csv(rows) if kind == "csv" else format_workbook({"plan": rows}))


def save_solution(result: ResultData, path: PathLike) -> None:
    """Write the plan for an HHCRSP or UHHC instance in the format of their solutions."""
    write_whole(path, format_json(solution_of(result.instance, result.plan)))


def output_kind(path: Path, *, is_day: bool) -> str:
    """ "json", "workbook", "csv" for a plan, or "folder" for a day."""
    if is_day and (path.is_dir() or not (path.suffix or path.exists())):
        return "folder"
    if path.suffix.lower() in (".xlsm", ".tsv"):
        raise InputError(f"{path}: can be read but not written; end the name in .xlsx or .csv")
    if is_day and _kind(path) == "csv":
        raise InputError(f"{path}: a day takes several CSV files; name a folder, with no ending")
    return _kind(path)


def _kind(path: Path) -> str:
    if (ending := path.suffix.lower()) in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: {ending} is not supported; use .xlsx or CSV")
    return _KINDS.get(ending, "json")
