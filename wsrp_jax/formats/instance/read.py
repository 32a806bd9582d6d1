"""From a day's tables to an Instance, with every fault named by its file, row and column."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple, cast

from wsrp_jax.errors import Fault, InputError, quote
from wsrp_jax.formats.containers.grid import CellGrid
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.instance.context import Reading
from wsrp_jax.formats.instance.customers import CustomerRows
from wsrp_jax.formats.instance.locations import Places, locate
from wsrp_jax.formats.instance.recognition import note_unknown_columns, table_of
from wsrp_jax.formats.instance.schema import AXES, HEADINGS, OFFICE_SETTINGS, ROW_HEADINGS
from wsrp_jax.formats.instance.settings_and_matrices import Matrix, Settings, read_settings
from wsrp_jax.formats.instance.shifts import read_absences
from wsrp_jax.formats.instance.visit_dates import VisitDays, start_date_as_a_bound
from wsrp_jax.formats.instance.visit_times import make_times_local
from wsrp_jax.formats.instance.visits import VisitRows
from wsrp_jax.formats.instance.workers import WorkerRows
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.date_order import HOURS_COLUMNS, Calendar
from wsrp_jax.formats.tables.headers import IGNORE, Headings, Survey
from wsrp_jax.model.dates import WEEKDAYS, chosen_dates, week_from
from wsrp_jax.model.expansion.presets import Preset
from wsrp_jax.model.instance import FORMAT, NEWEST_VERSION, Instance
from wsrp_jax.model.limits import MAX_ROWS
from wsrp_jax.model.records import MATRICES, Rules, Travel
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.model.validation import stop_or_warn

_REQUIRED = {
    "locations": ("id|name",),
    "workers": ("id|name",),
    "visits": ("id|customer|customer_id|name", "start|windows"),
    "shifts": ("worker", "|".join(HOURS_COLUMNS)),
    "absences": ("worker|name", "from|date"),
    "customers": ("id|name",),
}
_IDS = ("id", "location", "start_location", "end_location", "customer_id", "customer", "worker")


class Tables(NamedTuple):
    source: str
    grids: Mapping[str, CellGrid]  # by table
    usual_headings: str = "a headings file"  # where one would be found without being named
    usual_preset: Preset = "none"  # for tables without our format and version


def instance_from_tables(
    tables: Tables,
    name: str,
    own: OwnHeadings,
    dates: str | None = None,
    survey: Survey | None = None,
    build: Callable[[dict[str, Any]], Instance] | None = None,
) -> Instance:
    """`name` serves if the settings give none. dates: as for `from_dict`.

    build: takes the place of that. It must keep these tables' records first in each list.
    """
    if "settings" in tables.grids and tables.grids["settings"].stamp:
        own = own.for_our_tables()
    reader = _InstanceReader(tables, own, dates, survey or Survey())
    return reader.read(name, build or partial(Instance.from_dict, dates=dates))


def lacks_places(grids: Mapping[str, CellGrid], own: OwnHeadings) -> bool:
    """Whether none of these tables says where the visits are."""
    if "visits" not in grids or not grids.keys().isdisjoint(("locations", *MATRICES)):
        return False
    return _columns_of(grids["visits"], _headings_of("visits", own)).isdisjoint(AXES)


def _headings_of(table: str, own: OwnHeadings) -> Headings:
    theirs = own.columns.get("customers", {}) if table == "locations" else {}
    return ROW_HEADINGS[table].with_own({**theirs, **own.columns.get(table, {})})


def _columns_of(grid: CellGrid, headings: Headings) -> set[str | None]:
    parts = grid.split_at_header(headings.is_heading)
    return set(map(headings.column, parts[0].cells)) if parts else set()


class _InstanceReader:
    def __init__(self, tables: Tables, own: OwnHeadings, dates: str | None, survey: Survey) -> None:
        self._chosen = chosen_dates(dates)
        self._grids, self._source, self._own = tables.grids, tables.source, own
        self._survey, self._faults, self._usual_preset = survey, survey.faults, tables.usual_preset
        self._headings_path = own.source or tables.usual_headings
        self._sheets = dict(self._find_sheets())
        note_unknown_columns(self._sheets, survey)
        if missing := [table for table in ("visits", "workers") if table not in tables.grids]:
            self._faults.append(
                f"{tables.source}: has no table of {' or '.join(missing)}; add one by that name, "
                "or map its name in a headings file"
            )
        if missing or not all(sheet.is_usable for sheet in self._sheets.values()):
            self._stop_or_warn()
        if (count := len(self._sheets["visits"].rows)) > MAX_ROWS:
            source = self._sheets["visits"].source
            raise InputError(
                f"{source}: has {count} rows, and the limit is {MAX_ROWS}; export fewer dates"
            )
        self._reading = Reading(self._sheets, own.names)
        rows = ((sheet, row) for sheet in self._sheets.values() for row in sheet.rows)
        addresses = filter(None, (sheet.text(row, "address") for sheet, row in rows))
        self._places = Places(
            self._reading, locate(addresses, own.postcodes) if own.postcodes else None
        )

    def _stop_or_warn(self) -> None:
        unread, ignore = self._survey.unread, self._own.ignore_unread
        stop_or_warn(unread, self._faults, ignore=ignore, headings=self._headings_path)

    def _find_sheets(self) -> Iterator[tuple[str, Sheet]]:
        for table, key in (
            (t, key) for t in ROW_HEADINGS for key in self._grids if table_of(key) == t
        ):
            grid, headings = self._grids[key], _headings_of(table, self._own)
            if table == "visits":
                theirs = self._own.columns.get(table, {})
                headings = headings.with_own({**start_date_as_a_bound(grid, headings), **theirs})
            if table not in HEADINGS and len(grid.rows) < 2:  # a sheet of leave with none in it
                continue
            said = self._own.defaults.get(table), self._own.values.get(table)
            yield key, Sheet(grid, headings, _REQUIRED[table], self._survey, table, *said)

    def read(self, name: str, build: Callable[[dict[str, Any]], Instance]) -> Instance:
        grids, faults, reading, survey = self._grids, self._faults, self._reading, self._survey
        settings = read_settings(grids.get("settings"), self._own, reading.day_mark, survey)
        values = {name: value for name, (value, _) in settings.items()}
        reading.version = values.get("version")
        for sheet in self._sheets.values() if "format" not in values else ():
            sheet.mend_float_ids(*_IDS)
        values["first_date"] = self._first_date(settings)
        matrices = {
            t: Matrix(grids[t], t.endswith("minutes"), faults) for t in MATRICES if t in grids
        }
        self._read_locations(matrices)
        inferred = make_times_local(
            self._sheets, values.get("time_zone"), cache(lambda: self._calendar(values))
        )
        values["time_zone"] = values.get("time_zone", inferred)
        values = self._read_records(values, has_matrices=bool(matrices)) | values
        travel = {name: values.get(name) for name in Travel.model_fields}
        ids, mark = self._places.ids, reading.day_mark
        travel |= {table: matrix.read(ids, mark) for table, matrix in matrices.items()}
        is_an_export = values.keys().isdisjoint(("format", "version"))
        usual = self._usual_preset if is_an_export else "none"
        data = {
            "format": values.get("format", FORMAT),
            "version": values.get("version", NEWEST_VERSION),
            "name": values.get("name", name),
            **{setting: values[setting] for setting in ("first_date", "time_zone")},
            "preset": self._own.preset or values.get("preset", usual),
            "office": {name: values.get(setting) for setting, name in OFFICE_SETTINGS.items()},
            "travel": travel,
            "rules": {name: values.get(name) for name in Rules.model_fields},
            "weights": {term: values.get(term) for term in ALL_TERMS},
            **reading.records,
        }
        try:
            instance = build(data)
        except InputError as error:
            has_cause = faults or not all(each.can_be_ignored for each in survey.unread)
            new = [fault for fault in error.located if not (has_cause and fault.may_be_an_echo)]
            faults += [self._in_its_table(fault, settings) for fault in new]
        else:
            if reading.version is None and instance.provenance.unread:
                survey.unread += instance.unheeded(self._source)
        self._stop_or_warn()
        return instance.noting(
            unread=(each.what for each in survey.unread),
            harmless=tuple(survey.harmless),
            is_named_by_its_file="name" not in values,
            is_time_zone_inferred=inferred is not None,
            is_from_tables=True,
            is_an_export=is_an_export and usual == "care",
        )

    def _calendar(self, settings: Mapping[str, Any]) -> Calendar:
        others = [
            it for it in self._sheets.values() if it.table in ("workers", "shifts", "absences")
        ]
        known = self._chosen or [*filter(None, [settings.get("first_date")])]
        return Calendar(self._sheets["visits"], others, known, settings.get("date_order"))

    def _first_date(self, settings: Settings) -> dt.date | None:
        """In the order of the day's other dates, or as the one that has a visit or was chosen."""
        if "first_date" not in settings:
            return None
        date, place = settings["first_date"]
        if len(date.readings) == 1:
            return cast(dt.date, min(date.readings))
        calendar = self._calendar({"date_order": settings.get("date_order", [None])[0]})
        planned = {*self._chosen, *(calendar.visit_dates if calendar.is_settled else ())}
        fitting = [each for each in date.readings if planned.intersection(week_from(each))]
        try:
            return fitting[0] if len(fitting) == 1 else calendar.settle(date)
        except ValueError as error:
            raise InputError(f"{place}: first_date is {quote(date.shown)}; {error}") from None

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
        first, visit_rows = settings["first_date"], sheets["visits"]
        known, shifts = self._chosen or [*filter(None, [first])], sheets.get("shifts")
        calendar = self._calendar(settings)
        days = VisitDays(sheets["visits"], calendar, known=known, version=version)
        repeats = first and any(map(days.repeats, visit_rows.rows))
        dates = self._chosen or (week_from(first) if repeats else calendar.visit_dates or known)
        has_dates = bool(known) or days.are_given
        if shifts and not has_dates:
            shifts.not_read("the rows", ", since the visits have no date; set first_date")
            shifts = None
        for day in () if has_dates else WEEKDAYS:
            sheets["workers"].drop(day, "; set first_date to choose by it", IGNORE)

        workers = WorkerRows(sheets["workers"], self._reading, self._places)
        customers = CustomerRows(self._reading)
        for table in filter(sheets.__contains__, ("locations", "customers")):
            customers.read_table(sheets[table])
        visits = VisitRows(visit_rows, self._reading, self._places, customers, days)
        # A matrix goes by the ids that rows' own locations have always had.
        counts_places = days.is_week or any(map(settings.get, ("extra_minutes", "continuity")))
        visits.add_locations(may_share=not has_matrices, by_place_alone=counts_places)
        # First, since a skill or an area keeps the first of its spellings.
        workers.read(calendar, dates if has_dates else (), shifts)
        customers.read_rules()
        visits.read(settings["time_zone"], dates, first)
        customers.add_records(sheets["workers"])
        for sheet in (sheet for sheet in sheets.values() if sheet.table == "absences"):
            read_absences(sheet, self._reading, calendar)
        return {"firm_availability": workers.has_firm_hours or None}

    def _in_its_table(self, fault: Fault, settings: Settings) -> str:
        """A fault of the JSON form, with the row and column or the setting that it came from."""
        match fault.path:
            case (str(table), int(index), *field) if index < len(self._reading.origins[table]):
                column = ", column " if field else ""
                return (
                    f"{self._reading.origins[table][index]}{column}{Fault(fault.words, (*field,))}"
                )
            case ("travel" | "rules" | "weights", str(name)) | (str(name),) if name in settings:
                return f"{settings[name][1]}: {name}{fault.words}"
        return f"{self._source}: {fault}"
