"""Reading a plan from a table that a person may have edited."""

import datetime as dt
import math
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.dates import read_date, read_weekdays
from wsrp_jax.formats.cells.text import Cell, as_text, folded, heading_key, read_name
from wsrp_jax.formats.cells.times import at_its_offset, read_time, write_exact_time
from wsrp_jax.formats.containers.csv import read_csv
from wsrp_jax.formats.containers.grid import CellGrid, Row
from wsrp_jax.formats.containers.xlsx import read_workbook
from wsrp_jax.formats.plan.schema import (
    HEADINGS,
    STAMPS,
    AsPlanned,
    break_name,
    checksum,
    description,
)
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.name_matching import Spellings, UnknownNameError
from wsrp_jax.formats.tables.survey import Survey
from wsrp_jax.formats.tables.unread import warn_of_unread_columns
from wsrp_jax.model.clock import MINUTES_A_DAY, SLACK, Clock
from wsrp_jax.model.dates import dated, weekday_of
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan, on_the_clock
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.validation import warn

_FIXED = "correct it, or change the visit in the day"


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
    survey, ids = Survey(), {visit.id for visit in instance.visits}
    sheet = Sheet(grid, HEADINGS, ("visit", "worker"), survey, "plan", ids=ids)
    warn_of_unread_columns(sheet, None)
    plan = _PlanReader(sheet, instance, is_earlier).read()
    if survey.faults:
        raise InputError(*survey.faults)
    return on_the_clock(instance, plan)


def _sheet(path: Path, content: bytes | None) -> CellGrid:
    """The one called plan, or else the first with a plan's columns."""
    sheets = read_workbook(path, list, content)
    for title in sorted(sheets, key=lambda title: title.strip().casefold() != "plan"):
        parts = sheets[title].split_at_header(HEADINGS.is_heading)
        if parts and {"visit", "worker"} <= set(map(HEADINGS.column, parts[0].cells)):
            return sheets[title]
    raise InputError(f"{path}: has no sheet with the columns visit and worker; add them")


