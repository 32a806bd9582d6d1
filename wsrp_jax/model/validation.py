"""Turning raw data into records, and refusing what is wrong or unread, with its remedy."""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from wsrp_jax.errors import Fault, InputError, InputWarning, quote

_NEAR_MISS_LIKENESS = 0.8

_REMEDIES = {
    "bool_type": "write true or false",
    "dict_type": "write an object, in braces",
    "model_type": "write an object, in braces",
    "tuple_type": "write a list, in square brackets",
    "too_short": "give at least {min_length}",
    "too_long": "give at most {max_length}",
    "float_type": "write a number, without quotes",
    "finite_number": "write a finite number",
    "int_type": "write a whole number, without quotes",
    "string_type": "write text, in quotes",
    "string_too_short": "write at least one character",
    "string_unicode": "write valid Unicode text",
    "greater_than": "write a number above {gt:.13g}",
    "greater_than_equal": "write a number of at least {ge:.13g}",
    "less_than_equal": "write a number of at most {le:.13g}",
    "literal_error": "choose {expected}",
    "value_error": "{error}",
}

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


class IncompleteError(ValueError):
    """A record has one field, but lacks another that must go with it."""


class Record(BaseModel):
    """An immutable, validated record in which null means the same as an absent field."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            return {key: value for key, value in data.items() if value is not None}
        return data


R = TypeVar("R", bound=BaseModel)


def validate(record: type[R], data: object, source: str, faults: Sequence[str] = ()) -> R:
    """Build a record, or raise one error with its faults and the `faults` already found."""
    try:
        valid = record.model_validate(data)
    except ValidationError as error:
        found = error.errors(include_url=False)
        # pydantic also calls a list too short when it is only that its items are invalid.
        found = [e for e in found if not (e["type"] == "too_short" and len(e["input"]) > 0)]
        raise refusal(source, [*faults, *(_explain(fault, data) for fault in found)]) from None
    if faults:
        raise refusal(source, faults)
    return valid


def refusal(source: str, faults: Iterable[str | Fault]) -> InputError:
    """An error for the faults found in `source`, which is usually a file's name."""
    return InputError(*(replace(each, source=source) for each in InputError(*faults).located))


def warn(source: str, message: str, kind: type[InputWarning] = InputWarning) -> None:
    warnings.warn(f"{source}: {message}" if source else message, kind, stacklevel=3)


def check_header(data: object, kind: str, newest: int, source: str) -> Mapping[str, Any]:
    """Return `data` if it is an object in a known version of the format `kind`."""
    fault: str | Fault
    header = f'"format": "{kind}", "version": {newest}'
    if not isinstance(data, Mapping):
        fault = f"holds {quote(data)}; expected an object that begins with {header}"
    elif "format" not in data or "version" not in data:
        fault = f"has no {'version' if 'format' in data else 'format'}; begin it with {header}"
    elif data["format"] != kind:
        fault = Fault(f' is {quote(data["format"])}; give a "{kind}" file here', ("format",))
    elif type(data["version"]) is bool or data["version"] not in [*range(1, newest + 1)]:
        remedy = f"this release reads up to version {newest}, so correct it or upgrade wsrp-jax"
        fault = Fault(f" is {quote(data['version'])}; {remedy}", ("version",))
    else:
        return data
    raise refusal(source, [fault])


def check_keys(data: Mapping[str, Any], known: Collection[str], source: str) -> list[str]:
    """Faults for near misses of the `known` keys of a plan or a study. It warns of any other."""
    faults = []
    for key in (str(key) for key in data if key not in known):
        if meant := near_miss(key, known):
            faults.append(f'unknown field {quote(key)}; write "{meant}", or remove it')
        else:
            [nearest] = difflib.get_close_matches(key[:100], known, n=1, cutoff=0)
            warn(
                source,
                f'unknown field {quote(key)} is ignored; the nearest known one is "{nearest}"',
            )
    return faults


def near_miss(word: str, known: Collection[str]) -> str | None:
    """The known name that `word` is probably a slip for, if there is one."""
    by_letters = {_letters(name): name for name in known}
    letters = _letters(word)
    close = difflib.get_close_matches(letters, by_letters, n=1, cutoff=_NEAR_MISS_LIKENESS)
    close += [other for other in by_letters if sorted(other) == sorted(letters)]
    return by_letters[close[0]] if close else None


def is_a_form_of(short: str, name: str) -> bool:
    """As "Tom", "Askew, T." and "Thom" are of Tom Askew."""
    parts, words = (re.findall(r"[^\s,.]+", each[:100].casefold()) for each in (short, name))

    def is_there(part: str) -> bool:
        if len(part) == 1:
            return any(word.startswith(part) for word in words)
        return bool(difflib.get_close_matches(part, words, n=1, cutoff=_NEAR_MISS_LIKENESS))

    return any(len(part) > 1 for part in parts) and all(map(is_there, parts))


def if_meant(word: str, known: Collection[str]) -> str:
    """A hint to end a warning with, or nothing."""
    meant = near_miss(word, known)
    return f'; write "{meant}" if that is meant' if meant else ""


def _letters(word: str) -> str:
    return re.sub(r"[\s_-]", "", word[:100].casefold())


def _explain(found: Mapping[str, Any], data: Any) -> Fault:
    """One of pydantic's faults, in our words."""
    path, row_id = [], None
    for step in found["loc"]:
        if isinstance(step, str):
            data = data.get(step) if isinstance(data, Mapping) else None
        elif isinstance(data, int | float | str):
            continue  # one value, given in place of a list
        else:
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            if isinstance(data, Mapping) and isinstance(data.get("id"), str | int):
                row_id = data["id"]
        path.append(step)
    kind, details = found["type"], found.get("ctx", {})
    remedy = _REMEDIES[kind].format(**details) if kind in _REMEDIES else found["msg"]
    if kind == "missing":
        words = " is missing; add it"
    elif kind == "value_error" and isinstance(found["input"], Mapping):  # of a whole record
        words = f": {remedy}" if path else remedy
    else:
        words = f" is {quote(found['input'])}; {remedy}"
    is_lacking = kind == "missing" or isinstance(details.get("error"), IncompleteError)
    is_lacking |= kind == "too_short" and path == ["locations"]
    return Fault(words, tuple(path), row_id, may_be_an_echo=is_lacking)


class Unread(NamedTuple):
    source: str
    what: str  # as the headline names it
    why: str = ""  # goes on from `what`
    section: str = ""  # of a headings file
    lines: tuple[str, ...] = ()  # that would settle it there
    can_be_ignored: bool = True  # Not if that could send someone who must not go.

    def __str__(self) -> str:
        return (f"{self.source}: " if self.source else "") + f"NOT READ: {self.what}{self.why}"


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
