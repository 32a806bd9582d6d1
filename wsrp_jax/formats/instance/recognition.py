"""Which sheet or file holds which table, and the columns that no heading accounts for."""

import re
from collections.abc import Mapping, Sequence

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.synonyms import SHIFT_TITLES, USUAL_HEADINGS, USUAL_TITLES
from wsrp_jax.formats.cells.text import as_text, folded, heading_key
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.instance.schema import TABLES
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.headers import IGNORE, Survey, toml_line
from wsrp_jax.model.validation import is_harmless, warn

_BY_KEY = {
    heading_key(title): table
    for table in TABLES
    for title in (table, table.removesuffix("s"), f"{table}s")
}
_USUAL = {
    key: table
    for table, titles in USUAL_TITLES.items()
    for title in titles.split()
    for key in (heading_key(title), heading_key(title).removesuffix("s"))
}

_OF_WORKERS = ("excluded_workers", "preferred_workers", "pinned_workers")
_OF_WORDS = ("name", "customer", "skills", "preferred_skills", "gender", "worker_gender")
_OF_A_PLAN = {*map(heading_key, USUAL_HEADINGS["plan"]["worker"].split())}
# By heading: why it cannot simply be read, and what it may be.
_AMBIGUOUS = {
    "maxtraveltime": ("could limit each journey, or a day's travel, which no rule can", "max_leg"),
    "contractedhours": ("could be a minimum or a maximum", "min_week_minutes", "max_week_minutes"),
}


def may_be_a_table(title: str) -> bool:
    return heading_key(title) in {*_BY_KEY, *_USUAL, *SHIFT_TITLES.split()}


def choose_tables(titles: Mapping[str, bool], source: object, own: OwnHeadings) -> dict[str, str]:
    """Each table's title. titles: with whether each is visible, for those come first."""
    visible = [title for title, is_visible in titles.items() if is_visible]
    chosen = _choose(visible, source, own, {})
    chosen = _choose([title for title in titles if title not in visible], source, own, chosen)
    for table, title in chosen.items():
        if title not in visible:
            warn(str(source), f"the {table} are read from a hidden sheet, {quote(title)}")
    return chosen


def table_of(key: str) -> str:
    """Leave and sickness may each have a table of absences. Those after the first are numbered."""
    return key.partition(" ")[0]


def meaning_given(title: str, own: OwnHeadings) -> str | None:
    theirs = (table for name, table in own.sheets.items() if key_of(name) == key_of(title))
    return next(theirs, None)


def key_of(title: str) -> str:
    """A file's title is its name, with its ending."""
    return heading_key(stem_of(title))


def stem_of(title: str) -> str:
    return re.sub(r"(?i)\.(csv|tsv|txt)\s*\Z", "", title)


def _choose(
    titles: Sequence[str], source: object, own: OwnHeadings, already: Mapping[str, str]
) -> dict[str, str]:
    named = {t: meaning_given(t, own) or _BY_KEY.get(key_of(t)) for t in titles}
    chosen: dict[str, str] = {}
    for title, table in named.items():
        if table == "absences" and table in chosen:
            chosen[f"{table} {len(chosen)}"] = title
        elif table and table != IGNORE and chosen.setdefault(table, title) != title:
            raise InputError(f"{source}: has two tables of {table}; keep one")
    chosen |= already
    others = {key_of(title): title for title in reversed(titles) if not named[title]}
    for key, table in _USUAL.items():
        if key in others:
            chosen.setdefault(table, others[key])
    for key, title in others.items():
        if _USUAL.get(key) == "absences" and title not in chosen.values() and not already:
            chosen[f"absences {len(chosen)}"] = title
        if key in SHIFT_TITLES.split() and title not in chosen.values():
            chosen.setdefault("shifts", title)
    return chosen


def note_unknown_columns(sheets: Mapping[str, Sheet], survey: Survey) -> None:
    names = map(as_text, sheets["workers"].cells("id", "name") if "workers" in sheets else ())
    workers = {folded(name) for name in names if name and not name.isdigit()}
    for sheet in sheets.values():
        for heading, cells in sheet.unread.items():
            what = f"the column {quote(heading)}"
            if is_harmless(heading):
                survey.harmless.append(f"{what} of the {sheet.table}")
                continue
            known = _AMBIGUOUS.get(heading_key(heading)) if sheet.table == "workers" else None
            why, *readings = known or _guess(sheet, heading, [*map(as_text, cells)], workers)
            line = toml_line(heading, *dict.fromkeys((*readings, IGNORE)))
            sheet.not_read(what, f", which {why}", line)


def _guess(sheet: Sheet, heading: str, cells: list[str], workers: set[str]) -> tuple[str, ...]:
    """As in `_AMBIGUOUS`. It is only put to the user. Never notes, which carers would be shown."""
    why = f"has cells such as {quote(cells[0])}"
    free = [it for it in sheet.headings.every_column if it not in sheet and it != "notes"]
    if workers.isdisjoint(folded(item) for cell in cells for item in re.split("[;,/&]", cell)):
        unlikely = (*_OF_WORKERS, *_OF_WORDS * all(map(str.isdigit, cells)))
        return why, *sheet.headings.likeliest(heading, [it for it in free if it not in unlikely])
    among = [column for column in _OF_WORKERS if column in free]
    if heading_key(heading) in _OF_A_PLAN:
        why += "; to start from these workers, ignore it and give this file to --from too"
        return why, IGNORE, *among
    return why, *sheet.headings.likeliest(heading, among), *among
