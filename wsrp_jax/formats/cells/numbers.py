"""Numbers in cells, and the words that stand for one or for a yes or a no."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping

from wsrp_jax.formats.cells import synonyms
from wsrp_jax.formats.cells.text import Cell, as_text, without_point_zero, word_key
from wsrp_jax.model.fields import GENDERS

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


def read_flag(cell: Cell) -> bool:
    if (answer := word_key(cell)) not in synonyms.YES | synonyms.NO:
        raise ValueError("write yes or no")
    return answer in synonyms.YES


def says(cell: Cell, phrases: Collection[str]) -> bool:
    """Whether the cell is one of the phrases, or has one as a word and does not deny it."""
    text = word_key(cell)
    words = set(re.findall(r"\w+", text))
    return text in phrases or not (words.isdisjoint(phrases) or words & synonyms.NEGATIONS)


def is_stopped(column: str, cell: Cell, stoppers: Collection[str]) -> bool | None:
    """Whether a row is cancelled, or its worker away. None if the cell does not say.

    column: "status", "active", or one whose yes means that it is stopped.
    """
    text = word_key(cell)
    if column != "status" and text in synonyms.YES | synonyms.NO:
        return (text in synonyms.YES) != (column == "active")
    if says(cell, stoppers):
        return True
    return False if text in synonyms.GOING_AHEAD else None


def read_graded(grades: Mapping[str, float], mark: str | None, cell: Cell) -> float:
    """A number, or a word that stands for one."""
    if (word := word_key(cell)) in grades:
        return grades[word]
    try:
        return read_number(cell, mark)
    except ValueError:
        examples = {grade: word for word, grade in reversed([*grades.items()])}.values()
        raise ValueError(f"write a number, or a word such as {', '.join(examples)}") from None


def read_gender_asked_for(cell: Cell) -> str | None:
    """Such as "Female only". None for no preference."""
    if word_key(cell) in synonyms.NO_PREFERENCE:
        return None
    words = re.findall(r"\w+", word_key(cell))
    named = {GENDERS[word] for each in words if (word := each.removesuffix("s")) in GENDERS}
    if len(named) > 1 or synonyms.NEGATIONS.intersection(words) or not (named or len(words) < 3):
        raise ValueError("write the one gender that may be sent, such as female, or any")
    return named.pop() if named else as_text(cell)


def read_every_weeks(cell: Cell, *, takes_a_number: bool) -> int:
    """Such as "Fortnightly" or "every 4 weeks". 0 for a visit that does not repeat.

    takes_a_number: under a heading like Frequency, a 2 could as well be twice a week.
    """
    text = without_point_zero(word_key(cell))
    if text in synonyms.ONCE:
        return 0
    if text in synonyms.EVERY_WEEKS or text in synonyms.RUNS_OF_DAYS:
        return synonyms.EVERY_WEEKS.get(text, 1)
    found = re.fullmatch(r"(?:every |alle )?([1-9][0-9]?)([ -]?(?:weeks?|weekly|wochen))?", text)
    if not (found and (found[2] or takes_a_number)):
        raise ValueError("write weekly, fortnightly or like every 4 weeks; or give each its date")
    return int(found[1])
