"""The columns that no heading accounts for, each with the line that would settle it."""

import re
from collections.abc import Mapping

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.synonyms import USUAL_HEADINGS
from wsrp_jax.formats.cells.text import as_text, folded, heading_key
from wsrp_jax.formats.tables.columns import Sheet
from wsrp_jax.formats.tables.headers import IGNORE
from wsrp_jax.formats.tables.survey import Survey, toml_line
from wsrp_jax.model.unread import is_harmless

_OF_WORKERS = ("excluded_workers", "preferred_workers", "pinned_workers")
_OF_WORDS = ("name", "customer", "skills", "preferred_skills", "gender", "worker_gender")
_OF_A_PLAN = {*map(heading_key, USUAL_HEADINGS["plan"]["worker"].split())}
# By heading: why it cannot simply be read, and what it may be.
_AMBIGUOUS = {
    "maxtraveltime": ("could limit each journey, or a day's travel, which no rule can", "max_leg"),
    "contractedhours": ("could be a minimum or a maximum", "min_week_minutes", "max_week_minutes"),
}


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
