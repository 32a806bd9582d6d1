"""Numbers in cells: decimal commas, thousands marks, currency signs and percentages."""

import re
import unicodedata
from collections.abc import Iterable

from wsrp_jax.formats.cells.text import Cell, as_text

_CURRENCY_CODE = re.compile(
    r"(?i)(?<![a-z])(gbp|eur|usd|chf|aud|cad|nzd|sek|nok|dkk|kr\.?|zł|r(?=\$))"
)
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,234 or 1.234
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([, '’][0-9]{3})+(\.[0-9]*)?"),  # noqa: RUF001
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([. '’][0-9]{3})+(,[0-9]*)?"),  # noqa: RUF001
}


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark that these numbers show their author to use, if they show just one."""
    marks: set[str] = set()
    for text in (_bare(cell) for cell in cells if isinstance(cell, str)):
        if "." in text or "," in text:
            marks |= set(readings) if len(readings := _readings(text)) == 1 else set()
    return marks.pop() if len(marks) == 1 else None


def read_number(cell: Cell, mark: str | None, *, is_usually_whole: bool = False) -> float:
    """mark: the table's decimal mark, if known. It decides what 1,234 and 1.234 are."""
    if type(cell) in (int, float):
        return float(cell)
    text = _bare(cell)
    readings = _readings(text.removesuffix("%").strip())
    if not readings:
        raise ValueError("write a number")
    if len(set(readings.values())) > 1 and mark is None and ("," in text or is_usually_whole):
        small, large = sorted(readings.values())
        raise ValueError(f"it could be {large:.0f} or {small:.4f}; write one of those")
    number = readings.get(mark or ".", next(iter(readings.values())))
    return number / 100 if text.endswith("%") else number


def write_number(number: float) -> int | float | str:
    """In a form that reads back exactly, from a workbook too, which keeps 16 digits."""
    if float(number).is_integer() and abs(number) < 2**53:
        return int(number)
    if _EITHER_WAY.fullmatch(repr(number)):
        return ExactText(f"{number}0")
    return number if float(f"{number:.16g}") == number else ExactText(repr(number))


class ExactText(str):
    """A number's digits. They need no guard against being taken for a formula."""


def _bare(cell: Cell) -> str:
    text = unicodedata.normalize("NFKC", as_text(cell)).replace("\u2212", "-")
    if _PLAIN.fullmatch(text):
        return text
    text = _CURRENCY_CODE.sub("", text)
    return "".join(sign for sign in text if unicodedata.category(sign) != "Sc").strip()


def _readings(text: str) -> dict[str, float]:
    """What the text means with each decimal mark under which it is a number."""
    readings = {}
    for mark, other in (".,", ",."):
        digits = re.sub(rf"[^0-9+\-{mark}]", "", text) if _GROUPED[mark].fullmatch(text) else text
        if other not in digits and _PLAIN.fullmatch(digits := digits.replace(",", ".")):
            readings[mark] = float(digits)
    return readings
