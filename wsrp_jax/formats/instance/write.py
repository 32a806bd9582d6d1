"""From an Instance to the tables of a workbook or a folder."""

import datetime as dt
import math
from collections.abc import Collection, Sequence
from typing import Any

from wsrp_jax.formats.cells.numbers import write_number
from wsrp_jax.formats.cells.text import Cell, write_name_in_list
from wsrp_jax.formats.cells.times import write_time
from wsrp_jax.formats.instance.schema import (
    ABSENCES,
    CUSTOMERS,
    HEADINGS,
    OFFICE_SETTINGS,
    SHIFTS,
    TRAVEL_SETTINGS,
)
from wsrp_jax.model.expansion.absences import Absence, write_moment
from wsrp_jax.model.expansion.presets import FILLED
from wsrp_jax.model.fields import UNREACHABLE, VersionedRecord
from wsrp_jax.model.instance import FORMAT, Instance
from wsrp_jax.model.records import MATRICES, NO_BOUNDS, Worker

Rows = list[Sequence[Cell]]


def instance_to_tables(instance: Instance) -> dict[str, Rows]:
    """Each begins with its header. Unused columns are there too, to be filled in."""
    records = {
        "visits": instance.rows,
        "workers": instance.workers,
        "locations": instance.locations,
    }
    stated = FILLED if instance.preset != "none" else set()
    tables = {
        table: _records(table, records[table], instance.version, stated) for table in HEADINGS
    }
    if instance.is_week:
        tables["shifts"] = _shifts(instance.workers)
    if instance.absences:
        tables["absences"] = [ABSENCES.names, *map(_absence, instance.absences)]
    if instance.customers:
        rows = ([as_cell(value) for _, value in customer] for customer in instance.customers)
        tables["customers"] = [CUSTOMERS.names, *rows]
    ids = [location.id for location in instance.locations]
    for name in MATRICES:
        if (matrix := getattr(instance.travel, name)) is not None:
            body = zip(ids, matrix.tolist(), strict=True)
            tables[name] = [
                ["id", *ids],
                *([place, *map(_matrix_cell, row)] for place, row in body),
            ]
    weights = vars(instance.weights) if stated else dict(instance.weights) | instance.term_weights
    settings = {
        "format": FORMAT,
        "version": instance.version,
        "name": instance.name,
        "speed": instance.travel.speed,
        "cost_per_distance": instance.travel.stated_rate,
        **(_newer_settings(instance, stated) if instance.version > 1 else {}),
        **{f"weights.{term}": weight for term, weight in weights.items()},
    }
    values = ([name, as_cell(value)] for name, value in settings.items())
    tables["settings"] = [["setting", "value"], *values]
    return tables


def as_cell(value: Any) -> Cell:
    """A number, a list, a list of spans or a mapping of scores, as a table holds it."""
    if isinstance(value, dict):
        return (
            "; ".join(f"{write_name_in_list(str(k))}:{write_number(v)}" for k, v in value.items())
            or None
        )
    if isinstance(value, list | tuple | set):
        return "; ".join(map(_item, value)) or None
    if isinstance(value, bool):
        return "yes" if value else "no"
    return write_number(value) if isinstance(value, float) else value


def _matrix_cell(number: float) -> Cell:
    return UNREACHABLE if number == math.inf else write_number(number)


def _newer_settings(instance: Instance, stated: Collection[str]) -> dict[str, Any]:
    rules = instance.rules
    unsaid = {*rules.added_after(2), *(["min_rest"] if not instance.is_week else [])} - {
        *rules.added_in_use(),
        *stated,
    }
    office = {setting: getattr(instance.office, name) for setting, name in OFFICE_SETTINGS.items()}
    return {
        **{name: getattr(instance.travel, name) for name in TRAVEL_SETTINGS},
        "first_date": instance.first_date and instance.first_date.isoformat(),
        **({"time_zone": instance.time_zone} if instance.version > 2 else {}),
        **({"preset": instance.preset, **office} if instance.version > 3 else {}),
        **{f"rules.{name}": value for name, value in rules if name not in unsaid},
    }


def _item(item: Any) -> str:
    if isinstance(item, list | tuple):
        return "-".join(end if isinstance(end, str) else write_time(end) for end in item)
    return write_name_in_list(str(item))


def _shifts(workers: Sequence[Worker]) -> Rows:
    rows: Rows = [SHIFTS.names]
    for worker in workers:
        for day, hours in (worker.by_day or {}).items():
            availability = "any" if hours.availability == () else as_cell(hours.availability)
            shift = hours.shift and _item(hours.shift)
            rows.append((worker.id, day, availability, shift, as_cell(hours.off)))
    return rows


def _absence(absence: Absence) -> Sequence[Cell]:
    return absence.worker, write_moment(absence.first), write_moment(absence.last), absence.kind


def _records(
    table: str, records: Sequence[VersionedRecord], version: int, stated: Collection[str]
) -> Rows:
    """stated: the fields that are written even at their default."""
    fields, headings = type(records[0]).model_fields, HEADINGS[table]
    later = set(type(records[0]).added_after(version))
    columns = [name for name in headings.names if name in fields and name not in later]
    if not any(getattr(row, "date", None) or getattr(row, "days", None) for row in records):
        columns = [name for name in columns if name not in ("date", "days", "series", *NO_BOUNDS)]
    if table == "locations":
        columns = [name for name in columns if any(getattr(at, name) is not None for at in records)]

    has_hours = any(getattr(r, "availability", ()) or getattr(r, "by_day", ()) for r in records)

    def cell(column: str, record: VersionedRecord) -> Cell:
        value = getattr(record, column)
        if column == "availability" and not value and version > 1 and has_hours:
            return "any"  # A blank among the others would look like an oversight.
        is_default = value == fields[column].default and (value == 0 or column in record.added)
        if value is None or (is_default and column not in stated):
            return None
        if column in ("start", "latest_start", "preferred_start"):
            is_implied = column == "start" and getattr(record, "windows", None)
            return None if is_implied else write_time(value)
        if column in ("shift", "break_window"):
            return _item(value)
        return str(value) if isinstance(value, dt.date) else as_cell(value)

    return [columns, *([cell(column, record) for column in columns] for record in records)]
