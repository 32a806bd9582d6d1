"""The tables that make up a day, and their columns. Reading and writing both follow this."""

import re
from collections.abc import Callable

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells import Cell, heading_key
from wsrp_jax.formats.columns import Headings
from wsrp_jax.model.records import Visit, Weights, Worker
from wsrp_jax.model.terms import ALL_TERMS
from wsrp_jax.model.validation import near_miss

_COORDINATES = {"lat": "latitude", "lon": "longitude long lng", "x": "", "y": ""}

HEADINGS = {
    "visits": Headings(
        {
            "id": "visit_id",
            "location": "location_id",
            "start": "start_time",
            "duration": "duration_minutes duration_mins duration_min",
            "end": "end_time finish finish_time",
            "date": "visit_date start_date",
            "workers_required": "workers_needed",
            "area": "",
            "skills": "skills_required required_skills",
            "excluded_workers": "",
            "preferred_workers": "",
            "preferred_skills": "",
            "pay": "",
            **dict.fromkeys(Visit.added, ""),
            **_COORDINATES,
        },
        newer=Visit.added,
    ),
    "workers": Headings(
        {
            "id": "worker_id",
            "skills": "",
            "start_location": "location",
            "end_location": "",
            "availability": "",
            "areas": "",
            "preferred_areas": "",
            "hourly_cost": "hourly_rate",
            "day_cost": "",
            "min_week_minutes": "",
            "max_week_minutes": "",
            "other_week_minutes": "",
            **dict.fromkeys(Worker.added, ""),
            **_COORDINATES,
        },
        newer=Worker.added,
    ),
    "locations": Headings({"id": "location_id", **_COORDINATES}),
}
SETTINGS = Headings(
    {
        **dict.fromkeys(("format", "version", "name", "speed", "cost_per_distance"), ""),
        **{term: f"weights.{term} weight.{term} {term}.weight" for term in ALL_TERMS},
    },
    newer=Weights.added,
)
MATRICES = ("distance", "minutes")
TABLES = (*HEADINGS, *MATRICES, "settings")

_BY_KEY = {key: table for table in TABLES for key in (table, table.removesuffix("s"), f"{table}s")}


def table_named(title: str, source: object) -> str | None:
    """The table that a file or sheet of this name holds, if any."""
    table = _BY_KEY.get(heading_key(title))
    if table is None and (meant := near_miss(title, TABLES)):
        raise InputError(
            f'{source}: has {quote(title)}; name it "{meant}", or something more distinct'
        )
    return table


def heading_test(table: str) -> Callable[[Cell], bool]:
    """A matrix has ids for headings, so any cell may be one."""
    if table in MATRICES:
        return _is_one_value
    return HEADINGS.get(table, SETTINGS).is_heading


def _is_one_value(cell: Cell) -> bool:
    """Under the wrong delimiter, a matrix's cells hold the right one."""
    return bool(cell) and not re.search(r"[;\t|]", cell)
