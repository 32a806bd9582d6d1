"""One day's problem, validated as a whole."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from wsrp_jax.errors import quote
from wsrp_jax.model.fields import Name, as_python
from wsrp_jax.model.geography import Geography
from wsrp_jax.model.limits import MAX_LOCATIONS, MAX_SLOTS, MAX_WORKERS
from wsrp_jax.model.records import Location, Travel, Visit, Weights, Worker
from wsrp_jax.model.terms import TERMS
from wsrp_jax.model.validation import (
    Record,
    check_header,
    check_keys,
    refusal,
    row_place,
    validate,
    warn,
)

FORMAT, VERSION = "wsrp-instance", 1

_TABLES: dict[str, tuple[type[Record], int]] = {
    "locations": (Location, MAX_LOCATIONS),
    "workers": (Worker, MAX_WORKERS),
    "visits": (Visit, MAX_SLOTS),
}


class Instance(Record):
    """An immutable day, with the fields of the JSON format. `load_instance` reads one."""

    name: Name = "day"
    travel: Travel = Travel()
    weights: Weights = Weights()
    locations: Annotated[tuple[Location, ...], Field(min_length=1)]
    workers: Annotated[tuple[Worker, ...], Field(min_length=1)]
    visits: Annotated[tuple[Visit, ...], Field(min_length=1)]

    @classmethod
    def from_dict(cls, data: object, source: str = "") -> "Instance":
        """Validate data in the JSON format. Messages begin with `source`."""
        fields = check_header(data, FORMAT, VERSION, source)
        if faults := list(_oversized_tables(fields)):
            raise refusal(source, faults)
        instance = validate(cls, fields, source, _misspelt_keys(fields, source))
        if faults := list(_inconsistencies(instance)):
            raise refusal(source, faults)
        _warn_of_empty_restrictions(fields["workers"], source)
        _warn_of_lookalikes(instance, source)
        return instance

    def to_dict(self) -> dict[str, Any]:
        """The day in the JSON format, without the fields that have their default value."""
        # pydantic would compare the matrices with their default, None, element by element.
        travel = self.travel.model_dump(mode="json", exclude_none=True)
        rest = self.model_dump(mode="json", exclude_defaults=True, exclude={"name", "travel"})
        return {"format": FORMAT, "version": VERSION, "name": self.name, "travel": travel, **rest}

    def with_weights(self, **weights: float) -> "Instance":
        """The same day with some weights replaced: `day.with_weights(hours=0)`."""
        if unknown := [name for name in weights if name not in TERMS]:
            raise refusal("weights", [f"{quote(unknown[0])} is no term; choose from {TERMS}"])
        merged = validate(Weights, dict(self.weights) | weights, "weights")
        return self.model_copy(update={"weights": merged})

    @cached_property
    def slots(self) -> tuple[Visit, ...]:
        """The visit of each slot: by start, ties in file order, once for each worker needed."""
        in_order = sorted(self.visits, key=lambda visit: visit.start)
        return tuple(visit for visit in in_order for _ in range(visit.workers_required))

    @cached_property
    def geography(self) -> Geography:
        return Geography(self.locations, self.travel)

    @cached_property
    def worker_index(self) -> dict[str, int]:
        return {worker.id: index for index, worker in enumerate(self.workers)}

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.visits)} visits, {len(self.workers)} workers>"

    __str__ = __repr__


def _rows(fields: Mapping[str, Any], table: str) -> Sequence[Any]:
    rows = fields.get(table)
    return rows if isinstance(rows, list | tuple) else ()


def _oversized_tables(fields: Mapping[str, Any]) -> Iterator[str]:
    for table, (_, limit) in _TABLES.items():
        if (count := len(_rows(fields, table))) > limit:
            yield f"{table} has {count} entries, and the limit is {limit}; split the day"


def _misspelt_keys(fields: Mapping[str, Any], source: str) -> list[str]:
    faults = check_keys([("", fields)], ["format", "version", *Instance.model_fields], source)
    faults += check_keys([("travel", fields.get("travel"))], Travel.model_fields, source)
    faults += check_keys([("weights", fields.get("weights"))], TERMS, source)
    for table, (record, _) in _TABLES.items():
        rows = [
            (row_place(table, index, row.get("id")), row)
            for index, row in enumerate(_rows(fields, table))
            if isinstance(row, Mapping)
        ]
        faults += check_keys(rows, record.model_fields, source)
    return faults


def _inconsistencies(instance: Instance) -> Iterator[str]:
    if (slots := sum(visit.workers_required for visit in instance.visits)) > MAX_SLOTS:
        yield f"the visits have {slots} slots in all, and the limit is {MAX_SLOTS}; split the day"
    yield from _repeated_ids(instance)
    yield from _unknown_references(instance)
    yield from _gaps_in_travel(instance)


def _repeated_ids(instance: Instance) -> Iterator[str]:
    for table in _TABLES:
        first_use: dict[str, int] = {}
        for index, row in enumerate(getattr(instance, table)):
            if (first := first_use.setdefault(row.id, index)) != index:
                place = row_place(table, index, row.id)
                yield f"{place} has the same id as {table}[{first}]; give each its own"


def _unknown_references(instance: Instance) -> Iterator[str]:
    for table, fields, target in (
        ("workers", ("start_location", "end_location"), "locations"),
        ("visits", ("location",), "locations"),
        ("visits", ("excluded_workers", "preferred_workers", "pay"), "workers"),
    ):
        known = {row.id for row in getattr(instance, target)}
        for index, row in enumerate(getattr(instance, table)):
            for field in fields:
                value = getattr(row, field) or ()
                for name in [value] if isinstance(value, str) else value:
                    if name not in known:
                        yield (
                            f"{row_place(table, index, row.id)}.{field} names {quote(name)}, "
                            f"which is not in {target}; correct it, or add it there"
                        )


def _gaps_in_travel(instance: Instance) -> Iterator[str]:
    locations = instance.locations
    for field in ("distance", "minutes"):
        matrix = getattr(instance.travel, field)
        if matrix is not None and len(matrix) != len(locations):
            yield (
                f"travel.{field} has {len(matrix)} rows for {len(locations)} locations; "
                "give it a row and a column for each, in their order"
            )
    if instance.travel.distance is not None:
        return
    on_globe = sum(place.lat is not None for place in locations)
    on_plane = sum(place.x is not None for place in locations)
    one, other = ("lat", "lon") if on_globe >= on_plane else ("x", "y")
    for index, place in enumerate(locations):
        if getattr(place, one) is None:
            yield (
                f"{row_place('locations', index, place.id)} has no {one} and {other}; give every "
                "location the same kind of coordinates, or give travel.distance"
            )


def _warn_of_empty_restrictions(workers: Sequence[Any], source: str) -> None:
    for field, meaning in (("availability", "at any time"), ("areas", "in any area")):
        for index, row in enumerate(workers):
            if isinstance(row, Mapping) and as_python(row.get(field)) in ([], ()):
                place = row_place("workers", index, row["id"])
                warn(source, f"{place}.{field} is empty, which means they can work {meaning}")
                break


def _warn_of_lookalikes(instance: Instance, source: str) -> None:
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
