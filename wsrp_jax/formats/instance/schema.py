"""The tables that make up a day, and their columns. Reading and writing both follow this."""

import re
from collections.abc import Callable, Mapping

from wsrp_jax.formats.cells.synonyms import USUAL_HEADINGS
from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.formats.tables.headers import Headings
from wsrp_jax.model.expansion.customers import Customer
from wsrp_jax.model.fields import VersionedRecord
from wsrp_jax.model.records import MATRICES, Hours, Location, Office, Rules, Travel, Visit, Worker
from wsrp_jax.model.terms import ALL_TERMS


def _headings(table: str, record: type[VersionedRecord], leading: str, **others: str) -> Headings:
    """leading: the columns that come first. others: those that are no field, or have more names."""
    about = {name: each for name, each in record.about.items() if name != "by_day"}
    in_order = sorted(about, key=lambda name: (about[name].since, about[name].is_label))
    columns = dict.fromkeys(leading.split(), "") | {name: about[name].headings for name in in_order}
    columns |= {axis: Location.about[axis].headings for axis in AXES}
    return Headings(columns | others, USUAL_HEADINGS[table])


AXES = ("lat", "lon", "x", "y")
HEADINGS = {
    "visits": _headings(
        "visits",
        Visit,
        "id customer name location start latest_start duration end date days workers_required "
        "priority notes",
        id="visit_id",
        end="end_time finish finish_time",
        date="visit_date start_date",
    ),
    "workers": _headings("workers", Worker, "id name off", id="worker_id"),
    "locations": _headings("locations", Location, "id", id="location_id"),
}
SHIFTS, ABSENCES, CUSTOMERS = (
    Headings(dict.fromkeys(columns, ""), USUAL_HEADINGS[table])
    for table, columns in (
        ("shifts", ("worker", "day", *Hours.model_fields)),
        ("absences", ("worker", "from", "to", "kind")),
        ("customers", tuple(Customer.model_fields)),
    )
)
ROW_HEADINGS = HEADINGS | {"shifts": SHIFTS, "absences": ABSENCES, "customers": CUSTOMERS}
TRAVEL_SETTINGS = tuple(name for name in Travel.added if name not in MATRICES)
OFFICE_SETTINGS = {f"office.{name}": name for name in Office.model_fields}
SETTINGS = Headings(
    {
        **dict.fromkeys(("format", "version", "name", "first_date", "time_zone", "date_order"), ""),
        **dict.fromkeys(("preset", *OFFICE_SETTINGS), ""),
        **dict.fromkeys(("speed", "cost_per_distance"), ""),
        **{name: f"travel.{name}" for name in TRAVEL_SETTINGS},
        **{name: f"rules.{name} rule.{name}" for name in Rules.added},
        **{term: f"weights.{term} weight.{term} {term}.weight" for term in ALL_TERMS},
    },
    usual={
        "first_date": "date datum",
        "time_zone": "tz zeitzone",
        "office.name": "office",
        "speed": "travel.speed geschwindigkeit",
        "cost_per_distance": "travel.cost_per_distance",
    },
)
TABLES = (*HEADINGS, *MATRICES, "settings")
GUIDE_HEADER = ("Sheet", "Column", "Meaning", "Example")  # of the template's guide


def heading_test(table: str, own: Mapping[str, Mapping[str, str]]) -> Callable[[Cell], bool]:
    """A matrix has ids for headings, so any cell may be one. own: a user's, by table."""
    if table in MATRICES:
        return _is_one_value
    return ROW_HEADINGS.get(table, SETTINGS).with_own(own.get(table, {})).is_heading


def _is_one_value(cell: Cell) -> bool:
    """Under the wrong delimiter, a matrix's cells hold the right one."""
    return bool(cell) and not re.search(r"[;\t|]", cell)
