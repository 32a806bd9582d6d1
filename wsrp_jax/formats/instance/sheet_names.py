"""Which sheet or file holds which table."""

from collections.abc import Sequence

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.synonyms import BINDING_TITLES, SHIFT_TITLES, USUAL_TITLES
from wsrp_jax.formats.cells.text import heading_key
from wsrp_jax.formats.instance.column_mapping import OwnHeadings
from wsrp_jax.formats.instance.schema import TABLES
from wsrp_jax.formats.tables.headers import IGNORE
from wsrp_jax.model.validation import near_miss, warn

_BY_KEY = {key: table for table in TABLES for key in (table, table.removesuffix("s"), f"{table}s")}
_USUAL = {
    key: table
    for table, titles in USUAL_TITLES.items()
    for title in titles.split()
    for key in (heading_key(title), heading_key(title).removesuffix("s"))
}


def table_named(title: str, source: object) -> str | None:
    """The table whose own name this is, if any."""
    table = _BY_KEY.get(heading_key(title))
    if table is None and heading_key(title) not in _USUAL and (meant := near_miss(title, TABLES)):
        raise InputError(
            f'{source}: has {quote(title)}; name it "{meant}", or something more distinct'
        )
    return table


def is_of_shifts(title: str) -> bool:
    return heading_key(title) in SHIFT_TITLES.split()


def may_be_a_table(title: str) -> bool:
    return heading_key(title) in _BY_KEY.keys() | _USUAL.keys()


def choose_tables(titles: Sequence[str], source: object, own: OwnHeadings) -> dict[str, int]:
    """Each table's index in `titles`. There may also be "customers", which can be the locations."""
    meanings = {heading_key(title): table for title, table in own.sheets.items()}
    keys = [heading_key(title) for title in titles]
    named = [
        meanings.get(key) or table_named(t, source) for key, t in zip(keys, titles, strict=True)
    ]
    chosen: dict[str, int] = {}
    for index, table in enumerate(named):
        if table and table != IGNORE and chosen.setdefault(table, index) != index:
            raise InputError(f"{source}: has two tables of {table}; keep one")
    for key, table in _USUAL.items():
        # A matrix or settings under such a name went unread before, and a day loaded without it.
        is_needed = table in ("visits", "workers", "customers") or "visits" not in named
        if key in keys and not named[keys.index(key)] and is_needed:
            chosen.setdefault(table, keys.index(key))
    for index, title in enumerate(titles):
        if is_of_shifts(title) and not named[index] and index not in chosen.values():
            chosen.setdefault("shifts", index)
    for index, key in enumerate(keys):
        is_binding = key in _USUAL or key in BINDING_TITLES.split()
        if is_binding and not named[index] and index not in chosen.values():
            warn_of_unread_table(source, titles[index])
    return chosen


def warn_of_unread_table(source: object, title: str) -> None:
    warn(
        str(source),
        f"NOT READ: {quote(title)}, so the plan will take no account of it; move what binds the "
        "plan to the visits or workers, or map it in a headings file",
    )
