"""Single cells of a table, as people and spreadsheets write them.

A reader raises ValueError with the remedy; its caller adds the file, row, column and value.
"""

import datetime as dt
import re
import unicodedata
from typing import Any

Cell = Any  # None, text, a number, or a date, time or timedelta

_FORMULA_OPENERS = ("=", "+", "-", "@", "\t", "\r", "\n")
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff"))
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_QUOTED = r'"(?:[^"]|"")*"'
_ITEM = re.compile(rf"\s*({_QUOTED}|[^;,\n]*?)\s*(?:[;,\n]|\Z)")
_SCORED_ITEM = re.compile(
    rf"""\s*({_QUOTED}|[^;,:\n]*?)\s*
    (?::\s*([^;,:\n]*?(?:,[0-9]+(?=[\s%€£$]*(?:[;,\n]|\Z))[^;,:\n]*?)?))?  # a comma may be decimal
    \s*(?:[;,\n]|\Z)""",
    re.VERBOSE,
)


def inert(cell: Cell) -> Cell:
    """For a CSV file: text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{cell}" if _is_like_a_formula(cell) else cell


def restored(text: str) -> str:
    """The inverse of `inert`."""
    return text[1:] if text.startswith("'") and _is_like_a_formula(text) else text


def as_text(cell: Cell) -> str:
    """Without stray spaces, and empty for an empty cell."""
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if (text := str(cell)).isascii() and text.isprintable():  # Most are, and translating is slow.
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def without_point_zero(name: str) -> str:
    """A program that holds ids as floats writes 156 as 156.0."""
    return name.partition(".")[0] if re.fullmatch(r"[0-9]+\.0", name) else name


def folded(name: str) -> str:
    """What two spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def heading_key(cell: Cell) -> str:
    """What two spellings of one heading have in common."""
    return re.sub(r"[\W_]", "", word_key(cell))


def word_key(cell: Cell) -> str:
    """What two spellings of one word or phrase have in common."""
    key = folded(as_text(cell).replace("_", " "))
    return key if key.isascii() else key.translate(_UMLAUTS)


def read_name(cell: Cell) -> str:
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        raise ValueError("the spreadsheet has made this a date or time; format the cell as text")
    return as_text(cell)


def read_names(cell: Cell) -> list[str]:
    """`a; b` or `a, b`. A name that holds a separator stands in double quotes."""
    return [_unquoted(name) for name in _ITEM.findall(read_name(cell)) if name]


def read_scored(cell: Cell) -> list[tuple[str, str | None]]:
    """`w1:1; w2:0.5; w3` as (name, the number's text or None)."""
    text, items, at = read_name(cell), [], 0
    while at < len(text):
        if (found := _SCORED_ITEM.match(text, at)) is None or (found[2] and not found[1]):
            raise ValueError("write each as name:number, with a semicolon between them")
        items += [(_unquoted(found[1]), found[2])] if found[1] else []
        at = found.end()
    return items


def write_name_in_list(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""')) if re.search(r'[;,:\n"]', name) else name


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, name) else name


def _is_like_a_formula(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lstrip("' ").startswith(_FORMULA_OPENERS)
