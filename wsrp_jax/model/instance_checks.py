"""The checks on a day that look beyond one record."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Protocol

from pydantic import TypeAdapter, ValidationError

from wsrp_jax.errors import quote
from wsrp_jax.model.dates import undated
from wsrp_jax.model.expansion.absences import Absence
from wsrp_jax.model.expansion.customers import Customer
from wsrp_jax.model.fields import Date, TimeZone, as_python
from wsrp_jax.model.geography import Geography
from wsrp_jax.model.limits import (
    MAX_LOCATIONS,
    MAX_ROWS,
    MAX_SLOTS,
    MAX_WEEK_LOCATIONS,
    MAX_WEEK_VISITS,
    MAX_WORKERS,
)
from wsrp_jax.model.metadata import VersionedRecord
from wsrp_jax.model.precedence import circles
from wsrp_jax.model.records import (
    LABELS,
    MATRICES,
    NO_BOUNDS,
    OWN_WAYS,
    Hours,
    Location,
    Rules,
    Travel,
    Visit,
    Worker,
)
from wsrp_jax.model.terms import Weights
from wsrp_jax.model.validation import check_keys, row_place, warn

_TABLES: dict[str, tuple[type[VersionedRecord], int]] = {
    "locations": (Location, MAX_LOCATIONS),
    "workers": (Worker, MAX_WORKERS),
    "visits": (Visit, MAX_SLOTS),
}
_LATER_TABLES: dict[str, type[VersionedRecord]] = {"absences": Absence, "customers": Customer}
ADDED_TO_THE_TOP = {"first_date": 2, "rules": 2, "time_zone": 3, "absences": 3, "customers": 3}
_KINDS_AT_THE_TOP = {
    "rules": Rules,
    "first_date": Date,
    "time_zone": TimeZone,
    "absences": tuple[Absence, ...],
    "customers": tuple[Customer, ...],
}
# Words that a version 1 file may well have used in a sense of its own.
_EVERYDAY_WORDS = (*LABELS, "priority", "off", "date", "days", "gender", "series")


class Day(Protocol):
    """An `Instance`, which cannot be imported here."""

    @property
    def travel(self) -> Travel: ...
    @property
    def locations(self) -> Sequence[Location]: ...
    @property
    def workers(self) -> Sequence[Worker]: ...
    @property
    def visits(self) -> Sequence[Visit]: ...
    @property
    def customers(self) -> Sequence[Customer]: ...


def _rows(fields: Mapping[str, Any], table: str) -> Sequence[Any]:
    rows = fields.get(table)
    return rows if isinstance(rows, list | tuple) else ()


def oversized_tables(fields: Mapping[str, Any], *, some_are_chosen: bool) -> Iterator[str]:
    """some_are_chosen: of its dates, so that the rest need not fit a week."""
    rows = (row for row in _rows(fields, "visits") if isinstance(row, Mapping))
    limits, remedy = {table: limit for table, (_, limit) in _TABLES.items()}, "split the day"
    if any(row.get("date") or row.get("days") is not None for row in rows):
        limits |= {"visits": MAX_WEEK_VISITS, "locations": MAX_WEEK_LOCATIONS}
        limits |= dict.fromkeys(("visits", "locations"), MAX_ROWS) if some_are_chosen else {}
        remedy = "export fewer dates" if some_are_chosen else "split it, or choose fewer --dates"
    for table, limit in limits.items():
        if (count := len(_rows(fields, table))) > limit:
            yield f"{table} has {count} entries, and the limit is {limit}; {remedy}"


def without_namesakes(fields: Mapping[str, Any], source: str) -> Mapping[str, Any]:
    """A release ignores unknown fields, so one may have a later field's name and not its meaning.

    It is taken for such a namesake if none of its values would do for the newer field. Any text
    would do for a group, so that is taken for one unless the visits use another newer field. An
    everyday word is taken for one unless all of its values would do.
    """

    def ignore(names: list[str], where: str, since: int) -> None:
        warn(
            source,
            f"ignoring {', '.join(names)}{where}, as version {version:g} does; "
            f"set the version to {since} if the field of that version is meant",
        )

    kept, version = dict(fields), fields["version"]
    for name in _newer_at_the_top(version):
        given = fields.get(name)
        if given is not None and _fault_in(TypeAdapter[Any](_KINDS_AT_THE_TOP[name]), given):
            ignore([name], "", ADDED_TO_THE_TOP[name])
            del kept[name]
    visit_ids = [str(row.get("id")) for row in _rows(fields, "visits") if isinstance(row, Mapping)]
    for table, (record, _) in _TABLES.items():
        rows = [row for row in _rows(fields, table) if isinstance(row, Mapping)]
        values = {
            name: given
            for name in record.added_after(version)
            if (given := [row[name] for row in rows if row.get(name) is not None])
        }
        meant = {name for name in values if _could_be(record, name, values[name], visit_ids)}
        meant -= {"days"} if kept.get("first_date") is None else set()
        meant -= {"group"} if meant <= {"group", *_EVERYDAY_WORDS} else set()
        repeats = "days" in meant or (version > 1 and any(row.get("days") for row in rows))
        meant -= set() if repeats else set(NO_BOUNDS)
        if namesakes := [name for name in values if name not in meant]:
            ignore(namesakes, f" in {table}", max(record.about[name].since for name in namesakes))
            kept[table] = [
                row | dict.fromkeys(namesakes) if isinstance(row, dict) else row
                for row in fields[table]
            ]
    return kept


def _newer_at_the_top(version: float) -> list[str]:
    return [name for name, since in ADDED_TO_THE_TOP.items() if since > version]


def _could_be(record: type[VersionedRecord], name: str, values: list[Any], ids: list[str]) -> bool:
    if name == "after":
        return not set(ids).isdisjoint(map(str, values))
    field = TypeAdapter[Any](record.model_fields[name].rebuild_annotation())
    faults = (_fault_in(field, value) for value in values)
    if name in _EVERYDAY_WORDS:
        return not any(faults)
    # Two times in the wrong order are meant as a span, and must be refused as one.
    return any(not fault or " before it " in fault for fault in faults)


def _fault_in(field: TypeAdapter[Any], value: Any) -> str:
    try:
        field.validate_python(value)
    except ValidationError as error:
        return str(error)
    return ""


def misspelt_keys(fields: Mapping[str, Any], top: Collection[str], source: str) -> list[str]:
    def check(rows: Sequence[tuple[str, object]], record: type[VersionedRecord]) -> list[str]:
        known = [field.alias or name for name, field in record.model_fields.items()]
        later = (
            record.added_after(fields["version"]) if record not in _LATER_TABLES.values() else ()
        )
        return check_keys(rows, known, source, later)

    newer = _newer_at_the_top(fields["version"])
    faults = check_keys([("", fields)], ["format", "version", *top], source, newer)
    for name, part in (("travel", Travel), ("rules", Rules), ("weights", Weights)):
        faults += check([(name, fields.get(name))], part)
    for table, record in ({t: each for t, (each, _) in _TABLES.items()} | _LATER_TABLES).items():
        rows = [
            (row_place(table, index, row.get("id")), row)
            for index, row in enumerate(_rows(fields, table))
            if isinstance(row, Mapping)
        ]
        faults += check(rows, record)
        by_days = [(place, row.get("by_day")) for place, row in rows if record is Worker]
        hours = [
            (f"{place}.by_day.{day}", each)
            for place, by_day in by_days
            if isinstance(by_day, Mapping)
            for day, each in by_day.items()
        ]
        faults += check(hours, Hours)
    return faults


def inconsistencies(instance: Day) -> Iterator[str]:
    undated_visits = (visit for visit in instance.visits if not (visit.date or visit.days))
    if (slots := sum(visit.workers_required for visit in undated_visits)) > MAX_SLOTS:
        yield f"the visits have {slots} slots in all, and the limit is {MAX_SLOTS}; split the day"
    yield from _repeated_ids(instance)
    yield from _unknown_references(instance)
    yield from _gaps_in_travel(instance)
    yield from _circles_of_links(instance.visits)


def _repeated_ids(instance: Day) -> Iterator[str]:
    for table in (*_TABLES, "customers"):
        first_use: dict[str, int] = {}
        for index, row in enumerate(getattr(instance, table)):
            if (first := first_use.setdefault(row.id, index)) != index:
                place = row_place(table, index, row.id)
                yield f"{place} has the same id as {table}[{first}]; give each its own"


def _unknown_references(instance: Day) -> Iterator[str]:
    for table, fields, target in (
        ("workers", ("start_location", "end_location"), "locations"),
        ("visits", ("location",), "locations"),
        ("visits", ("excluded_workers", "preferred_workers", "pay", "pinned_workers"), "workers"),
        ("visits", ("after",), "visits"),
        ("customers", ("excluded_workers", "preferred_workers"), "workers"),
        ("absences", ("worker",), "workers"),
    ):
        known = {row.id for row in getattr(instance, target)}
        repeating = {row.id for row in instance.visits if row.days and target == "visits"}
        if target == "visits":  # A link may leave out its own date.
            known |= {undated(row.id) for row in instance.visits if row.date}
        for index, row in enumerate(getattr(instance, table)):
            for field in fields:
                value = getattr(row, field) or ()
                for name in [value] if isinstance(value, str) else value:
                    if name not in known and undated(name) not in repeating:
                        place = row_place(table, index, getattr(row, "id", None))
                        yield (
                            f"{place}.{field} names {quote(name)}, "
                            f"which is not in {target}; correct it, or add it there"
                        )


def _circles_of_links(visits: Sequence[Visit]) -> Iterator[str]:
    index = {visit.id: row for row, visit in enumerate(visits)}
    for first, *others in circles(visits):
        shown = [first, *others[:8], *["..."] * (len(others) > 8), first]
        chain = " after ".join(map(quote, shown))
        place = row_place("visits", index[first], first)
        yield f"{place}.after makes a circle, {chain}; remove one of these links"


def _gaps_in_travel(instance: Day) -> Iterator[str]:
    locations = instance.locations
    for way in OWN_WAYS:
        distance, minutes = (getattr(instance.travel, f"{way}_{it}") for it in MATRICES[:2])
        if distance is not None and minutes is None:
            yield f"travel.{way}_distance needs {way}_minutes; give both"
    for field in MATRICES:
        matrix = getattr(instance.travel, field)
        if matrix is not None and len(matrix) != len(locations):
            yield (
                f"travel.{field} has {len(matrix)} rows for {len(locations)} locations; "
                "give it a row and a column for each, in their order"
            )
    on_globe = sum(place.lat is not None for place in locations)
    on_plane = sum(place.x is not None for place in locations)
    has_minutes_alone = instance.travel.minutes is not None and not (on_globe or on_plane)
    if instance.travel.distance is not None or has_minutes_alone:
        return
    one, other = ("lat", "lon") if on_globe >= on_plane else ("x", "y")
    for index, place in enumerate(locations):
        if getattr(place, one) is None:
            yield (
                f"{row_place('locations', index, place.id)} has no {one} and {other}; give every "
                "location the same kind of coordinates, or give travel.distance"
            )


def unreachable_ends(workers: Sequence[Worker], geography: Geography) -> Iterator[str]:
    starts = geography.places(worker.start_location for worker in workers)
    ends = geography.places(worker.finish_location for worker in workers)
    factors = [worker.travel_factor for worker in workers]
    for index, minutes in enumerate(geography.minutes(starts, ends, factors)):
        worker = workers[index]
        if worker.shift and minutes > worker.shift[1] + worker.max_overtime - worker.shift[0]:
            yield (
                f"{row_place('workers', index, worker.id)}.shift is shorter than the {minutes:.0f} "
                "min from their start to their end; correct one of them"
            )


def warn_of_empty_restrictions(workers: Sequence[Any], source: str) -> None:
    for field, meaning in (("availability", "at any time"), ("areas", "in any area")):
        for index, row in enumerate(workers):
            if isinstance(row, Mapping) and as_python(row.get(field)) in ([], ()):
                place = row_place("workers", index, row["id"])
                warn(source, f"{place}.{field} is empty, which means they can work {meaning}")
                break


def warn_of_lookalikes(instance: Day, source: str) -> None:
    workers, visits = instance.workers, instance.visits
    skills = [*(w.skills for w in workers), *((*v.skills, *v.preferred_skills) for v in visits)]
    areas = [*((*w.areas, *w.preferred_areas) for w in workers), [v.area for v in visits if v.area]]
    for kind, lists in (("skills", skills), ("areas", areas)):
        first_spelling: dict[str, str] = {}
        for name in dict.fromkeys(name for names in lists for name in names):
            folded = unicodedata.normalize("NFKC", name).casefold().strip().rstrip(".")
            if (first := first_spelling.setdefault(folded, name)) != name:
                both = f"{quote(first)} and {quote(name)}"
                warn(source, f"{both} count as two {kind}; if they are one, spell them alike")
