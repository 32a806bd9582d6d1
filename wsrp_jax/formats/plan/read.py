"""Reading a plan from a table that a person may have edited."""

import datetime as dt
import warnings
from functools import partial
from pathlib import Path
from typing import cast, get_args
from zoneinfo import ZoneInfo

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.formats.cells.dates import Date, read_date, read_weekdays
from wsrp_jax.formats.cells.text import Cell, as_text, folded, read_name, read_names, word_key
from wsrp_jax.formats.cells.times import at_its_offset, read_time, write_exact_time
from wsrp_jax.formats.containers.csv import read_csv
from wsrp_jax.formats.containers.grid import CellGrid, Row
from wsrp_jax.formats.containers.xlsx import read_workbook
from wsrp_jax.formats.plan.edits import EditedRow, minutes_in
from wsrp_jax.formats.plan.schema import HEADINGS, STAMPS, break_name
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.headers import Survey
from wsrp_jax.formats.tables.name_matching import Spellings, UnknownNameError
from wsrp_jax.model.clock import MINUTES_A_DAY, SLACK
from wsrp_jax.model.dates import dated, undated, weekday_of
from wsrp_jax.model.expansion.presets import Preset
from wsrp_jax.model.horizon import Horizon, on_the_clock
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Occurrence, Plan, Standing, break_keys
from wsrp_jax.model.records import Visit, Worker
from wsrp_jax.model.validation import warn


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
    grid = _grid(path, is_csv, encoding, content)
    survey, ids = Survey(), {visit.id for visit in instance.visits}
    sheet = Sheet(grid, HEADINGS, ("visit", "worker"), survey, "plan", ids=ids)
    if sheet.unread:  # The day has all the rules, so nothing here can be one.
        warn(sheet.source, f"ignoring the unknown columns {listed(map(quote, sheet.unread), 200)}")
    plan = _PlanReader(sheet, instance, is_earlier).read()
    if faults := [*map(str, survey.unread), *survey.faults]:
        raise InputError(*faults)
    return on_the_clock(instance, plan)


def preset_of_table(path: Path, is_csv: bool, encoding: str | None) -> str | None:
    with warnings.catch_warnings(action="ignore"):  # They come when the plan itself is read.
        grid = _grid(path, is_csv, encoding, None)
        sheet = Sheet(grid, HEADINGS, ("visit", "worker"), Survey(), "plan")
    return next(filter(None, map(word_key, sheet.cells("preset"))), None)


def _grid(path: Path, is_csv: bool, encoding: str | None, content: bytes | None) -> CellGrid:
    """Of a workbook, the sheet called plan, or else the first with a plan's columns."""
    if is_csv:
        return read_csv(path, encoding, HEADINGS.is_heading, content)
    sheets = read_workbook(path, list, content)
    for title in sorted(sheets, key=lambda title: title.strip().casefold() != "plan"):
        parts = sheets[title].split_at_header(HEADINGS.is_heading)
        if parts and {"visit", "worker"} <= set(map(HEADINGS.column, parts[0].cells)):
            return sheets[title]
    raise InputError(f"{path}: has no sheet with the columns visit and worker; add them")


