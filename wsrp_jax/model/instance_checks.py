"""The checks on a day that look beyond one record."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Protocol

from wsrp_jax.errors import Fault, quote
from wsrp_jax.model.dates import undated
from wsrp_jax.model.expansion.absences import Absence
from wsrp_jax.model.expansion.customers import Customer
from wsrp_jax.model.fields import VersionedRecord, as_python
from wsrp_jax.model.geography import Geography
from wsrp_jax.model.limits import (
    MAX_LOCATIONS,
    MAX_ROWS,
    MAX_SLOTS,
    MAX_WEEK_LOCATIONS,
    MAX_WEEK_VISITS,
    MAX_WORKERS,
)
from wsrp_jax.model.precedence import circles
from wsrp_jax.model.records import (
    MATRICES,
    OWN_WAYS,
    Hours,
    Location,
    Office,
    Rules,
    Travel,
    Visit,
    Worker,
)
from wsrp_jax.model.terms import Weights
from wsrp_jax.model.validation import if_meant, warn

_TABLES = {"locations": MAX_LOCATIONS, "workers": MAX_WORKERS, "visits": MAX_SLOTS}
_RECORDS: dict[str, type[VersionedRecord]] = {
    "locations": Location,
    "workers": Worker,
    "visits": Visit,
    "absences": Absence,
    "customers": Customer,
}
ADDED_TO_THE_TOP = {
    "first_date": 2,
    "rules": 2,
    "time_zone": 3,
    "absences": 3,
    "customers": 3,
    "office": 4,
    "preset": 4,
}
_HEADER = ("format", "version")
_EMPTY: tuple[object, ...] = (None, "", [], (), {})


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
    limits, remedy = dict(_TABLES), "split the day"
    if any(row.get("date") or row.get("days") is not None for row in rows):
        limits |= {"visits": MAX_WEEK_VISITS, "locations": MAX_WEEK_LOCATIONS}
        limits |= dict.fromkeys(("visits", "locations"), MAX_ROWS) if some_are_chosen else {}
        remedy = "export fewer dates" if some_are_chosen else "split it, or choose fewer --dates"
    for table, limit in limits.items():
        if (count := len(_rows(fields, table))) > limit:
            yield f"{table} has {count} entries, and the limit is {limit}; {remedy}"


def unknown_fields(fields: Mapping[str, Any], top: Collection[str]) -> dict[str, tuple[str, str]]:
    """Those with any data, in words, each with its key and the rest of a sentence."""
    parts: list[tuple[str, str, object, Collection[str]]] = [("", "", fields, [*top, *_HEADER])]
    for name, part in (
        ("travel", Travel),
        ("rules", Rules),
        ("weights", Weights),
        ("office", Office),
    ):
        parts.append((name, name, fields.get(name), part.model_fields))
    for table, record in _RECORDS.items():
        known = {field.alias or name for name, field in record.model_fields.items()}
        known |= {"latest_end"} if record is Visit else set()
        for index, row in enumerate(_rows(fields, table)):
            if isinstance(row, Mapping) and (row.keys() - known or "by_day" in row):
                place, by_day = str(Fault("", (table, index), row.get("id"))), row.get("by_day")
                parts.append((table, place, row, known))
                for day, hours in by_day.items() if isinstance(by_day, Mapping) else ():
                    parts.append(("by_day", f"{place}.by_day.{day}", hours, Hours.model_fields))
    found: dict[str, tuple[str, str]] = {}
    for owner, place, row, names in parts:
        for key, value in row.items() if isinstance(row, Mapping) else ():
            what = f"the field {quote(key)}" + (f" of the {owner}" if owner else "")
            if key not in names and what not in found and as_python(value) not in _EMPTY:
                where = f", as in {place}" if place != owner else ""
                found[what] = str(key), where + (if_meant(str(key), names) or "; remove it")
    return found


def inconsistencies(instance: Day) -> Iterator[str | Fault]:
    undated_visits = (visit for visit in instance.visits if not (visit.date or visit.days))
    if (slots := sum(visit.workers_required for visit in undated_visits)) > MAX_SLOTS:
        yield f"the visits have {slots} slots in all, and the limit is {MAX_SLOTS}; split the day"
    yield from _repeated_ids(instance)
    yield from _unknown_references(instance)
    yield from _gaps_in_travel(instance)
    yield from _circles_of_links(instance.visits)


def _repeated_ids(instance: Day) -> Iterator[Fault]:
    for table in (*_TABLES, "customers"):
        first_use: dict[str, int] = {}
        for index, row in enumerate(getattr(instance, table)):
            if (first := first_use.setdefault(row.id, index)) != index:
                words = f" has the same id as {table}[{first}]; give each its own"
                yield Fault(words, (table, index), row.id, may_be_an_echo=True)


def _unknown_references(instance: Day) -> Iterator[Fault]:
    ids = {table: {row.id for row in getattr(instance, table)} for table in _TABLES}
    # A link may leave out its own date, or add one to a visit that repeats.
    ids["visits"] |= {undated(row.id) for row in instance.visits if row.date}
    repeating = {row.id for row in instance.visits if row.days}
    for table, record in _RECORDS.items():
        targets = {field: it.names for field, it in record.about.items() if it.names in ids}
        for index, row in enumerate(getattr(instance, table)):
            for field, target in targets.items():
                value = getattr(row, field) or ()
                for name in [value] if isinstance(value, str) else value:
                    if name in ids[target] or (target == "visits" and undated(name) in repeating):
                        continue
                    remedy = "correct it, or add it there"
                    words = f" names {quote(name)}, which is not in {target}; {remedy}"
                    yield Fault(words, (table, index, field), getattr(row, "id", None))


def _circles_of_links(visits: Sequence[Visit]) -> Iterator[Fault]:
    index = {visit.id: row for row, visit in enumerate(visits)}
    for first, *others in circles(visits):
        shown = others if len(others) <= 8 else [*others[:8], "..."]
        chain = " after ".join(map(quote, (first, *shown, first)))
        words = f" makes a circle, {chain}; remove one of these links"
        yield Fault(words, ("visits", index[first], "after"), first)


def _gaps_in_travel(instance: Day) -> Iterator[str | Fault]:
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
            remedy = "give every location the same kind of coordinates, or give travel.distance"
            words = f" has no {one} and {other}; {remedy}"
            yield Fault(words, ("locations", index), place.id, may_be_an_echo=True)


def unreachable_ends(workers: Sequence[Worker], geography: Geography) -> Iterator[Fault]:
    starts = geography.places(worker.start_location for worker in workers)
    ends = geography.places(worker.finish_location for worker in workers)
    factors = [worker.travel_factor for worker in workers]
    for index, minutes in enumerate(geography.minutes(starts, ends, factors)):
        worker = workers[index]
        if worker.shift and minutes > worker.shift[1] + worker.max_overtime - worker.shift[0]:
            journey = f"the {minutes:.0f} min from their start to their end"
            words = f" is shorter than {journey}; correct one of them"
            yield Fault(words, ("workers", index, "shift"), worker.id)


def warn_of_empty_restrictions(workers: Sequence[Any], source: str) -> None:
    for field, meaning in (("availability", "at any time"), ("areas", "in any area")):
        for index, row in enumerate(workers):
            if isinstance(row, Mapping) and as_python(row.get(field)) in ([], ()):
                words = f" is empty, which means they can work {meaning}"
                warn(source, str(Fault(words, ("workers", index, field), row["id"])))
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
