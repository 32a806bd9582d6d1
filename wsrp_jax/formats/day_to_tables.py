"""From an Instance to the tables of a workbook or a folder."""

from collections.abc import Sequence
from typing import Any

from wsrp_jax.formats.cells import Cell, write_name_in_list
from wsrp_jax.formats.day_layout import HEADINGS, MATRICES
from wsrp_jax.formats.numbers import write_number
from wsrp_jax.formats.times import write_time
from wsrp_jax.model.instance import FORMAT, VERSION, Instance
from wsrp_jax.model.validation import Record

Rows = list[Sequence[Cell]]


def day_to_tables(day: Instance) -> dict[str, Rows]:
    """Each begins with its header. Unused columns are there too, to be filled in."""
    tables = {table: _records(table, getattr(day, table)) for table in HEADINGS}
    ids = [location.id for location in day.locations]
    for name in MATRICES:
        if (matrix := getattr(day.travel, name)) is not None:
            body = zip(ids, matrix.tolist(), strict=True)
            tables[name] = [
                ["id", *ids],
                *([origin, *map(write_number, row)] for origin, row in body),
            ]
    settings = {
        "format": FORMAT,
        "version": VERSION,
        "name": day.name,
        "speed": day.travel.speed,
        "cost_per_distance": day.travel.cost_per_distance,
        **{f"weights.{term}": weight for term, weight in day.weights},
    }
    tables["settings"] = [
        ["setting", "value"],
        *([name, as_cell(value)] for name, value in settings.items()),
    ]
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
    return write_number(value) if isinstance(value, float) else value


def _item(item: Any) -> str:
    if isinstance(item, list | tuple):
        return "-".join(end if isinstance(end, str) else write_time(end) for end in item)
    return write_name_in_list(str(item))


def _records(table: str, records: Sequence[Record]) -> Rows:
    fields = type(records[0]).model_fields
    columns = [name for name in HEADINGS[table].names if name in fields]
    if table == "locations":
        columns = [name for name in columns if any(getattr(at, name) is not None for at in records)]

    def cell(column: str, value: Any) -> Cell:
        if value == 0 == fields[column].default:
            return None
        return write_time(value) if column == "start" else as_cell(value)

    return [
        columns,
        *([cell(column, getattr(record, column)) for column in columns] for record in records),
    ]