class _PlanReader:
    """It reads a plan for the instance's horizon, whose times are elapsed minutes."""

    def __init__(self, sheet: Sheet, instance: Instance, is_earlier: bool) -> None:
        self._sheet, self._day, self._is_earlier = sheet, Horizon.of(instance), is_earlier
        self._by_id = {visit.id: visit for visit in self._day.visits}
        self._visits = Spellings("day's visits", self._by_id)
        self._workers = Spellings.of("day's workers", instance.workers)
        self._teams: dict[str, tuple[str, ...]] = {}
        self._starts: dict[str, float] = {}
        self._breaks: dict[str, float] = {}
        self._occurrences: dict[str, Occurrence] = {}
        self._standing: dict[str, Standing] = {}
        self._has_standing = self._has("standing", since=4)

    def read(self) -> Plan:
        sheet, pause = self._sheet, break_name(self._day)
        dates = self._other_dates() if self._is_earlier else {}
        for row in sheet.rows:
            sheet.read(row, "format", _check_stamp)
            if row.number in dates:
                self._read_of_another_date(row, dates[row.number], pause)
                continue
            edited = EditedRow(sheet, row, self._day, is_earlier=self._is_earlier)
            if self._day.extensions and folded(as_text(sheet.cell(row, "visit"))) == pause:
                self._read_break(row, edited)
            else:
                self._read_visit(row, edited)
        presets = [sheet.read(row, "preset", _read_preset) for row in sheet.rows]
        return Plan(
            *(self._day.name, self._teams, self._starts, self._breaks),
            absent=self._absent(),
            occurrences=self._occurrences,
            standing=self._standing,
            preset=next(filter(None, presets), None),
        )

    def _has(self, column: str, since: int) -> bool:
        """In a table of an earlier version, a column of that name is the user's own."""
        stamps = set(map(as_text, self._sheet.cells("format")))
        return column in self._sheet and not stamps.isdisjoint(STAMPS[since - 1 :])

    def _note_standing(self, row: Row, visit: str) -> None:
        if self._has_standing and (usual := self._sheet.read(row, "standing", _read_standing)):
            self._standing[visit] = usual

    def _absent(self) -> tuple[str, ...]:
        sheet, keys = self._sheet, Spellings("day's workers", break_keys(self._day))
        if not self._has("absent", since=3):
            return ()

        def read(cell: Cell) -> list[str]:
            names = read_names(cell)
            if not self._day.is_week and self._day.first_date:
                names = [name.removesuffix(f"@{self._day.first_date}") for name in names]
            return [self._find(keys, name) for name in names]

        rows = {sheet.cell(row, "absent"): row for row in reversed(sheet.rows)}.values()
        return tuple({who: None for row in rows for who in sheet.read(row, "absent", read) or ()})

    def _other_dates(self) -> dict[int, dt.date | None]:
        """By row. None for one that cannot stand for a date of ours, since that has its own."""
        ours, found = self._day.dates, {}
        cells = {row.number: read_date(self._sheet.cell(row, "date")) for row in self._sheet.rows}
        written = [date for date in cells.values() if date.readings]
        is_day_first = min((True, False), key=partial(_days_spanned, written))
        lacking = set(ours).difference(*(date.readings for date in written))
        wanting = {on.weekday() for on in lacking} if len(lacking) < len(ours) else range(7)
        for number, cell in cells.items() if ours else ():
            if (date := cell.read(is_day_first)) and cell.readings.isdisjoint(ours):
                found[number] = date if date.weekday() in wanting else None
        return found

    def _read_of_another_date(self, row: Row, date: dt.date | None, pause: str) -> None:
        sheet, name = self._sheet, as_text(self._sheet.cell(row, "visit"))
        if date is None or not name:
            return
        edited = EditedRow(sheet, row, self._day, is_earlier=True)
        team, moment = self._read_team(row, edited), sheet.read(row, "start", read_time)
        start = moment and moment.minutes
        if folded(name) == pause:
            self._breaks |= {dated(who, date): start for who in team if start is not None}
            return
        key = dated(undated(name), date)
        is_a_repeat = undated(name) != name or "customer" not in sheet
        self._teams[key] = (*self._teams.get(key, ()), *team)
        self._note_standing(row, key)
        whose = (sheet.text(row, column) for column in ("customer_id", "customer", "location"))
        self._occurrences[key] = Occurrence(
            date=date,
            series=undated(name) if is_a_repeat else None,
            customer=next(filter(None, whose), None),
            start=start,
        )

    def _read_visit(self, row: Row, edited: EditedRow) -> None:
        sheet = self._sheet
        date = self._date(row)
        name = sheet.read(row, "visit", partial(self._find_visit, date))
        team = self._read_team(row, edited)
        if team and sheet.cell(row, "visit") is None:
            sheet.fault(row, "visit", "name the visit, or remove the row")
        if name is None:
            return
        self._teams[name] = (*self._teams.get(name, ()), *team)
        self._note_standing(row, name)
        if (visit := self._by_id.get(name)) is None:
            return
        needed = visit.workers_required
        if team and len(self._teams[name]) > needed and not self._is_earlier:
            sheet.fault(row, "worker", f"{quote(name)} takes {needed} and has more now; remove one")
        is_timed = (
            visit.can_move and team and not (self._is_earlier and sheet.cell(row, "start") is None)
        )
        edited.check_visit(visit, date, self._read_start(row, visit) if is_timed else None)

    def _read_team(self, row: Row, edited: EditedRow) -> list[str]:
        team = self._sheet.read(row, "worker", self._team) or []
        if edited.goes_by_name(team):
            return self._sheet.read(row, "worker_name", self._workers.find_all) or team
        return team

    def _read_start(self, row: Row, visit: Visit) -> float | None:
        start = self._start(row, visit.start, visit.date)
        if start is not None and abs(self._starts.setdefault(visit.id, start) - start) > SLACK:
            other = write_exact_time(visit.clock.shown(self._starts[visit.id]))
            self._sheet.fault(row, "start", f"another row starts it at {other}; make them agree")
            return None
        return start

    def _read_break(self, row: Row, edited: EditedRow) -> None:
        day, sheet = self._day, self._sheet
        if day.is_week and sheet.cell(row, "date") is None:
            sheet.fault(row, "date", "say on which date the break is")
        date, minutes = self._date(row), minutes_in(sheet.cell(row, "start"))
        for who in filter(day.worker_index.__contains__, self._read_team(row, edited)):
            worker, on = day.workers[day.worker_index[who]], None
            if date is not None:
                on = self._night_of(row, worker, date, minutes)
                worker, who = worker.on(on), dated(who, on)
            if who in self._breaks:
                sheet.fault(row, "worker", "they have a break in another row; keep one")
            night = [span for span in worker.availability if span[1] > minutes + MINUTES_A_DAY]
            opens = (worker.break_window or worker.shift or (*night, (0, 0))[0])[0]
            if (start := self._start(row, opens, on)) is not None:
                self._breaks[who] = start
                edited.check_break(day.clock_on(on), start, worker.break_minutes)

    def _night_of(self, row: Row, worker: Worker, date: dt.date, minutes: float) -> dt.date:
        """A break after midnight is of the night before. In our tables, its date is the night's."""

        def holds(on: dt.date, time: float) -> bool:
            that_day = worker.on(on)
            return not that_day.off and any(start <= time < end for start, end in that_day.hours)

        before, late = date - dt.timedelta(1), minutes + MINUTES_A_DAY
        is_ours = self._sheet.cell(row, "format") is not None
        is_on_its_date = holds(date, minutes) or (is_ours and holds(date, late))
        return (
            before
            if before in self._day.dates and holds(before, late) and not is_on_its_date
            else date
        )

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


def _days_spanned(dates: list[Date], is_day_first: bool) -> int:
    days = [on.toordinal() for date in dates if (on := date.read(is_day_first))]
    return max(days, default=0) - min(days, default=0)


def _read_preset(cell: Cell) -> Preset:
    if (name := word_key(cell)) not in get_args(Preset):
        raise ValueError(f"write {' or '.join(get_args(Preset))}")
    return cast(Preset, name)


def _read_standing(cell: Cell) -> Standing:
    team, _, when = as_text(cell).rpartition(" at ")
    if not team:
        raise ValueError('write it like "Oak at 09:00", or clear it to keep this row next week')
    start = None if when == "its usual time" else read_time(when).minutes
    return Standing(workers=tuple(read_names(team)), start=start)


def _check_stamp(cell: Cell) -> None:
    if " ".join(read_name(cell).casefold().split()) not in STAMPS:
        raise ValueError(
            f'this release reads up to "{STAMPS[-1]}", so correct it or upgrade wsrp-jax'
        )
