"""The columns of a plan's table. Reading and writing both follow this."""

import re
import zlib
from typing import NamedTuple, Self

from wsrp_jax.evaluation.time_violations import describe_windows
from wsrp_jax.formats.cells.synonyms import USUAL_HEADINGS
from wsrp_jax.formats.cells.text import Cell, as_text, folded
from wsrp_jax.formats.tables.headers import Headings
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import FORMAT, NEWEST_VERSION
from wsrp_jax.model.records import Visit

STAMPS = [f"{FORMAT} {version}" for version in range(1, NEWEST_VERSION + 1)]
WIDER_COLUMNS = ("window", "minutes_late")
TEXT_COLUMNS = ("worker_name", "customer", "customer_id", "name", "address", "notes")
HEADINGS = Headings(
    {
        "visit": "visit_id",
        "worker": "worker_id workers",
        "date": "",
        "start": "start_time",
        "end": "end_time",
        **dict.fromkeys((*WIDER_COLUMNS, *TEXT_COLUMNS), ""),
        **dict.fromkeys(
            (
                "location",
                "area",
                "travel_distance",
                "travel_minutes",
                "flags",
                "absent",
                "standing",
                "preset",
                "as_planned",
                "format",
            ),
            "",
        ),
    },
    usual=USUAL_HEADINGS["plan"],
)

_BREAK = "(break)"


class AsPlanned(NamedTuple):
    """A row as it was written. Without it, an edit could not be told from the cells left stale."""

    worker: str
    start: str
    of_the_day: str  # a checksum of what the day said of the visit
    of_the_name: str  # and one of the worker's name

    def __str__(self) -> str:
        return f"{self.worker} at {self.start} #{self.of_the_day}{self.of_the_name}".strip()

    @classmethod
    def read(cls, cell: Cell) -> Self | None:
        found = re.fullmatch(r"(?s)(?:(.*) )?at (.+) #([0-9a-f]{4})([0-9a-f]{4})", as_text(cell))
        return cls(found[1] or "", found[2], found[3], found[4]) if found else None


def description(instance: Instance, visit: Visit) -> dict[str, str | None]:
    """The cells that come from the day, which a plan cannot change. visit: in real time."""
    place = instance.locations[instance.location_index[visit.location]]
    return {
        "window": describe_windows(visit) if visit.can_move else None,
        "customer": visit.customer_name or place.name,
        "name": visit.name,
        "address": visit.address_at(place),
        "notes": "\n".join(visit.notes_at(place)) or None,
        "location": visit.location,
        "area": visit.area,
    }


def checksum(*cells: Cell) -> str:
    return f"{zlib.crc32(ascii([*map(as_text, cells)]).encode()) & 0xFFFF:04x}"


def break_name(instance: Instance) -> str:
    """What stands for a break in the column of visits. No visit has that id."""
    name, taken = _BREAK, {folded(visit.id) for visit in instance.visits}
    while name in taken:
        name = f"({name})"
    return name
