"""Which sheet or file holds which table."""

import re
from collections.abc import Mapping, Sequence

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.synonyms import SHIFT_TITLES, USUAL_TITLES
from wsrp_jax.formats.cells.text import heading_key
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.instance.schema import TABLES
from wsrp_jax.formats.tables.headers import IGNORE
from wsrp_jax.model.validation import warn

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
