"""Naming the columns and tables that are not read, and loudly if they could bear on the plan."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from wsrp_jax.errors import listed, quote
from wsrp_jax.formats.cells import synonyms
from wsrp_jax.formats.cells.choices import says
from wsrp_jax.formats.cells.text import Cell, as_text, heading_key, word_key
from wsrp_jax.formats.containers.grid import HEADER_WITHIN, CellGrid
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.headers import Headings, without_notes
from wsrp_jax.model.fields import GENDERS
from wsrp_jax.model.validation import near_miss, warn

_MONTH = r"(jan|feb|mar|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\b"
_DAYS = "|".join(word for word in (*synonyms.WEEKDAYS, *synonyms.RUNS_OF_DAYS) if len(word) > 2)
# One of these anywhere in any cell is enough.
_ANYWHERE = {
    "dates": re.compile(
        r"\b[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}|\A[0-9]{1,2}/[0-9]{1,2}\Z|\A([0-9]{1,2}\.){2}\Z"
        rf"|\b[0-9]{{1,2}}(st|nd|rd|th|\.)?[ -]{_MONTH}|\b{_MONTH} [0-9]{{1,2}}\b"
    ),
    "times": re.compile(
        r"\b[0-9]{1,2}(:[0-5][0-9]|(\.[0-5][0-9])? ?([ap]m|uhr)\b|\.[0-5][0-9] ?- ?[0-9])"
        r"|\A[0-9]{1,2} ?- ?[0-9]{1,2}\Z"
    ),
    "weekdays": re.compile(rf"\b({_DAYS})s?\b|\A(mo|di|mi|do|fr|sa|so)([.,;-]|\Z)"),
    "repeats": re.compile(r"\b(weekly|fortnightly|monthly|every .{1,8} weeks?)\b|woechentlich"),
}
_STATUSES = synonyms.CALLED_OFF | synonyms.AWAY
_PLAIN_STATUSES = (synonyms.GOING_AHEAD | synonyms.YES | synonyms.NO) - {"0", "1", "-"}
# Half of the cells must be like these.
_MOSTLY: dict[str, Callable[[str], object]] = {
    "statuses": lambda text: text in _PLAIN_STATUSES or (len(text) < 25 and says(text, _STATUSES)),
    "priorities": synonyms.PRIORITIES.__contains__,
    "ways to travel": synonyms.TRAVEL_FACTORS.__contains__,
}
_LIMIT = re.compile(r"hour|hrs|minute|stunde|zeit|time|shift|schicht|dienst|limit|\Am(ax|in)")
_GENDER = re.compile(rf"\b({'|'.join(word for word in GENDERS if len(word) > 1)})s?\b")
_WORKER_WORDS = re.compile("worker|carer|caregiver|staff|nurse|mitarbeiter|pflegekr")
_WORKERS = {heading_key(word) for word in synonyms.USUAL_HEADINGS["plan"]["worker"].split()}
_LONGEST_NAME = 4  # words
NO_ACCOUNT = "and the plan will take no account of"


class KnownNames:
    """What a day calls its workers, skills and so on, to be recognised in other cells."""

    def __init__(self, by_kind: Mapping[str, Iterable[Cell]]) -> None:
        self._by_kind = {
            kind: {" ".join(_words(cell)) for cell in cells} - {""}
            for kind, cells in by_kind.items()
        }

    def kind_in(self, texts: Iterable[str], *, with_numbers: bool) -> str | None:
        """with_numbers: most numbers are an id only by chance."""
        phrases = {
            " ".join(words[start : start + length])
            for words in map(_words, texts)
            for start in range(len(words))
            for length in range(1, _LONGEST_NAME + 1)
        }
        phrases = {each for each in phrases if with_numbers or not each.isdigit()}
        return next((kind for kind, names in self._by_kind.items() if names & phrases), None)


def _words(cell: Cell) -> list[str]:
    return [word for word in re.split(r"[\s,;:/&+.()]+", word_key(cell)[:1000]) if word]


def warn_of_unread_columns(sheet: Sheet, known: KnownNames | None) -> None:
    """known: None if no column could be a constraint, as in a plan."""
    mild = []
    for heading, cells in sheet.unread.items():
        if kind := known and _kind_of_column(heading, cells, known, sheet.table):
            column = ' to "travel_factor"' * (kind == "holds ways to travel")
            remedy = f"rename it, or map it{column} in a headings file"
            hint = _hint(heading, sheet.headings)
            sheet.not_read(
                f"the column {quote(heading)}", f" {kind}, {NO_ACCOUNT} it; {remedy}{hint}"
            )
        else:
            mild.append(quote(heading) + _hint(heading, sheet.headings))
    if mild:
        warn(sheet.source, f"ignoring the unknown columns {listed(mild, most=200)}")


def kind_of_table(grid: CellGrid, known: KnownNames) -> str | None:
    """What it holds that could bear on the plan, in words."""
    cells = [cell for row in grid.rows for cell in row.cells if as_text(cell)]
    opening = [[*map(_is_a_number, row.cells)] for row in grid.rows[:HEADER_WITHIN]]
    if sum(sum(row) >= max(2, len(row) - 1) for row in opening) >= 2:
        return "holds a matrix"
    names_workers = any(_WORKER_WORDS.search(word_key(cell)) for cell in cells[:HEADER_WITHIN])
    return _kind_of_cells(cells, known, with_numbers=names_workers)


def _is_a_number(cell: Cell) -> bool:
    return re.fullmatch(r"[0-9]+([.,][0-9]+)?", as_text(cell)) is not None


def _kind_of_column(
    heading: str, cells: Sequence[Cell], known: KnownNames, table: str
) -> str | None:
    key, text = heading_key(heading), word_key(heading)
    if any(_ANYWHERE[kind].search(text) for kind in ("dates", "weekdays")):
        return "is headed by a date or a weekday"
    if kind := _kind_of_cells(cells, known, with_numbers=bool(_WORKER_WORDS.search(key))):
        return kind
    texts = [*map(word_key, cells)]
    for kind, is_one in _MOSTLY.items():
        if 2 * sum(bool(is_one(text)) for text in texts) >= len(texts):
            return f"holds {kind}"
    # A customer's own gender binds nobody. "Female only" does.
    if table != "workers" and any(" " in text and _GENDER.search(text) for text in texts):
        return "holds genders"
    if any(text in _STATUSES for text in texts):
        return "holds statuses"
    return "holds times or limits" if _LIMIT.search(key) else None


def _kind_of_cells(cells: Sequence[Cell], known: KnownNames, *, with_numbers: bool) -> str | None:
    texts = {word_key(cell)[:1000] for cell in cells}
    if any(isinstance(cell, dt.timedelta) for cell in cells):
        return "holds times"
    for kind, pattern in _ANYWHERE.items():
        if any(map(pattern.search, texts)):
            return f"holds {kind}"
    named = known.kind_in(texts, with_numbers=with_numbers)
    return named and f"holds {named}"


def _hint(heading: str, headings: Headings) -> str:
    if heading_key(heading) in _WORKERS and "pinned_workers" in headings.names:
        return " (to start from these workers, give this file to --from as well)"
    meant = near_miss(without_notes(heading), headings.newer)
    return f' (is "{meant}" meant?)' if meant else ""
