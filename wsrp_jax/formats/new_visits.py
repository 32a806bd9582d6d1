"""Adding visits to a day or a week, from a file or a table that has only those."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsrp_jax.errors import InputError, listed, quote
from wsrp_jax.formats import instance_files
from wsrp_jax.formats.containers.csv import read_csv
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.formats.containers.json_text import read_json
from wsrp_jax.formats.containers.xlsx import read_workbook
from wsrp_jax.formats.documents import kind_of
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.instance.read import Tables, instance_from_tables
from wsrp_jax.formats.instance.schema import AXES, heading_test
from wsrp_jax.formats.instance.write import Rows, as_cell
from wsrp_jax.formats.tables.headers import Survey
from wsrp_jax.model.dates import MOST_DATES, undated
from wsrp_jax.model.instance import NEWEST_VERSION, Instance
from wsrp_jax.model.records import MATRICES
from wsrp_jax.model.validation import warn

if TYPE_CHECKING:
    import pandas as pd

# With a factor, no row has one cell alone, which would be taken for a note.
_OF_A_WORKER = ("id", "name", "skills", "areas", "gender", "travel_factor")
_ITS_TABLES = ("visits", "locations", "customers")


def with_new_visits(
    instance: Instance,
    new: "PathLike | pd.DataFrame | Mapping[str, Any]",
    encoding: str | None,
    own: OwnHeadings,
) -> Instance:
    if isinstance(new, Mapping):
        return _merged(instance, "the new visits", new, own)
    survey = Survey()
    if hasattr(new, "columns"):
        rows = instance_files.frame_rows("visits", new)  # type: ignore[arg-type]
        tables = Tables("the new visits", instance_files.grids_of({"visits": rows}))
    elif (path := Path(new)).is_dir():
        tables = instance_files.tables_of_a_folder(path, encoding, own, survey)
    elif (kind := kind_of(path)) == "json":
        return _merged(instance, str(path), read_json(path), own)
    elif kind == "csv":
        grid = read_csv(path, encoding, heading_test("visits", own.columns))
        tables = Tables(str(path), {"visits": grid})
    elif len(sheets := read_workbook(path, list)) == 1:
        tables = Tables(str(path), {"visits": next(iter(sheets.values()))})
    else:
        tables = instance_files.tables_of_a_workbook(path, own, survey)
    if others := [table for table in tables.grids if table not in _ITS_TABLES]:
        warn(tables.source, f"ignoring its {listed(others)}, since those of {instance.name} hold")
    grids = instance_files.grids_of(_known_names(instance))
    grids |= {table: grid for table, grid in tables.grids.items() if table in _ITS_TABLES}
    tables = tables._replace(grids=grids)
    build = partial(_merged, instance, "", own=own, are_all_its_own=False)
    larger = instance_from_tables(tables, instance.name, own, None, survey, build)
    return larger.noting(**instance.provenance._asdict())


def _known_names(instance: Instance) -> dict[str, Rows]:
    """Tables with all that the new visits may name."""

    def rows(records: Sequence[Any], *columns: str) -> Rows:
        return [columns, *([as_cell(getattr(it, name)) for name in columns] for it in records)]

    first = instance.first_date and str(instance.first_date)
    return {
        "workers": rows(instance.workers, *_OF_A_WORKER),
        "locations": rows(instance.locations, "id", "name", *AXES),
        "settings": [["first_date", first], ["time_zone", instance.time_zone], ["name", "new"]],
    }


def _merged(
    instance: Instance, source: str, new: object, own: OwnHeadings, *, are_all_its_own: bool = True
) -> Instance:
    """new: with lists of records as in the JSON format. They go first, where errors count from."""
    where = f"{source}: " if source else ""
    new = new if isinstance(new, Mapping) else {}
    lists = {table: new.get(table) or [] for table in _ITS_TABLES}
    if not (lists["visits"] and all(map(_is_a_list_of_records, lists.values()))):
        remedy = 'write {"visits": [...]}' if are_all_its_own else "add a row for each"
        raise InputError(f"{where}has no list of visits; {remedy}")
    if are_all_its_own and (others := new.keys() - {*_ITS_TABLES, "format", "version", "name"}):
        warn(source, f"ignoring its {listed(sorted(others))}, since those of {instance.name} hold")
    data, taken = instance.to_dict(), {undated(visit.id) for visit in instance.visits}
    if used := [quote(name) for row in lists["visits"] if (name := str(row.get("id"))) in taken]:
        raise InputError(f"{where}{instance.name} has {listed(used)} already; give new ids")
    if _adds_places(instance, where, lists["locations"]):
        known = {place["id"]: place for place in data["locations"]}
        lists["locations"] = [known.get(str(it.get("id")), it) for it in lists["locations"]]
    else:  # Their order is that of any matrix.
        del lists["locations"]
    _join_customers(data, lists)
    for table, rows in lists.items():
        ids = {str(row.get("id")) for row in rows}
        data[table] = [*rows, *(row for row in data.get(table, ()) if row["id"] not in ids)]
    # A visit that repeats must not reach past the dates that are planned.
    dates, repeats = instance.dates, any(row.get("days") for row in lists["visits"])
    chosen = f"{dates[0]}..{dates[-1]}" if repeats and 0 < len(dates) < MOST_DATES else None
    larger = Instance.from_dict(
        data | {"version": NEWEST_VERSION}, source, dates=chosen, ignore_unread=own.ignore_unread
    )
    if not instance.is_week:  # Choosing a date waives the minimums.
        larger = larger.model_copy(update={"workers": instance.workers})
    if larger.is_week != instance.is_week or len(larger.visits) == len(instance.visits):
        raise InputError(
            f"{where}the new visits are not on the dates of {instance.name}; correct them"
        )
    return larger.noting(**instance.provenance._asdict()) if are_all_its_own else larger


def _join_customers(old: dict[str, Any], new: dict[str, Any]) -> None:
    """A known customer keeps their rules, and a namesake does not become them."""
    known = {row["id"]: row for row in old.get("customers", ())}
    called = Counter(str(row.get("name")) for row in (*known.values(), *new["customers"]))
    for side in (old, new):
        rows = side.get("customers", ())
        named = [(str(row["name"]), row.get("id")) for row in rows if row.get("name")]
        own = Counter(name for name, _ in named)
        by_id = {name: {"customer": key} for name, key in named if own[name] == 1 < called[name]}
        side["visits"] = [{**v, **by_id.get(str(v.get("customer")), {})} for v in side["visits"]]
    new["customers"] = [
        known.get(str(row.get("id")), {}) | {key: value for key, value in row.items() if value}
        for row in new["customers"]
    ]


def _is_a_list_of_records(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(row, Mapping) for row in value)


def _adds_places(instance: Instance, where: str, places: list[Mapping[str, Any]]) -> bool:
    added = []
    for place in places:
        if (index := instance.location_index.get(str(place.get("id")))) is None:
            added.append(place)
        elif any(
            place.get(axis) not in (None, getattr(instance.locations[index], axis)) for axis in AXES
        ):
            raise InputError(
                f"{where}{instance.name} has the location {quote(place['id'])} elsewhere; give the "
                "new one another id"
            )
    if added and any(getattr(instance.travel, name) is not None for name in MATRICES):
        lacking = listed(quote(place.get("id")) for place in added)
        raise InputError(
            f"{where}the matrices of {instance.name} lack {lacking}; add that to its locations "
            "and matrices, or give a map with --map"
        )
    return bool(added)
