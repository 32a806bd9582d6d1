"""Cells that hold one of a few words: answers, statuses, priorities and ways to travel."""

import re
from collections.abc import Collection, Mapping

from wsrp_jax.formats.cells import synonyms
from wsrp_jax.formats.cells.numbers import read_number
from wsrp_jax.formats.cells.text import Cell, as_text, without_point_zero, word_key
from wsrp_jax.model.fields import GENDERS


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
