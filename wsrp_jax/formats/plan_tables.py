"""A plan as a table with a row for each visit and worker, which a person may edit.

Version 2 is for wider days. Its starts are the plan's own, and a break is a row of its own.
"""

from pathlib import Path

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells import Cell, as_text, folded, read_name, read_names
from wsrp_jax.formats.columns import Headings, Sheet
from wsrp_jax.formats.day_to_tables import Rows
from wsrp_jax.formats.delimited import read_csv
from wsrp_jax.formats.grid import CellGrid, Row
from wsrp_jax.formats.spellings import Spellings
from wsrp_jax.formats.times import read_time, write_exact_time
from wsrp_jax.formats.workbook import read_workbook
from wsrp_jax.model.clock import MINUTES_A_DAY, SLACK, format_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import FORMAT, NEWEST_VERSION, Plan
from wsrp_jax.model.records import Visit
from wsrp_jax.model.rota import Rota, Shift, Stop
from wsrp_jax.model.validation import warn
from wsrp_jax.model.wider_violations import describe_windows

_STAMPS = [f"{FORMAT} {version}" for version in range(1, NEWEST_VERSION + 1)]
_BREAK = "(break)"
_WIDER_COLUMNS = ("window", "minutes_late")
_HEADINGS = Headings(
    {
        "visit": "visit_id",
        "worker": "worker_id workers",
        "start": "start_time",
        "end": "end_time",
        **dict.fromkeys(_WIDER_COLUMNS, ""),
        **dict.fromkeys(
            ("location", "area", "travel_distance", "travel_minutes", "flags", "format"), ""
        ),
    },
    newer=_WIDER_COLUMNS,
)


def plan_to_table(rota: Rota) -> Rows:
    """Empty slots first, then worker by worker. Travel is the leg to the visit."""
    is_wider = bool(rota.instance.wider_fields)
    clock = write_exact_time if is_wider else format_clock

    def row_of(stop: Stop) -> dict[str, Cell]:
        visit, is_held = stop.visit, stop.worker is not None
        return {
            "visit": visit.id,
            "worker": stop.worker,
            "start": clock(visit.start),
            "end": clock(round(visit.end, 9)),
            "window": describe_windows(visit) if visit.can_move else None,
            "minutes_late": round(stop.minutes_late, 2) or None,
            "location": visit.location,
            "area": visit.area,
            "travel_distance": round(stop.distance, 2) if is_held else None,
            "travel_minutes": round(stop.minutes, 2) if is_held else None,
            "flags": "; ".join(stop.flags) or None,
        }

    def rows_of(shift: Shift) -> list[dict[str, Cell]]:
        rows = [row_of(stop) for stop in shift.stops]
        if pause := shift.workday.pause:
            times = {"start": clock(pause.start), "end": clock(round(pause.end, 9))}
            who = {"visit": _break_name(rota.instance), "worker": shift.worker.id}
            rows.insert(pause.leg, {**who, **times, "location": shift.break_place})
        return rows

    rows = [row_of(stop) for stop in (*rota.empty_slots, *rota.skipped)]
    rows += [row for shift in (*rota.shifts, *rota.idle) for row in rows_of(shift)]
    columns, stamp = _HEADINGS.names if is_wider else _HEADINGS.older, {"format": _STAMPS[is_wider]}
    return [columns, *([(row | stamp).get(column) for column in columns] for row in rows)]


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
    reader = _PlanReader(Sheet(grid, _HEADINGS, ("visit", "worker"), faults), day)
    plan = reader.read()
    if faults:
        raise InputError(*faults)
    return plan


