"""A user's own names for sheets and columns, and what their export lacks, from a small file."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import starmap
from pathlib import Path
from typing import Any

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.text import Cell, heading_key
from wsrp_jax.formats.containers.files import PathLike, read_text
from wsrp_jax.formats.instance.schema import ROW_HEADINGS, SETTINGS, TABLES
from wsrp_jax.formats.tables.headers import IGNORE
from wsrp_jax.formats.tables.survey import Survey
from wsrp_jax.model.validation import if_meant, refusal

_SECTIONS = ("sheets", *ROW_HEADINGS, "settings", "defaults")
_VERSION = 1
_OPENING = """\
# How each sheet and column is read. Edit this file, and give it as --headings.
# A line with a # before it is not read. Take the # away, and say which column it is,
# or leave "ignore" to hear no more of it."""


@dataclass(frozen=True)
class OwnHeadings:
    source: str = ""
    sheets: Mapping[str, str] = field(default_factory=dict)  # title: table
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # table: heading: column
    settings: Mapping[str, Cell] = field(default_factory=dict)
    defaults: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)  # table: column: cell
    postcodes: Path | None = None  # a file of them, for rows with no coordinates


def read_own_headings(path: PathLike | None) -> OwnHeadings:
    if path is None:
        return OwnHeadings()
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        example = 'write lines like "Call Ref" = "id" under [visits]'
        raise refusal(str(path), [f"is not TOML ({error}); {example}"]) from None
    if (version := data.pop("version", _VERSION)) != _VERSION:
        fault = f"version is {quote(version)}; this release reads {_VERSION}, so upgrade wsrp-jax"
        raise refusal(str(path), [fault])
    if faults := list(_faults(data)):
        raise refusal(str(path), faults)
    return OwnHeadings(
        source=str(path),
        sheets=data.get("sheets", {}),
        columns={table: data.get(table, {}) for table in ROW_HEADINGS},
        settings=data.get("settings", {}),
        defaults=data.get("defaults", {}),
    )


def format_own_headings(survey: Survey, own: OwnHeadings) -> str:
    """A file under which the day reads as it did. What was not read is there as a comment."""

    def line(name: str, meaning: Cell) -> str:
        value = (
            str(meaning).lower()
            if isinstance(meaning, bool)
            else _as_toml(IGNORE if meaning is None else meaning)
        )
        return f"{'# ' * (meaning is None)}{_as_toml(name)} = {value}"

    def with_own_units(table: str, columns: Mapping[str, str | None]) -> dict[str, str | None]:
        theirs = {heading_key(name): it for name, it in own.columns.get(table, {}).items()}
        return {name: theirs.get(heading_key(name), it) for name, it in columns.items()}

    sections: dict[str, Mapping[str, Cell]] = {
        "sheets": survey.titles,
        **{table: with_own_units(table, columns) for table, columns in survey.columns.items()},
        "settings": own.settings,
        **{f"defaults.{table}": defaults for table, defaults in own.defaults.items()},
    }
    lines = [_OPENING, f"version = {_VERSION}"]
    for section, entries in sections.items():
        lines += [f"\n[{section}]", *starmap(line, entries.items())] if entries else []
    return "\n".join(lines) + "\n"


def _as_toml(value: Cell) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)


def _faults(data: Mapping[str, Any]) -> Iterator[str]:
    for section, entries in data.items():
        if section not in _SECTIONS or not isinstance(entries, dict):
            sections = ", ".join(f"[{name}]" for name in _SECTIONS)
            yield f"{quote(section)} is no section; put each line under one of {sections}"
            continue
        for key, value in entries.items():
            if fault := _fault(section, key, value):
                yield f"[{section}] {quote(key)}: {fault}"


def _fault(section: str, key: str, value: Any) -> str | None:
    if section == "settings":
        if isinstance(value, dict | list):
            return 'give one value, and put quotes round a name such as "weights.continuity"'
        return None if SETTINGS.is_heading(key) else f"is no setting{if_meant(key, SETTINGS.names)}"
    if section == "defaults":
        if key not in ROW_HEADINGS or not isinstance(value, dict):
            return "put it under [defaults.visits] or [defaults.workers]"
        known = ROW_HEADINGS[key].every_column
        odd = [key for key, cell in value.items() if key not in known or type(cell) in (dict, list)]
        return (
            f"{quote(odd[0])} is no column with one value{if_meant(odd[0], known)}" if odd else None
        )
    ours = (
        (*dict.fromkeys((*TABLES, *ROW_HEADINGS)),)
        if section == "sheets"
        else ROW_HEADINGS[section].every_column
    )
    known = [*ours, IGNORE]
    if value in known or (section != "sheets" and ROW_HEADINGS[section].is_heading(value)):
        return None
    remedy = if_meant(str(value), known) or f"; choose from {', '.join(known)}"
    return f"{quote(value)} is not known{remedy}"
