"""Saying which of a table's columns are not read, and loudly if they look like constraints."""

import datetime as dt
import re
from collections.abc import Callable, Sequence

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import synonyms
from wsrp_jax.formats.cells.choices import says
from wsrp_jax.formats.cells.dates import read_date
from wsrp_jax.formats.cells.text import Cell, as_text, heading_key, word_key
from wsrp_jax.formats.tables.headers import Headings, without_notes
from wsrp_jax.model.validation import near_miss, warn

_SAMPLED_CELLS = 200
_TIME = re.compile(
    r"[0-9]{1,2}(:[0-5][0-9]|(\.[0-5][0-9])? ?([ap]m|uhr)\b|\.[0-5][0-9] ?- ?[0-9]).{0,40}"
)
_LIMIT = re.compile(r"hour|hrs|minute|stunde|zeit|time|shift|schicht|dienst|limit|\Am(ax|in)")
_STATUSES = synonyms.CALLED_OFF | synonyms.AWAY
_PLAIN_STATUSES = (synonyms.GOING_AHEAD | synonyms.YES | synonyms.NO) - {"0", "1", "-"}
_WORKERS = {heading_key(word) for word in synonyms.USUAL_HEADINGS["plan"]["worker"].split()}

_KINDS: dict[str, Callable[[Cell], object]] = {
    "times": lambda cell: (
        isinstance(cell, dt.time | dt.timedelta) or _TIME.fullmatch(word_key(cell))
    ),
    "dates": lambda cell: read_date(cell).readings,
    "weekdays": lambda cell: re.split(r"\W", word_key(cell))[0] in synonyms.WEEKDAYS,
    "statuses": lambda cell: (
        word_key(cell) in _PLAIN_STATUSES or (len(as_text(cell)) < 25 and says(cell, _STATUSES))
    ),
    "priorities": lambda cell: word_key(cell) in synonyms.PRIORITIES,
    "ways to travel": lambda cell: word_key(cell) in synonyms.TRAVEL_FACTORS,
}


def warn_of_unread(source: str, headings: Headings, columns: list[tuple[str, list[Cell]]]) -> None:
    """columns: each heading, with its cells."""
    mild = []
    for heading, cells in columns:
        if kind := _kind(heading, [cell for cell in cells if as_text(cell)][:_SAMPLED_CELLS]):
            column = ' to "travel_factor"' * (kind == "ways to travel")
            warn(
                source,
                f"NOT READ: the column {quote(heading)} holds {kind}, and the plan will take no "
                f"account of them; rename it, or map it{column} in a headings file",
            )
        else:
            mild.append(quote(heading) + _hint(heading, headings))
    if mild:
        warn(source, f"ignoring the unknown columns {listed(mild, most=20)}")


def _kind(heading: str, cells: Sequence[Cell]) -> str | None:
    for kind, is_one in _KINDS.items():
        if cells and 2 * sum(bool(is_one(cell)) for cell in cells) >= len(cells):
            return kind
    if any(word_key(cell) in _STATUSES for cell in cells):
        return "statuses"
    is_a_limit = _LIMIT.search(heading_key(heading)) and cells
    return "times or limits" if is_a_limit else None


def _hint(heading: str, headings: Headings) -> str:
    if heading_key(heading) in _WORKERS and "pinned_workers" in headings.names:
        return " (to start from these workers, give this file to --from as well)"
    meant = near_miss(without_notes(heading), headings.newer)
    return f' (is "{meant}" meant?)' if meant else ""
