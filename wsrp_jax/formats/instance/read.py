"""From a day's tables to an Instance, with every fault named by its file, row and column."""

import re
from collections.abc import Mapping
from typing import Any

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.formats.cells.dates import check_names_a_day
from wsrp_jax.formats.containers.grid import CellGrid
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.instance.context import Reading
from wsrp_jax.formats.instance.locations import Places
from wsrp_jax.formats.instance.schema import AXES, HEADINGS, MATRICES, SHIFTS
from wsrp_jax.formats.instance.settings_and_matrices import Matrix, Settings, read_settings
from wsrp_jax.formats.instance.visit_dates import VisitDays
from wsrp_jax.formats.instance.visits import VisitRows
from wsrp_jax.formats.instance.workers import WorkerRows
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import HOURS_COLUMNS, Calendar
from wsrp_jax.model.dates import WEEKDAYS, chosen_dates, week_from
from wsrp_jax.model.instance import FORMAT, NEWEST_VERSION, Instance
from wsrp_jax.model.records import Rules, Travel
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.model.validation import row_place, warn

_REQUIRED = {
    "locations": ("id|name",),
    "workers": ("id|name",),
    "visits": ("id|customer|customer_id|name", "start|windows"),
}
# A cell that could not be read is left out, and must not be reported again for that.
_ECHO = re.compile(
    r"is missing|has no (lat|x) and|only one of|same id|but no after|has no date, and"
)


def instance_from_tables(
    grids: Mapping[str, CellGrid],
    source: str,
    name: str,
    own: OwnHeadings,
    dates: str | None = None,
) -> Instance:
    """grids: by table. `name` serves if the settings give none. dates: as for `from_dict`."""
    if missing := [table for table in ("visits", "workers") if table not in grids]:
        raise InputError(
            f"{source}: has no table of {' or '.join(missing)}; add one by that name, or map its "
            "name in a headings file"
        )
    return _InstanceReader(grids, source, own, dates).read(name)


def lacks_places(grids: Mapping[str, CellGrid], own: OwnHeadings) -> bool:
    """Whether none of these tables says where the visits are."""
    if "visits" not in grids or not grids.keys().isdisjoint(("locations", *MATRICES)):
        return False
    headings = HEADINGS["visits"].with_own(own.columns.get("visits", {}))
    parts = grids["visits"].split_at_header(headings.is_heading)
    return parts is not None and set(AXES).isdisjoint(map(headings.column, parts[0].cells))


