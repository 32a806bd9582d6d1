"""The tables that make up a day, and their columns. Reading and writing both follow this."""

import re
from collections.abc import Callable, Mapping

from wsrp_jax.formats.cells.synonyms import USUAL_HEADINGS
from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.formats.tables.headers import Headings
from wsrp_jax.model.records import Hours, Location, Rules, Travel, Visit, Weights, Worker
from wsrp_jax.model.terms import ALL_TERMS

_COORDINATES = {"lat": "latitude", "lon": "longitude long lng", "x": "", "y": ""}
_NEWER_OF_VISITS = [name for name in Visit.added if name != "date"]  # Version 1 checked that.
_NEWER_OF_WORKERS = [name for name in Worker.added if name != "by_day"]  # the table of shifts

HEADINGS = {
    "visits": Headings(
        {
            "id": "visit_id",
            **dict.fromkeys(("customer", "name"), ""),
            "location": "location_id",
            "start": "start_time",
            "latest_start": "",
            "duration": "duration_minutes duration_mins duration_min",
            "end": "end_time finish finish_time",
            "date": "visit_date start_date",
            "days": "",
            "workers_required": "workers_needed",
            **dict.fromkeys(("priority", "notes", "area"), ""),
            "skills": "skills_required required_skills",
            "excluded_workers": "",
            "preferred_workers": "",
            "preferred_skills": "",
            "pay": "",
            **dict.fromkeys(_NEWER_OF_VISITS, ""),
            **_COORDINATES,
        },
        newer=_NEWER_OF_VISITS,
        usual=USUAL_HEADINGS["visits"],
    ),
    "workers": Headings(
        {
            "id": "worker_id",
            **dict.fromkeys(("name", "off", "skills"), ""),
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
            **dict.fromkeys(_NEWER_OF_WORKERS, ""),
            **_COORDINATES,
        },
        newer=_NEWER_OF_WORKERS,
        usual=USUAL_HEADINGS["workers"],
    ),
    "locations": Headings(
        {"id": "location_id", **_COORDINATES, **dict.fromkeys(Location.added, "")},
        newer=Location.added,
        usual=USUAL_HEADINGS["locations"],
    ),
}
SHIFTS = Headings(
    dict.fromkeys(("worker", "day", *Hours.model_fields), ""),
    newer=("worker", "day", *Hours.model_fields),
    usual=USUAL_HEADINGS["shifts"],
)
ROW_HEADINGS = HEADINGS | {"shifts": SHIFTS}
SETTINGS = Headings(
    {
        **dict.fromkeys(("format", "version", "name", "first_date"), ""),
        **dict.fromkeys(("speed", "cost_per_distance"), ""),
        **{name: f"travel.{name}" for name in Travel.added},
        **{name: f"rules.{name} rule.{name}" for name in Rules.added},
        **{term: f"weights.{term} weight.{term} {term}.weight" for term in ALL_TERMS},
    },
    newer=("first_date", *Travel.added, *Rules.added, *Weights.added),
    usual={
        "first_date": "date datum",
        "speed": "travel.speed geschwindigkeit",
        "cost_per_distance": "travel.cost_per_distance",
    },
)
MATRICES = ("distance", "minutes")
TABLES = (*HEADINGS, *MATRICES, "settings")


def heading_test(table: str, own: Mapping[str, Mapping[str, str]]) -> Callable[[Cell], bool]:
    """A matrix has ids for headings, so any cell may be one. own: a user's, by table."""
    if table in MATRICES:
        return _is_one_value
    return ROW_HEADINGS.get(table, SETTINGS).with_own(own.get(table, {})).is_heading


def _is_one_value(cell: Cell) -> bool:
    """Under the wrong delimiter, a matrix's cells hold the right one."""
    return bool(cell) and not re.search(r"[;\t|]", cell)
