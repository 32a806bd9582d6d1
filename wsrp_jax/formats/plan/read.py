"""Reading a plan from a table that a person may have edited."""

import datetime as dt
from functools import partial
from pathlib import Path

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.dates import read_date, read_weekdays
from wsrp_jax.formats.cells.synonyms import USUAL_HEADINGS
from wsrp_jax.formats.cells.text import Cell, as_text, folded, read_name
from wsrp_jax.formats.cells.times import read_time, write_exact_time
from wsrp_jax.formats.containers.csv import read_csv
from wsrp_jax.formats.containers.grid import CellGrid, Row
from wsrp_jax.formats.containers.xlsx import read_workbook
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.headers import Headings
from wsrp_jax.formats.tables.name_matching import Spellings, UnknownNameError
from wsrp_jax.model.clock import MINUTES_A_DAY, SLACK, format_clock
from wsrp_jax.model.dates import dated, weekday_of
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import FORMAT, NEWEST_VERSION, Plan
from wsrp_jax.model.records import Visit
from wsrp_jax.model.validation import warn

STAMPS = [f"{FORMAT} {version}" for version in range(1, NEWEST_VERSION + 1)]
WIDER_COLUMNS = ("window", "minutes_late")
TEXT_COLUMNS = ("worker_name", "customer", "name", "address", "notes")
HEADINGS = Headings(
    {
        "visit": "visit_id",
        "worker": "worker_id workers",
        "date": "",
        "start": "start_time",
        "end": "end_time",
        **dict.fromkeys((*WIDER_COLUMNS, *TEXT_COLUMNS), ""),
        **dict.fromkeys(
            ("location", "area", "travel_distance", "travel_minutes", "flags", "format"), ""
        ),
    },
    newer=("date", *WIDER_COLUMNS, *TEXT_COLUMNS),
    usual=USUAL_HEADINGS["plan"],
)

_BREAK = "(break)"


def read_plan_table(
    path: Path,
    is_csv: bool,
    instance: Instance,
    encoding: str | None = None,
    content: bytes | None = None,
    *,
    is_earlier: bool = False,
) -> Plan:
    """content: as for `read_csv`."""
    grid = (
        read_csv(path, encoding, HEADINGS.is_heading, content) if is_csv else _sheet(path, content)
    )
    faults, ids = list[str](), {visit.id for visit in instance.visits}
    sheet = Sheet(grid, HEADINGS, ("visit", "worker"), faults, ids=ids, binds=False)
    plan = _PlanReader(sheet, instance, is_earlier).read()
    if faults:
        raise InputError(*faults)
    return plan


def _sheet(path: Path, content: bytes | None) -> CellGrid:
    """The one called plan, or else the first with a plan's columns."""
    sheets = read_workbook(path, list, content)
    for title in sorted(sheets, key=lambda title: title.strip().casefold() != "plan"):
        parts = sheets[title].split_at_header(HEADINGS.is_heading)
        if parts and {"visit", "worker"} <= set(map(HEADINGS.column, parts[0].cells)):
            return sheets[title]
    raise InputError(f"{path}: has no sheet with the columns visit and worker; add them")


