"""The table of visits."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from functools import partial

from wsrp_jax.formats.cells import synonyms, text, times
from wsrp_jax.formats.cells.numbers import read_flag, read_graded, read_number
from wsrp_jax.formats.cells.text import Cell, as_text, folded, word_key
from wsrp_jax.formats.containers.grid import Row
from wsrp_jax.formats.instance.context import (
    Fields,
    Readers,
    Reading,
    read_fields,
)
from wsrp_jax.formats.instance.customers import CustomerRows
from wsrp_jax.formats.instance.locations import Places
from wsrp_jax.formats.instance.schema import AXES
from wsrp_jax.formats.instance.visit_dates import Cancellations, VisitDays
from wsrp_jax.formats.instance.visit_times import VisitTimes, check_bare_times
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.headers import IGNORE, toml_line
from wsrp_jax.formats.tables.name_matching import Spellings
from wsrp_jax.model.clock import clock_of
from wsrp_jax.model.dates import dated, undated
from wsrp_jax.model.expansion.recurrence import repeats_on
from wsrp_jax.model.records import NO_BOUNDS, TEXTS, Visit

_WHEN = ("start", "duration", "date", "days", "after_clock_change", *NO_BOUNDS)
_LINK = ("after", "min_gap", "max_gap")
_TIMES = ("start", "latest_start", "preferred_start", "end", "latest_end", "windows")
_CUSTOMER = ("customer", "customer_id")


class VisitRows:
    def __init__(
        self,
        sheet: Sheet,
        reading: Reading,
        places: Places,
        customers: CustomerRows,
        days: VisitDays,
    ) -> None:
        self._sheet, self._reading, self._places = sheet, reading, places
        self._days = days
        self._customer_rows, self._customer = customers, partial(customers.of, sheet)
        customers.read_ids(sheet)
        if reading.version is None:
            _drop_the_ambiguous(sheet)
        self._cancelled = Cancellations(sheet, days, self._customer)
        dates = [days.date_of(row) for row in sheet.rows]
        self._ids = (
            reading.read_ids("visits", sheet, sheet.rows, dates)
            if "id" in sheet
            else self._invent_ids()
        )
        self._stems = Spellings("visits", map(undated, filter(None, self._ids)))
        self._own_locations: list[str | None] = []

    def add_locations(self, *, may_share: bool, by_place_alone: bool) -> None:
        """Rows at one place share a location if they have one customer, or by place alone."""
        for row, name in zip(self._sheet.rows, self._ids, strict=True):
            shared_by = self._customer(row) or ("" if by_place_alone else None)
            self._own_locations.append(
                self._places.own_location(
                    self._sheet, row, "location", name, shared_by if may_share else None
                )
            )

    def read(
        self, time_zone: str | None, dates: Collection[dt.date], first: dt.date | None
    ) -> None:
        """dates: those that are to be planned. first: the one that the settings give."""
        sheet, readers = self._sheet, self._readers()
        clock = VisitTimes(sheet, self._reading.mark(sheet), time_zone)
        added = []
        for row, name, own in zip(sheet.rows, self._ids, self._own_locations, strict=True):
            fields = read_fields(sheet, row, readers) | self._days.fields(row)
            fields |= clock.read(row, self._days.date_of(row))
            if "days" in fields:
                fields["except_dates"] += self._cancelled.dates_of(row)
            latest = (
                fields["latest_start"],
                clock.latest_start(row, fields["start"], fields["duration"]),
            )
            fields["latest_start"] = min((it for it in latest if it is not None), default=None)
            fields |= {column: sheet.text(row, column) for column in TEXTS}
            fields["location"] = own or fields["location"] or self._customers_home(row)
            is_named = "customer" in sheet or own or sheet.cell(row, "location") is not None
            fields["customer"] = self._customer(row) if is_named else None
            if fields["after"] == "":  # A link to a visit that is not made is void.
                fields |= dict.fromkeys(_LINK)
            if whose := fields["customer"] or fields["location"]:
                self._customer_rows.read_visit(sheet, row, whose)
            added.append(({"id": name, **fields}, row))
            if name and "days" in fields:
                lengths = {
                    on: clock.read(row, on)["duration"]
                    for on in dates
                    if clock_of(time_zone, on).jump
                }
                added += [(once, row) for once in _split_off(added[-1][0], lengths, first)]
        if "after" not in sheet:
            _link_to_the_visit_before([fields for fields, _ in added])
        for fields, row in added:
            self._reading.add("visits", fields, sheet.place(row))
        check_bare_times(sheet, *_TIMES)
        self._reading.warn_of_preferences(sheet)

    def _readers(self) -> Readers:
        sheet, mark = self._sheet, self._reading.mark(self._sheet)
        return self._reading.readers(
            sheet,
            Visit,
            apart=("id", *TEXTS, "customer", *_WHEN),
            workers_required=partial(_read_team_size, sheet.heading("workers_required"), mark),
            after=self._earlier_visit,
            priority=partial(read_graded, synonyms.PRIORITIES, mark),
        )

    def _invent_ids(self) -> list[str | None]:
        sheet, known, ids = self._sheet, self._reading.ids["visits"], list[str | None]()
        for row in sheet.rows:
            whose = self._customer(row) or sheet.text(row, "name") or f"row {row.number}"
            name = f"{whose} {times.clock_in(sheet.cell(row, 'start'))}".strip()
            date = self._days.date_of(row) if self._days.is_week else None
            while (full := dated(name, date) if date else name) in known:
                name += "+"
            ids.append(known.settle(full))
        return ids

    def _customers_home(self, row: Row) -> str | None:
        sheet = self._sheet
        if any(sheet.cell(row, column) is not None for column in ("location", *AXES)):
            return None  # They have a fault of their own.
        for column in reversed(_CUSTOMER):
            if sheet.cell(row, column) is not None and self._places.ids:
                return sheet.read(row, column, self._places.find)
        if self._places.ids:
            sheet.fault(row, "location", "name one, or give the row coordinates")
        else:
            why = "; give each lat and lon, or put all at one place to plan without travel"
            sheet.unsettled("where the visits are", why, "defaults.visits", "x = 0", "y = 0")
        return None

    def _earlier_visit(self, cell: Cell) -> str:
        name, known = text.read_name(cell), self._reading.ids["visits"]
        if name not in known and (stem := undated(name)) in self._stems:
            return self._stems.find(stem) + name.removeprefix(stem)
        return "" if name in self._cancelled.ids and name not in known else known.find(name)


def _drop_the_ambiguous(sheet: Sheet) -> None:
    """Columns that an agency may mean otherwise than we do."""
    ranks = {as_text(cell) for cell in sheet.cells("priority")}
    numbers = [rank for rank in ranks - sheet.translations if rank[:1].isdigit()]
    if numbers and len(ranks) > 1 and not sheet.is_mapped("priority"):
        numbers.sort(key=lambda rank: (len(rank), rank))
        # Most agencies' 1 is the most urgent. The other direction is in each line's comment.
        weights = [10 ** min(steps, 3) for steps in range(len(numbers))]
        weights = [10 * weight for weight in weights] if "" in ranks else weights
        lines = map(toml_line, numbers, reversed(weights), weights)
        why = ", whose 1 could be the most urgent or the least; write red, amber and green"
        sheet.drop("priority", why, values=lines)
    if any(sheet.cells("group")) and not sheet.is_mapped("group"):
        why = ", which could be a label, or tie visits that are all made or none"
        sheet.drop("group", why, IGNORE, "group")


def _split_off(
    visit: Fields, lengths: Mapping[dt.date, float | None], first: dt.date | None
) -> Iterator[Fields]:
    """A repeating visit that ends by the clock is one of its own on a night when the clocks change.

    lengths: by date, for the nights that may be such.
    """
    bounds = {name: visit[name] for name in ("days", *NO_BOUNDS) if visit[name]}
    if bounds.get("every_weeks", 1) > 1:
        bounds.setdefault("first_date", first)
    for date, length in lengths.items():
        if length != visit["duration"] and repeats_on(Visit.model_construct(**bounds), date):
            visit["except_dates"].append(date)
            once = {"id": dated(visit["id"], date), "date": date, "duration": length}
            yield visit | dict.fromkeys(("days", *NO_BOUNDS)) | once


def _link_to_the_visit_before(visits: list[Fields]) -> None:
    """A gap with no `after` is from the customer's last visit that day with a skill in common."""
    earlier: dict[object, list[Fields]] = {}
    for visit in sorted(visits, key=lambda visit: visit["start"] or 0):
        theirs = earlier.setdefault((visit["customer"] or visit["location"], visit.get("date")), [])
        if visit["min_gap"] or visit["max_gap"] is not None:
            skills = set(visit["skills"] or ())
            alike = [it for it in theirs if not skills or skills.intersection(it["skills"] or ())]
            visit |= {"after": alike[-1]["id"]} if alike else {}
        theirs.append(visit)


def _read_team_size(heading: str, mark: str | None, cell: Cell) -> float:
    is_yes_or_no = "double" in folded(heading) and word_key(cell) in synonyms.YES | synonyms.NO
    return 1 + read_flag(cell) if is_yes_or_no else read_number(cell, mark)
