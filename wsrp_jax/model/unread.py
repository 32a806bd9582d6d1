"""Data that a day's file has and that is not understood. No plan is made until it is settled."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from wsrp_jax.errors import Fault, InputError
from wsrp_jax.model.validation import warn

# An office's own records, which say nothing of who goes where and are never shown to a carer.
_HARMLESS = {
    "".join(words)
    for parts in (
        ("_ client customer carer staff work home", "email", "_ address"),
        ("invoice billing account order nhs ni", "ref reference no number code"),
        ("created updated modified lastupdated lastmodified exported", "_ at by on date"),
        ("_ office internal", "comment comments remarks"),
        ("office internal", "note notes"),
        ("dob dateofbirth nextofkin funder payer schema readme",),
        ("bemerkung bemerkungen kommentar geburtsdatum rechnungsnummer kostentraeger",),
    )
    for words in product(*([word.strip("_") for word in part.split()] for part in parts))
}


class Unread(NamedTuple):
    source: str
    what: str  # as the headline names it
    why: str = ""  # goes on from `what`
    section: str = ""  # of a headings file
    lines: tuple[str, ...] = ()  # that would settle it there
    can_be_ignored: bool = True  # Not if that could send someone who must not go.

    def __str__(self) -> str:
        return f"{self.source}: " * bool(self.source) + f"NOT READ: {self.what}{self.why}"


class UnreadError(InputError):
    """Its message has every fault, however many, and then the `advice`."""

    def __init__(self, *faults: str, advice: Sequence[str] = ()) -> None:
        super().__init__(*faults)
        self.advice = advice

    def lines(self) -> list[str]:
        return [*self.faults]


def is_harmless(name: str) -> bool:
    return re.sub(r"[\W_]", "", name.casefold().replace("ä", "ae")) in _HARMLESS


def stop_or_warn(
    unread: Sequence[Unread], faults: Sequence[str | Fault], *, ignore: bool, headings: str = ""
) -> None:
    """Raise one error with the faults and all that is unread, or warn of what is to be ignored.

    headings: the file in which it could be settled.
    """
    stopping = [each for each in dict.fromkeys(unread) if not (ignore and each.can_be_ignored)]
    if stopping:
        others = InputError(*dict.fromkeys(faults)).lines()
        raise UnreadError(*map(str, stopping), *others, advice=[*_advice(stopping, headings)])
    if faults:
        raise InputError(*dict.fromkeys(faults))
    for each in dict.fromkeys(unread):
        warn("", str(each))


def _advice(unread: Sequence[Unread], headings: str) -> Iterator[str]:
    if all(each.can_be_ignored for each in unread):
        yield "To go on without all of that, give --ignore-unread, or ignore_unread=True in Python."
    sections: dict[str, dict[str, None]] = {}
    for each in (each for each in unread if each.lines):
        sections.setdefault(each.section, {}).update(dict.fromkeys(each.lines))
    if sections:
        yield f"To settle it for good, check these lines and put them in {headings}:"
    for section, lines in sections.items():
        yield from ("", f"[{section}]", *lines)
