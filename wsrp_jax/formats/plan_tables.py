"""A plan as a table with a row for each visit and worker, which a person may edit."""

from pathlib import Path

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells import Cell, read_name, read_names
from wsrp_jax.formats.columns import Headings, Sheet
from wsrp_jax.formats.day_to_tables import Rows
from wsrp_jax.formats.delimited import read_csv
from wsrp_jax.formats.grid import CellGrid
from wsrp_jax.formats.spellings import Spellings
from wsrp_jax.formats.times import read_time
from wsrp_jax.formats.workbook import read_workbook
from wsrp_jax.model.clock import MINUTES_A_DAY, format_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import FORMAT, VERSION, Plan
from wsrp_jax.model.rota import Rota
from wsrp_jax.model.validation import warn

_STAMP = f"{FORMAT} {VERSION}"
_HEADINGS = Headings(
    {
        "visit": "visit_id",
        "worker": "worker_id workers",
        "start": "start_time",
        "end": "end_time",
        **dict.fromkeys(
            ("location", "area", "travel_distance", "travel_minutes", "flags", "format"), ""
        ),
    }
)


def plan_to_table(rota: Rota) -> Rows:
    """Empty slots first, then worker by worker. Travel is the leg to the visit."""
    rows: Rows = [_HEADINGS.names]
    for stop in (*rota.empty_slots, *(stop for shift in rota.shifts for stop in shift.stops)):
        visit, is_held = stop.visit, stop.worker is not None
        travel = [round(leg, 2) if is_held else None for leg in (stop.distance, stop.minutes)]
        times = format_clock(visit.start), format_clock(visit.end)
        flags = "; ".join(stop.flags) or None
        rows.append(
            [visit.id, stop.worker, *times, visit.location, visit.area, *travel, flags, _STAMP]
        )
    return rows


def read_plan_csv(path: Path, day: Instance, encoding: str | None) -> Plan:
    return _plan_from_table(read_csv(path, encoding, _HEADINGS.is_heading), day)


def read_plan_workbook(path: Path, day: Instance) -> Plan:
    """From the sheet called plan, or else the first with a plan's columns."""
    sheets = read_workbook(path, lambda _: True)
    for title in sorted(sheets, key=lambda title: title.strip().casefold() != "plan"):
        parts = sheets[title].split_at_header(_HEADINGS.is_heading)
        if parts and {"visit", "worker"} <= set(map(_HEADINGS.column, parts[0].cells)):
            return _plan_from_table(sheets[title], day)
    raise InputError(f"{path}: has no sheet with the columns visit and worker; add them")


def _plan_from_table(grid: CellGrid, day: Instance) -> Plan:
    faults: list[str] = []
    sheet = Sheet(grid, _HEADINGS, ("visit", "worker"), faults)
    by_id = {visit.id: visit for visit in day.visits}
    visits, workers = Spellings("day's visits", by_id), Spellings("day's workers", day.worker_index)

    def read_team(cell: Cell) -> list[str]:
        return [
            workers.find(name)
            for name in ([read_name(cell)] if read_name(cell) in workers else read_names(cell))
        ]

    def check_stamp(cell: Cell) -> None:
        if " ".join(read_name(cell).casefold().split()) != _STAMP:
            raise ValueError(f'this release reads "{_STAMP}", so correct it or upgrade wsrp-jax')

    teams: dict[str, list[str]] = {}
    for row in sheet.rows:
        sheet.read(row, "format", check_stamp)
        name = sheet.read(row, "visit", lambda cell: visits.find(read_name(cell)))
        team = sheet.read(row, "worker", read_team) or []
        if team and sheet.cell(row, "visit") is None:
            sheet.fault(row, "visit", "name the visit, or remove the row")
        if name is None:
            continue
        teams[name] = [*teams.get(name, []), *team]
        if team and len(teams[name]) > (needed := by_id[name].workers_required):
            sheet.fault(row, "worker", f"{quote(name)} takes {needed} and has more now; remove one")
        for column in ("start", "end"):
            if _is_moved(sheet.cell(row, column), minutes := getattr(by_id[name], column)):
                warn(
                    sheet.place(row, column),
                    f"a plan cannot move a visit, so this stays {format_clock(minutes)}",
                )
    if faults:
        raise InputError(*faults)
    return Plan(day.name, {name: tuple(team) for name, team in teams.items()})


def _is_moved(cell: Cell, minutes: float) -> bool:
    try:
        return (
            cell is not None
            and 1 <= (read_time(cell).minutes - minutes) % MINUTES_A_DAY <= MINUTES_A_DAY - 1
        )
    except ValueError:
        return True