class _PlanReader:
    def __init__(self, sheet: Sheet, day: Instance) -> None:
        self._sheet, self._day = sheet, day
        self._by_id = {visit.id: visit for visit in day.visits}
        self._visits = Spellings("day's visits", self._by_id)
        self._workers = Spellings("day's workers", day.worker_index)
        self._teams: dict[str, tuple[str, ...]] = {}
        self._starts: dict[str, float] = {}
        self._breaks: dict[str, float] = {}

    def read(self) -> Plan:
        sheet, break_name = self._sheet, _break_name(self._day)
        for row in sheet.rows:
            sheet.read(row, "format", _check_stamp)
            if self._day.wider_fields and folded(as_text(sheet.cell(row, "visit"))) == break_name:
                self._read_break(row)
            else:
                self._read_visit(row)
        return Plan(self._day.name, self._teams, self._starts, self._breaks)

    def _read_visit(self, row: Row) -> None:
        sheet = self._sheet
        name = sheet.read(row, "visit", lambda cell: self._visits.find(read_name(cell)))
        team = sheet.read(row, "worker", self._team) or []
        if team and sheet.cell(row, "visit") is None:
            sheet.fault(row, "visit", "name the visit, or remove the row")
        if name is None:
            return
        visit, self._teams[name] = self._by_id[name], (*self._teams.get(name, ()), *team)
        if team and len(self._teams[name]) > (needed := visit.workers_required):
            sheet.fault(row, "worker", f"{quote(name)} takes {needed} and has more now; remove one")
        if visit.can_move:
            if team:
                self._read_start(row, visit)
            return
        for column in ("start", "end"):
            if _is_moved(sheet.cell(row, column), minutes := getattr(visit, column)):
                stays = f"so this stays {format_clock(minutes)}"
                what = "a visit with no window" if self._day.wider_fields else "a visit"
                warn(sheet.place(row, column), f"a plan cannot move {what}, {stays}")

    def _read_start(self, row: Row, visit: Visit) -> None:
        sheet = self._sheet
        if (start := self._start(row, visit.start)) is None:
            return
        if abs(self._starts.setdefault(visit.id, start) - start) > SLACK:
            other = write_exact_time(self._starts[visit.id])
            sheet.fault(row, "start", f"another row starts it at {other}; make them agree")
        elif _is_moved(sheet.cell(row, "end"), end := start + visit.duration):
            warn(sheet.place(row, "end"), f"the start decides, so it ends at {format_clock(end)}")

    def _read_break(self, row: Row) -> None:
        for who in self._sheet.read(row, "worker", self._team) or []:
            worker = self._day.workers[self._day.worker_index[who]]
            if who in self._breaks:
                self._sheet.fault(row, "worker", "they have a break in another row; keep one")
            start = self._start(row, (worker.break_window or worker.shift or (0, 0))[0])
            if start is not None:
                self._breaks[who] = start

    def _start(self, row: Row, opens: float) -> float | None:
        if self._sheet.cell(row, "start") is None:
            self._sheet.fault(row, "start", "say when it starts")
        if (moment := self._sheet.read(row, "start", read_time)) is None:
            return None
        # A spreadsheet shows 25:30 as 01:30, and may save it so.
        is_next_day = opens - moment.minutes > MINUTES_A_DAY / 2
        return round(moment.minutes + MINUTES_A_DAY * is_next_day, 9)

    def _team(self, cell: Cell) -> list[str]:
        names = [read_name(cell)] if read_name(cell) in self._workers else read_names(cell)
        return [self._workers.find(name) for name in names]


def _break_name(day: Instance) -> str:
    """What stands for a break in the column of visits. No visit has that id."""
    name, taken = _BREAK, {folded(visit.id) for visit in day.visits}
    while name in taken:
        name = f"({name})"
    return name


def _check_stamp(cell: Cell) -> None:
    if " ".join(read_name(cell).casefold().split()) not in _STAMPS:
        raise ValueError(
            f'this release reads up to "{_STAMPS[-1]}", so correct it or upgrade wsrp-jax'
        )


def _is_moved(cell: Cell, minutes: float) -> bool:
    try:
        return (
            cell is not None
            and 1 <= (read_time(cell).minutes - minutes) % MINUTES_A_DAY <= MINUTES_A_DAY - 1
        )
    except ValueError:
        return True
