"""From a day's tables to an Instance, with every fault named by its file, row and column."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats import cells, times
from wsrp_jax.formats.cells import Cell
from wsrp_jax.formats.columns import Sheet
from wsrp_jax.formats.day_layout import HEADINGS, MATRICES
from wsrp_jax.formats.grid import CellGrid, Row
from wsrp_jax.formats.numbers import decimal_mark, read_number
from wsrp_jax.formats.side_tables import Matrix, read_settings
from wsrp_jax.formats.spellings import Spellings
from wsrp_jax.formats.visit_times import VisitTimes
from wsrp_jax.model.instance import FORMAT, Instance
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.model.validation import row_place

Fields = dict[str, Any]
Readers = dict[str, Callable[[Cell], Any]]

_AXES = ("lat", "lon", "x", "y")
_LIMITS = ("min_week_minutes", "max_week_minutes", "other_week_minutes")
_SHIFT_LENGTHS = ("max_overtime", "break_minutes", "break_after")
_VISIT_LENGTHS = ("max_late", "min_gap", "max_gap")
_REQUIRED = {"locations": ("id",), "workers": ("id",), "visits": ("id", "start|windows")}


def day_from_tables(grids: Mapping[str, CellGrid], source: str, name: str) -> Instance:
    """grids: by table. `name` serves if the settings give none."""
    if missing := [table for table in ("visits", "workers") if table not in grids]:
        raise InputError(f"{source}: has no table of {' or '.join(missing)}; add one by that name")
    return _DayReader(grids, source, name).read()


class _DayReader:
    def __init__(self, grids: Mapping[str, CellGrid], source: str, name: str) -> None:
        self._grids, self._source, self._name = grids, source, name
        self._faults: list[str] = []
        self._sheets = {
            table: Sheet(grids[table], headings, _REQUIRED[table], self._faults)
            for table, headings in HEADINGS.items()
            if table in grids
        }
        self._ids = {table: Spellings(table) for table in HEADINGS}
        self._skills, self._areas = Spellings("skills"), Spellings("areas")
        self._groups = Spellings("groups")
        self._records: dict[str, list[Fields]] = {table: [] for table in HEADINGS}
        self._origins: dict[str, list[str]] = {table: [] for table in HEADINGS}  # of each record
        self._locations: dict[str, Fields] = {}
        self._marks: dict[str, str | None] = {}
        self._day_mark = decimal_mark(
            cell for sheet in self._sheets.values() for cell in _numbers(sheet)
        )

    def read(self) -> Instance:
        if not all(sheet.is_usable for sheet in self._sheets.values()):
            raise InputError(*self._faults)
        grids, faults = self._grids, self._faults
        matrices = {
            name: Matrix(grids[name], name == "minutes", faults)
            for name in MATRICES
            if name in grids
        }
        if "locations" in self._sheets:
            self._read_locations(self._sheets["locations"])
        for name in matrices["distance"].ids if "distance" in matrices else ():
            if name not in self._ids["locations"] and "locations" not in self._sheets:
                self._add_location({"id": name}, grids["distance"].source)
        setting_faults: list[str] = []
        settings = (
            read_settings(grids["settings"], self._day_mark, setting_faults)
            if "settings" in grids
            else {}
        )
        values = {name: value for name, (value, _) in settings.items()}
        version = values.get("version", 1)
        self._read_people_and_visits(version)
        faults += setting_faults
        travel = {
            name: matrix.read([*self._locations], self._day_mark)
            for name, matrix in matrices.items()
        }
        data = {
            "format": values.get("format", FORMAT),
            "version": version,
            "name": values.get("name", self._name),
            "travel": travel | {name: values.get(name) for name in ("speed", "cost_per_distance")},
            "weights": {term: values.get(term) for term in ALL_TERMS},
            **self._records,
        }
        try:
            day = Instance.from_dict(data)
        except InputError as error:
            # A cell that could not be read is left out, and must not be reported again for that.
            echo = re.compile(
                r"is missing|has no (lat|x) and|only one of|same id|but no after"
                if faults
                else r"\A\Z"
            )
            places = {name: place for name, (_, place) in settings.items()}
            faults += [
                self._relocated(fault, places) for fault in error.faults if not echo.search(fault)
            ]
        if faults:
            raise InputError(*faults)
        return day

    def _read_locations(self, sheet: Sheet) -> None:
        for row, name in zip(sheet.rows, self._read_ids("locations"), strict=True):
            self._add_location({"id": name, **self._coordinates(sheet, row)}, sheet.place(row))

    def _read_people_and_visits(self, version: float) -> None:
        workers, visits = self._sheets["workers"], self._sheets["visits"]
        ids = {table: self._read_ids(table) for table in ("workers", "visits")}
        for table, readers in (("workers", self._worker_readers), ("visits", self._visit_readers)):
            for column in HEADINGS[table].newer if version == 1 else ():
                self._sheets[table].ignore_if_foreign(column, readers[column])
        # A row's own coordinates define a location, which any other row may then name.
        own = {
            (table, row.number): self._own_location(self._sheets[table], row, column, name)
            for table, column in (("workers", "start_location"), ("visits", "location"))
            for row, name in zip(self._sheets[table].rows, ids[table], strict=True)
        }
        for row, name in zip(workers.rows, ids["workers"], strict=True):
            fields = self._fields(workers, row, self._worker_readers)
            fields["start_location"] = own["workers", row.number] or fields["start_location"]
            self._add("workers", {"id": name, **fields}, workers.place(row))

        clock = VisitTimes(visits, self._mark(visits))
        for row, name in zip(visits.rows, ids["visits"], strict=True):
            has_windows = visits.cell(row, "windows") is not None
            fields = self._fields(visits, row, self._visit_readers) | clock.read(row, has_windows)
            fields["location"] = own["visits", row.number] or fields["location"]
            if all(visits.cell(row, column) is None for column in ("location", *_AXES)):
                visits.fault(row, "location", "name one, or give the row coordinates")
            self._add("visits", {"id": name, **fields}, visits.place(row))
        clock.finish()

    @cached_property
    def _worker_readers(self) -> Readers:
        mark = self._mark(self._sheets["workers"])
        return {
            "skills": partial(_names, self._skills.settle),
            "start_location": self._location,
            "end_location": self._location,
            "availability": lambda cell: times.read_spans(cell) or None,
            "areas": lambda cell: _names(self._areas.settle, cell) or None,
            "preferred_areas": partial(_scores, self._areas.settle, "."),
            **dict.fromkeys(("hourly_cost", "day_cost"), partial(read_number, mark=mark)),
            **dict.fromkeys((*_LIMITS, *_SHIFT_LENGTHS), partial(times.read_length, mark=mark)),
            **dict.fromkeys(("shift", "break_window"), times.read_span),
            "break_when_idle": cells.read_flag,
        }

    @cached_property
    def _visit_readers(self) -> Readers:
        mark, worker = self._mark(self._sheets["visits"]), self._ids["workers"].find
        return {
            "location": self._location,
            "workers_required": partial(read_number, mark=mark),
            "area": lambda cell: self._areas.settle(cells.read_name(cell)),
            "skills": partial(_names, self._skills.settle),
            "excluded_workers": partial(_names, worker),
            "preferred_workers": partial(_scores, worker, "."),
            "preferred_skills": partial(_names, self._skills.settle),
            "pay": partial(_scores, worker, mark, needs_number=True),
            "latest_start": lambda cell: times.read_time(cell).minutes,
            "windows": times.read_spans,
            **dict.fromkeys(_VISIT_LENGTHS, partial(times.read_length, mark=mark)),
            "after": lambda cell: self._ids["visits"].find(cells.read_name(cell)),
            "skip_cost": partial(read_number, mark=mark),
            "group": lambda cell: self._groups.settle(cells.as_text(cell)),
        }

    def _read_ids(self, table: str) -> list[str | None]:
        sheet, first_row = self._sheets[table], dict[str, int]()
        ids = [sheet.read(row, "id", cells.read_name) for row in sheet.rows]
        for row, name in zip(sheet.rows, ids, strict=True):
            if sheet.cell(row, "id") is None:
                sheet.fault(row, "id", "give the row an id, or remove it")
            elif name is not None:
                spelling = self._ids[table].settle(name)
                if (first := first_row.setdefault(spelling, row.number)) != row.number:
                    but = (
                        "" if spelling == name else f", {quote(spelling)}, but for case or spacing"
                    )
                    sheet.fault(row, "id", f"row {first} has the same id{but}; give each its own")
        return ids

    def _own_location(self, sheet: Sheet, row: Row, column: str, owner: str | None) -> str | None:
        coordinates, known = self._coordinates(sheet, row), self._ids["locations"]
        if not coordinates:
            return None
        name = cells.as_text(sheet.cell(row, column))
        if not name:
            name = f"at {owner or row.number}"
            while name in known:
                name += "+"
        if name not in known:
            self._add_location({"id": name, **coordinates}, sheet.place(row))
        location = self._locations[known.find(name)]
        if any(location.setdefault(axis, value) != value for axis, value in coordinates.items()):
            sheet.fault(row, column, "it has other coordinates elsewhere; make them agree")
        return known.find(name)

    def _coordinates(self, sheet: Sheet, row: Row) -> Fields:
        # No latitude has a thousands mark, so its one mark is decimal.
        readers: Readers = {
            **dict.fromkeys(
                ("lat", "lon"), lambda cell: read_number(cell, "," if "," in str(cell) else ".")
            ),
            **dict.fromkeys(("x", "y"), lambda cell: read_number(cell, self._mark(sheet))),
        }
        return {
            axis: value
            for axis, value in self._fields(sheet, row, readers).items()
            if value is not None
        }

    def _location(self, cell: Cell) -> str:
        return self._ids["locations"].find(cells.read_name(cell))

    def _add_location(self, fields: Fields, origin: str) -> None:
        if fields["id"] is not None:
            self._locations[self._ids["locations"].settle(fields["id"])] = fields
        self._add("locations", fields, origin)

    def _add(self, table: str, fields: Fields, origin: str) -> None:
        self._records[table].append(fields)
        self._origins[table].append(origin)

    @staticmethod
    def _fields(sheet: Sheet, row: Row, readers: Readers) -> Fields:
        return {column: sheet.read(row, column, reader) for column, reader in readers.items()}

    def _mark(self, sheet: Sheet) -> str | None:
        if sheet.source not in self._marks:
            self._marks[sheet.source] = decimal_mark(_numbers(sheet)) or self._day_mark
        return self._marks[sheet.source]

    def _relocated(self, fault: str, setting_places: Mapping[str, str]) -> str:
        """A fault at a place in JSON, such as visits[3] ("v4").start, at its place in a table."""
        if found := re.match(r"(locations|workers|visits)\[([0-9]+)\]", fault):
            table, index = found[1], int(found[2])
            rest = fault.removeprefix(row_place(table, index, self._records[table][index]["id"]))
            return self._origins[table][index] + re.sub(r"\A\.", ", column ", rest)
        if (found := re.match(r"(?:travel\.|weights\.)?(\w+)", fault)) and found[
            1
        ] in setting_places:
            return f"{setting_places[found[1]]}: {fault[found.start(1) :]}"
        return f"{self._source}: {fault}"


def _numbers(sheet: Sheet) -> Iterator[Cell]:
    return sheet.cells(*_AXES, *_LIMITS, "hourly_cost", "day_cost", "duration")


def _names(spelling: Callable[[str], str], cell: Cell) -> list[str]:
    return [spelling(name) for name in cells.read_names(cell)]


def _scores(
    spelling: Callable[[str], str], mark: str | None, cell: Cell, *, needs_number: bool = False
) -> dict[str, float]:
    scores: dict[str, float] = {}
    for name, number in cells.read_scored(cell):
        if number is None and needs_number:
            raise ValueError("write each as worker:amount")
        score = 1.0 if number is None else read_number(number, mark)
        if scores.setdefault(spelling(name), score) != score:
            raise ValueError(f"{quote(name)} stands twice; keep one")
    return scores