class _PlanReader:
    """It works in real time. An edit to a cell counts, or is refused."""

    def __init__(self, sheet: Sheet, instance: Instance, is_earlier: bool) -> None:
        self._sheet, self._day, self._is_earlier = sheet, instance.in_real_time, is_earlier
        self._by_id = {visit.id: visit for visit in self._day.visits}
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
        team = self._read_team(row)
        if team and sheet.cell(row, "visit") is None:
            sheet.fault(row, "visit", "name the visit, or remove the row")
        if name is None:
            return
        self._teams[name] = (*self._teams.get(name, ()), *team)
        if (visit := self._by_id.get(name)) is None:
            return
        needed = visit.workers_required
        if team and len(self._teams[name]) > needed and not self._is_earlier:
            sheet.fault(row, "worker", f"{quote(name)} takes {needed} and has more now; remove one")
        self._check_what_the_day_says(row, visit, date)
        if visit.can_move and team and not (self._is_earlier and sheet.cell(row, "start") is None):
            self._read_start(row, visit)

    def _read_team(self, row: Row) -> list[str]:
        """By `worker` or by `worker_name`, whichever has been edited."""
        sheet, workers, index = self._sheet, self._day.workers, self._day.worker_index
        team, name = sheet.read(row, "worker", self._team) or [], sheet.text(row, "worker_name")

        def is_called(who: str) -> bool:
            labels = (workers[index[who]].label, who) if who in index else (name or "",)
            return any(_is_alike(name, label) for label in labels)

        if name is None or any(map(is_called, team)):
            return team
        if (planned := AsPlanned.read(sheet.cell(row, "as_planned"))) is None:
            decides = f"worker decides, so it stays with {', '.join(map(quote, team)) or 'nobody'}"
            warn(
                sheet.place(row, "worker_name"), f"is {quote(name)}, but {decides}; make them agree"
            )
        elif planned.of_the_name == checksum(name) or (
            planned.worker and is_called(planned.worker)
        ):
            return team
        elif team == [*filter(None, [planned.worker])]:
            return sheet.read(row, "worker_name", self._workers.find_all) or team
        else:
            sheet.fault(row, "worker_name", "worker names someone else; make them agree")
        return team

    def _check_what_the_day_says(self, row: Row, visit: Visit, date: dt.date | None) -> None:
        """If the day has changed since, a cell that differs from it may not have been edited."""
        sheet, planned = self._sheet, AsPlanned.read(self._sheet.cell(row, "as_planned"))
        cells = description(self._day, visit)
        is_unchanged = planned is not None and planned.of_the_day == checksum(
            *cells.values(), visit.duration
        )
        is_edit = is_unchanged if planned else not self._is_earlier

        def object_to(column: str, what: str, *, refuses: bool) -> None:
            if refuses:
                sheet.fault(row, column, f"a plan cannot {what}; {_FIXED}")
            else:
                warn(sheet.place(row, column), f"a plan cannot {what}")

        for column, text in cells.items() if is_edit else ():
            if not _is_alike(sheet.cell(row, column), text):
                object_to(
                    column, f"change this, which stays {quote(text or '')}", refuses=is_unchanged
                )
        is_next_morning = visit.date and date == visit.date + dt.timedelta(
            visit.start // MINUTES_A_DAY
        )
        if date not in (None, visit.date) and not is_next_morning:
            object_to(
                "date", f"change a date, so this stays {visit.date}", refuses=not self._is_earlier
            )
        if visit.can_move:
            return
        is_edit &= not (planned and _is_moved(planned.start, visit.clock, visit.start))
        what = "a visit with no window" if self._day.extensions else "a visit"
        for column in ("start", "end"):
            if _is_moved(sheet.cell(row, column), visit.clock, minutes := getattr(visit, column)):
                stays = f"so this stays {visit.clock.format(minutes)}"
                object_to(column, f"move {what}, {stays}", refuses=is_edit)

    def _read_start(self, row: Row, visit: Visit) -> None:
        if (start := self._start(row, visit.start, visit.date)) is None:
            return
        if abs(self._starts.setdefault(visit.id, start) - start) > SLACK:
            other = write_exact_time(visit.clock.shown(self._starts[visit.id]))
            self._sheet.fault(row, "start", f"another row starts it at {other}; make them agree")
        else:
            cells = description(self._day, visit)
            self._check_end(
                row, visit.clock, start, visit.duration, checksum(*cells.values(), visit.duration)
            )

    def _check_end(self, row: Row, clock: Clock, start: float, length: float, current: str) -> None:
        """One who moves a start need not move the end. current: the checksum, by today's day."""
        sheet, end = self._sheet, self._sheet.cell(row, "end")
        if not _is_moved(end, clock, start + length):
            return
        decides = f"the start decides, so it ends at {clock.format(start + length)}"
        planned = AsPlanned.read(sheet.cell(row, "as_planned"))
        if planned is None or planned.of_the_day != current:
            warn(sheet.place(row, "end"), decides)
        elif _is_moved(end, clock, clock.real(_minutes_in(planned.start)) + length):
            sheet.fault(row, "end", f"{decides}; {_FIXED}")

    def _read_break(self, row: Row) -> None:
        if self._day.is_week and self._sheet.cell(row, "date") is None:
            self._sheet.fault(row, "date", "say on which date the break is")
        date = self._date(row)
        for who in filter(self._day.worker_index.__contains__, self._read_team(row)):
            worker = self._day.workers[self._day.worker_index[who]]
            on = date and self._night_of(row, worker, date)
            if on is not None:
                worker, who = self._day.worker_on(worker, on), dated(who, on)
            if who in self._breaks:
                self._sheet.fault(row, "worker", "they have a break in another row; keep one")
            opens = (worker.break_window or worker.shift or (*worker.availability, (0, 0))[0])[0]
            if (start := self._start(row, opens, on)) is not None:
                self._breaks[who] = start
                self._check_end(
                    row,
                    self._day.clock_on(on),
                    start,
                    worker.break_minutes,
                    checksum(worker.break_minutes),
                )

    def _night_of(self, row: Row, worker: Worker, date: dt.date) -> dt.date:
        """A break after midnight is of the night before, if only that holds it."""
        minutes, before = _minutes_in(self._sheet.cell(row, "start")), date - dt.timedelta(1)

        def holds(on: dt.date, time: float) -> bool:
            that_day = worker.on(on)
            return not that_day.off and any(start <= time < end for start, end in that_day.hours)

        is_earlier = holds(before, minutes + MINUTES_A_DAY) and not holds(date, minutes)
        is_ours = self._sheet.cell(row, "format") is not None and holds(
            date, minutes + MINUTES_A_DAY
        )
        return before if is_earlier and not is_ours and before in self._day.dates else date

    def _start(self, row: Row, opens: float, date: dt.date | None) -> float | None:
        if self._sheet.cell(row, "start") is None:
            self._sheet.fault(row, "start", "say when it starts")
        if (moment := self._sheet.read(row, "start", read_time)) is None:
            return None
        minutes, is_second = moment.minutes, False
        if self._day.time_zone and (at := at_its_offset(moment)):
            local = at.astimezone(ZoneInfo(self._day.time_zone))
            minutes, is_second = read_time(local).minutes, local.fold == 1
        # A spreadsheet shows 25:30 as 01:30, and may save it so.
        minutes += MINUTES_A_DAY * (opens - minutes > MINUTES_A_DAY / 2)
        return round(self._day.clock_on(date).real(minutes, is_after_change=is_second), 9)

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


def _check_stamp(cell: Cell) -> None:
    if " ".join(read_name(cell).casefold().split()) not in STAMPS:
        raise ValueError(
            f'this release reads up to "{STAMPS[-1]}", so correct it or upgrade wsrp-jax'
        )


def _minutes_in(cell: Cell) -> float:
    """Not a number, if it is no time."""
    try:
        return read_time(cell).minutes
    except ValueError:
        return math.nan


def _is_moved(cell: Cell, clock: Clock, real: float) -> bool:
    apart = (_minutes_in(cell) - clock.shown(real)) % MINUTES_A_DAY
    return cell is not None and not (apart < 1 or apart > MINUTES_A_DAY - 1)


def _is_alike(cell: Cell, text: str | None) -> bool:
    """But for what saving can do: make 007 a number, 1-2 a date, or a letter a question mark."""
    ours, theirs = (heading_key(each).lstrip("0") for each in (text, cell))
    if not theirs or ours == theirs:
        return True
    is_mangled = "?" in as_text(cell) and not (text or "").isascii()
    return is_mangled or (ours.isdigit() and not isinstance(cell, str | int))