class _InstanceReader:
    def __init__(
        self, grids: Mapping[str, CellGrid], source: str, own: OwnHeadings, dates: str | None
    ) -> None:
        self._dates, self._chosen = dates, chosen_dates(dates)
        self._grids, self._source, self._own = grids, source, own
        self._faults: list[str] = []
        self._sheets = {
            table: Sheet(
                grids[table],
                headings.with_own(own.columns.get(table, {})),
                _REQUIRED[table],
                self._faults,
                defaults=own.defaults.get(table),
            )
            for table, headings in HEADINGS.items()
            if table in grids
        }
        if not all(sheet.is_usable for sheet in self._sheets.values()):
            raise InputError(*self._faults)
        self._reading = Reading(self._sheets)
        self._places = Places(self._reading)

    def read(self, name: str) -> Instance:
        grids, faults, reading = self._grids, self._faults, self._reading
        matrices = {t: Matrix(grids[t], t == "minutes", faults) for t in MATRICES if t in grids}
        self._read_locations(matrices)
        setting_faults: list[str] = []
        settings = read_settings(grids.get("settings"), self._own, reading.day_mark, setting_faults)
        values = {name: value for name, (value, _) in settings.items()}
        values = self._read_records(values, has_matrices=bool(matrices)) | values
        faults += setting_faults
        travel = {name: values.get(name) for name in Travel.model_fields}
        ids, mark = self._places.ids, reading.day_mark
        travel |= {table: matrix.read(ids, mark) for table, matrix in matrices.items()}
        version = values.get("version", 1)
        data = {
            "format": values.get("format", FORMAT),
            # Columns that only have a newer field's name were left out as they were read.
            "version": NEWEST_VERSION if version == 1 else version,
            "name": values.get("name", name),
            "first_date": values.get("first_date"),
            "travel": travel,
            "rules": {name: values.get(name) for name in Rules.model_fields},
            "weights": {term: values.get(term) for term in ALL_TERMS},
            **reading.records,
        }
        try:
            instance = Instance.from_dict(data, dates=self._dates)
        except InputError as error:
            new = [fault for fault in error.faults if not (faults and _ECHO.search(fault))]
            faults += [self._relocated(fault, settings) for fault in new]
        if faults:
            raise InputError(*faults)
        return instance

    def _read_locations(self, matrices: Mapping[str, Matrix]) -> None:
        if "locations" in self._sheets:
            self._places.read_table(self._sheets["locations"])
            return
        has_coordinates = any(axis in sheet for sheet in self._sheets.values() for axis in AXES)
        table = "distance" if "distance" in matrices or has_coordinates else "minutes"
        for name in matrices[table].ids if table in matrices else ():
            if name not in self._reading.ids["locations"]:
                self._places.add({"id": name}, self._grids[table].source)

    def _read_records(self, settings: Mapping[str, Any], has_matrices: bool) -> dict[str, Any]:
        """Returns the settings that the rows imply."""
        sheets, version = self._sheets, settings.get("version", 1)
        first = settings.get("first_date")
        _ignore_a_lone_group(sheets["visits"], version)
        sheets["visits"].ignore_if_foreign("days", check_names_a_day, version)
        known, shifts = self._chosen or [*filter(None, [first])], self._shifts()
        calendar = Calendar(sheets["visits"], filter(None, [sheets["workers"], shifts]), known)
        days = VisitDays(sheets["visits"], calendar, has_a_first_date=bool(known), version=version)
        dates = (
            self._chosen
            or calendar.visit_dates
            or (week_from(first) if first and days.is_week else known)
        )
        if shifts and not (known or days.are_given):
            warn(shifts.source, "NOT READ, since the visits have no date; set first_date")
            shifts = None

        if not (known or days.is_week):
            _ignore_weekdays(sheets["workers"])

        workers = WorkerRows(sheets["workers"], self._reading, self._places, version)
        visits = VisitRows(sheets["visits"], self._reading, self._places, version, days)
        # A matrix goes by the ids that rows' own locations have always had.
        counts_places = days.is_week or any(map(settings.get, ("extra_minutes", "continuity")))
        visits.add_locations(may_share=not has_matrices, by_place_alone=counts_places)
        # First, since a skill or an area keeps the first of its spellings.
        workers.read(calendar, dates if known or days.are_given else (), shifts)
        visits.read()
        return {"firm_availability": workers.has_shift_times}

    def _shifts(self) -> Sheet | None:
        """Version 1 ignored such a table, so one with other columns is no fault."""
        if (grid := self._grids.get("shifts")) is None:
            return None
        headings = SHIFTS.with_own(self._own.columns.get("shifts", {}))
        parts = grid.split_at_header(headings.is_heading)
        columns = set(map(headings.column, parts[0].cells)) if parts else set()
        if "worker" in columns and columns & {*HOURS_COLUMNS}:
            defaults = self._own.defaults.get("shifts")
            return Sheet(grid, headings, ("worker",), self._faults, defaults=defaults)
        warn(grid.source, "NOT READ, since it lacks the column worker or day; add them")
        return None

    def _relocated(self, fault: str, settings: Settings) -> str:
        """A fault at a place in JSON, such as visits[3] ("v4").start, at its place in a table."""
        if found := re.match(r"(locations|workers|visits)\[([0-9]+)\]", fault):
            table, index, reading = found[1], int(found[2]), self._reading
            rest = fault.removeprefix(row_place(table, index, reading.records[table][index]["id"]))
            return reading.origins[table][index] + re.sub(r"\A\.", ", column ", rest)
        found = re.match(r"(?:travel\.|rules\.|weights\.)?(\w+)", fault)
        if found and found[1] in settings:
            return f"{settings[found[1]][1]}: {fault[found.start(1) :]}"
        return f"{self._source}: {fault}"


def _ignore_weekdays(workers: Sheet) -> None:
    if columns := [day for day in WEEKDAYS if day in workers]:
        headings = listed((quote(workers.heading(day)) for day in columns), most=7)
        warn(workers.source, f"NOT READ: the columns {headings}; set first_date to choose by them")
    for day in columns:
        workers.drop(day)


def _ignore_a_lone_group(sheet: Sheet, version: float) -> None:
    """Any text would do for a group, and version 1 ignored the column."""
    others = ("latest_start", "windows", "max_late", "after", "skip_cost")
    may_be_theirs = version == 1 and sheet.may_be_foreign("group")
    if may_be_theirs and any(sheet.cells("group")) and not any(sheet.cells(*others)):
        sheet.drop("group")
        warn(
            sheet.source,
            "ignoring group, as version 1 does; set the version to 2 if visits of one group are to "
            "be all made, or none",
        )
