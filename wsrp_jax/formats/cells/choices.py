"""Cells that hold one of a few words: answers, statuses, priorities and ways to travel."""

import re
from collections.abc import Collection, Mapping

from wsrp_jax.formats.cells import synonyms
from wsrp_jax.formats.cells.numbers import read_number
from wsrp_jax.formats.cells.text import Cell, word_key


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
