"""A user's own names for sheets and columns, and what their export lacks, from a small file."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.text import Cell
from wsrp_jax.formats.containers.files import PathLike, read_text
from wsrp_jax.formats.instance.schema import ROW_HEADINGS, SETTINGS, TABLES
from wsrp_jax.formats.tables.headers import IGNORE
from wsrp_jax.model.validation import if_meant, refusal

_SECTIONS = ("sheets", *ROW_HEADINGS, "settings", "defaults")
_VERSION = 1


@dataclass(frozen=True)
class OwnHeadings:
    source: str = ""
    sheets: Mapping[str, str] = field(default_factory=dict)  # title: table
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # table: heading: column
    settings: Mapping[str, Cell] = field(default_factory=dict)
    defaults: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)  # table: column: cell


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
    ours = (*TABLES, "shifts") if section == "sheets" else ROW_HEADINGS[section].every_column
    known = [*ours, IGNORE]
    if value in known or (section != "sheets" and ROW_HEADINGS[section].is_heading(value)):
        return None
    remedy = if_meant(str(value), known) or f"; choose from {', '.join(known)}"
    return f"{quote(value)} is not known{remedy}"
