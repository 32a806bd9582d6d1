"""A user's own names for sheets and columns, and what their export lacks, from a small file."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import starmap
from pathlib import Path
from typing import Any

from wsrp_jax.errors import quote
from wsrp_jax.formats.cells.text import Cell, heading_key
from wsrp_jax.formats.containers.files import PathLike, read_text
from wsrp_jax.formats.instance.schema import ROW_HEADINGS, SETTINGS, TABLES
from wsrp_jax.formats.tables.headers import IGNORE, Survey, as_toml, toml_line
from wsrp_jax.model.expansion.presets import Preset
from wsrp_jax.model.validation import if_meant, refusal

_SECTIONS = ("sheets", *ROW_HEADINGS, "settings", "defaults", "values", "names")
_VERSION = 2
_OPENING = """\
# How each sheet and column is read. Call this file headings.toml, or give it as --headings.
# A line with a # before it has no effect. Take the # away to fix that reading, or to change it."""
NOT_LISTED = "not listed"  # under [names], for one who is none of the workers


@dataclass(frozen=True)
class OwnHeadings:
    source: str = ""
    sheets: Mapping[str, str] = field(default_factory=dict)  # title: table
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # table: heading: column
    settings: Mapping[str, Cell] = field(default_factory=dict)
    defaults: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)  # table: column: cell
    # By table and heading, what each cell stands for.
    values: Mapping[str, Mapping[str, Mapping[str, Cell]]] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)  # a name, and the worker who is meant
    postcodes: Path | None = None  # a file of them, for rows with no coordinates
    ignore_unread: bool = False
    preset: Preset | None = None  # in place of any that the tables or these settings name
    is_named: bool = True  # by the user, and not only found

    def for_our_tables(self) -> "OwnHeadings":
        """A file that was found may be for the export that these were made from."""
        if self.is_named:
            return self
        return replace(self, columns=_but_ours(self.columns), values=_but_ours(self.values))


def _but_ours(by_table: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    ours = {(table, heading_key(it)) for table in by_table for it in ROW_HEADINGS[table].names}
    return {
        table: {name: it for name, it in each.items() if (table, heading_key(name)) not in ours}
        for table, each in by_table.items()
    }


def usual_headings_path(tables: Path) -> Path:
    return (tables if tables.is_dir() else tables.parent) / "headings.toml"


def read_own_headings(path: PathLike | None, tables: Path | None = None) -> OwnHeadings:
    """tables: a folder or a workbook, whose headings.toml serves if there is no path."""
    if path is None:
        is_there = tables is not None and (usual := usual_headings_path(tables)).is_file()
        return replace(read_own_headings(usual), is_named=False) if is_there else OwnHeadings()
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        example = 'write lines like "Call Ref" = "id" under one [visits]'
        raise refusal(str(path), [f"is not TOML ({error}); {example}"]) from None
    if (version := data.pop("version", _VERSION)) not in range(1, _VERSION + 1):
        fault = f"version is {quote(version)}; this release reads {_VERSION}, so upgrade wsrp-jax"
        raise refusal(str(path), [fault])
    if faults := list(_faults(data)):
        raise refusal(str(path), faults)
    columns = {table: data.pop(table, {}) for table in ROW_HEADINGS}
    return OwnHeadings(source=str(path), columns=columns, **data)


def format_own_headings(survey: Survey, own: OwnHeadings) -> str:
    """A file under which the day reads as it did. What the user has not said is a comment."""
    found = {"sheets": survey.titles, **survey.columns}
    said: dict[str, Mapping[str, Cell]] = {
        "sheets": own.sheets,
        **{table: own.columns.get(table, {}) for table in ROW_HEADINGS},
        "settings": own.settings,
        "names": own.names,
        **{f"defaults.{table}": defaults for table, defaults in own.defaults.items()},
        **{
            f"values.{table}.{as_toml(heading)}": meanings
            for table, columns in own.values.items()
            for heading, meanings in columns.items()
        },
    }
    lines = [_OPENING, f"version = {_VERSION}"]
    for section, theirs in said.items():
        keys, entries = {*map(heading_key, theirs)}, [*starmap(toml_line, theirs.items())]
        others = (
            pair for pair in found.get(section, {}).items() if heading_key(pair[0]) not in keys
        )
        entries += [f"# {toml_line(name, meaning or IGNORE)}" for name, meaning in others]
        lines += [f"\n[{section}]", *entries] if entries else []
    return "\n".join(lines) + "\n"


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
        is_known = SETTINGS.is_heading(key) or value == IGNORE
        return None if is_known else f"is no setting{if_meant(key, SETTINGS.names)}"
    if section == "names":
        return None if isinstance(value, str) else f'give a worker in quotes, or "{NOT_LISTED}"'
    if section == "values":
        columns = value.values() if key in ROW_HEADINGS and isinstance(value, dict) else [None]
        if all(
            isinstance(it, dict) and {dict, list}.isdisjoint(map(type, it.values()))
            for it in columns
        ):
            return None
        return 'write lines like Y = "car" under [values.workers."Driver?"]'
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