class _PlanReader:
    def __init__(self, sheet: Sheet, instance: Instance, is_earlier: bool) -> None:
        self._sheet, self._day, self._is_earlier = sheet, instance, is_earlier
        self._by_id = {visit.id: visit for visit in instance.visits}
        self._visits = Spellings("day's visits", self._by_id)
        self._workers = Spellings.of("day's workers", instance.workers)
        self._teams: dict[str, tuple[str, ...]] = {}
        self._starts: dict[str, float] = {}
        self._breaks: dict[str, float] = {}

    def read(self) -> Plan:
        sheet, pause = self._sheet, break_name(self._day)
        for row in sheet.rows:
            sheet.read(row, "format", _check_stamp)
            if self._is_earlier and self._is_of_another_date(row):
                continue
            if self._day.extensions and folded(as_text(sheet.cell(row, "visit"))) == pause:
                self._read_break(row)
            else:
                self._read_visit(row)
        return Plan(self._day.name, self._teams, self._starts, self._breaks)

    def _read_visit(self, row: Row) -> None:
        sheet = self._sheet
        date = self._date(row)
        name = sheet.read(row, "visit", partial(self._find_visit, date))
        team = sheet.read(row, "worker", self._team) or []
        if team and sheet.cell(row, "visit") is None:
            sheet.fault(row, "visit", "name the visit, or remove the row")
        if name is None:
            return
        self._teams[name] = (*self._teams.get(name, ()), *team)
        if (visit := self._by_id.get(name)) is None:
            return
        if date not in (None, visit.date):
            warn(
                sheet.place(row, "date"), f"a plan cannot change a date, so this stays {visit.date}"
            )
        needed = visit.workers_required
        if team and len(self._teams[name]) > needed and not self._is_earlier:
            sheet.fault(row, "worker", f"{quote(name)} takes {needed} and has more now; remove one")
        if visit.can_move:
            if team and not (self._is_earlier and sheet.cell(row, "start") is None):
                self._read_start(row, visit)
            return
        for column in ("start", "end"):
            if _is_moved(sheet.cell(row, column), minutes := getattr(visit, column)):
                stays = f"so this stays {format_clock(minutes)}"
                what = "a visit with no window" if self._day.extensions else "a visit"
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
        if self._day.is_week and self._sheet.cell(row, "date") is None:
            self._sheet.fault(row, "date", "say on which date the break is")
        date = self._date(row)
        for who in self._sheet.read(row, "worker", self._team) or []:
            if who not in self._day.worker_index:
                continue
            worker = self._day.workers[self._day.worker_index[who]]
            if date is not None:
                worker, who = worker.on(date), dated(who, date)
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

    def _is_of_another_date(self, row: Row) -> bool:
        readings = read_date(self._sheet.cell(row, "date")).readings
        return bool(readings and self._day.dates) and readings.isdisjoint(self._day.dates)

    def _date(self, row: Row) -> dt.date | None:
        def read(cell: Cell) -> dt.date | None:
            if readings := read_date(cell).readings:
                found = sorted(readings.intersection(self._day.dates))
            else:
                found = [on for on in self._day.dates if (weekday_of(on),) == read_weekdays(cell)]
            if len(found) != 1:
                raise ValueError(f"write a date from {self._day.dates[0]} to {self._day.dates[-1]}")
            return found[0]

        return self._sheet.read(row, "date", read) if self._day.is_week else None

    def _find_visit(self, date: dt.date | None, cell: Cell) -> str:
        """One that repeats may go by its own id, and the row's date."""
        name = date and dated(read_name(cell), date)
        return self._find(self._visits, name if name and name in self._visits else cell)

    def _team(self, cell: Cell) -> list[str]:
        return [self._find(self._workers, name) for name in self._workers.split(cell)]

    def _find(self, known: Spellings, cell: Cell) -> str:
        try:
            return known.find_cell(cell)
        except UnknownNameError:
            if self._is_earlier:
                return read_name(cell)
            raise


def break_name(instance: Instance) -> str:
    """What stands for a break in the column of visits. No visit has that id."""
    name, taken = _BREAK, {folded(visit.id) for visit in instance.visits}
    while name in taken:
        name = f"({name})"
    return name


def _check_stamp(cell: Cell) -> None:
    if " ".join(read_name(cell).casefold().split()) not in STAMPS:
        raise ValueError(
            f'this release reads up to "{STAMPS[-1]}", so correct it or upgrade wsrp-jax'
        )


def _is_moved(cell: Cell, minutes: float) -> bool:
    try:
        return (
            cell is not None
            and 1 <= (read_time(cell).minutes - minutes) % MINUTES_A_DAY <= MINUTES_A_DAY - 1
        )
    except ValueError:
        return True
