"""Whether a study's runs may join those in a folder."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wsrp_jax.errors import quote
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.records import LABELS
from wsrp_jax.model.validation import refusal
from wsrp_jax.study.definition import Study
from wsrp_jax.study.fingerprint import identify_all, jax_settings
from wsrp_jax.study.storage import folder as reading
from wsrp_jax.version import versions

_OPTIONAL = ("evaluations", "terms")  # conditions that only a study that has them records
_UNDO = "undo that, or use a new folder"
_RENAME = "give it a new __name__, or use a new folder"


def conditions_of(study: Study) -> dict[str, Any]:
    """What every run in a folder must share."""
    grid = study.grid.to_dict()
    budget = {
        name: grid[name] for name in ("generations", "time_limit", *_OPTIONAL) if name in grid
    }
    return budget | (jax_settings() if study.grid.functions else {})


def check_belongs(database: sqlite3.Connection, path: Path, study: Study) -> None:
    stored, absent = reading.stored_conditions(database), dict.fromkeys(_OPTIONAL)
    stored = absent | stored if stored else {}
    faults = [
        f"{name} is {_shown(value)}, but its runs have {_shown(stored[name])}; {_UNDO}"
        for name, value in (absent | conditions_of(study)).items()
        if stored.get(name, value) != value
    ]
    faults += [
        f"the day {quote(day.name)} has changed since it was run; {_UNDO}"
        for day in study.days
        if (run := reading.stored_day(database, day.name)) and _essence(run) != _essence(day)
    ]
    if faults := faults or [*dict.fromkeys(_changed_operators(database, study))]:
        raise refusal(str(path), faults)


def _essence(day: Instance) -> dict[str, Any]:
    """Without its labels, which change no run, and which the first release did not keep."""
    # With continuity, a visit's customer is more than a label.
    labels = {"version", *LABELS} - ({"customer"} if day.weights.continuity else set())

    def bare(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: value for key, value in part.items() if key not in labels}
        return [*map(bare, part)] if isinstance(part, list) else part

    return {key: bare(part) for key, part in bare(day.to_dict()).items()}


def _changed_operators(database: sqlite3.Connection, study: Study) -> Iterator[str]:
    """On every day that the folder has run them on, whether or not the study still has that day."""
    functions, known = study.grid.functions, reading.stored_fingerprints(database)
    for day, fingerprints in known.items():
        stored_day = reading.stored_day(database, day)
        assert stored_day is not None
        now = study.own_operators.get(day) or identify_all(functions, stored_day)
        for name in fingerprints.keys() & now.keys():
            operator = f"the operator {quote(name)}"
            if not now[name].is_known:
                reason = "calls out of JAX" if now[name].is_opaque else "changes as it is called"
                yield f"{operator} {reason}, so it may not do what it did before; {_RENAME}"
            elif now[name].fingerprint != fingerprints[name]:
                yield f"{operator} has changed since it was run{_or_jax(database)}; {_RENAME}"

    conditions = reading.stored_conditions(database)
    for name in functions:
        is_fingerprinted = any(name in fingerprints for fingerprints in known.values())
        if f"source of {name}" in conditions and not is_fingerprinted:  # as version 1 kept it
            yield f"the folder cannot tell if the operator {quote(name)} has changed; {_RENAME}"


def _or_jax(database: sqlite3.Connection) -> str:
    before, now = reading.stored_sweeps(database)[-1]["versions"], versions()
    changed = [f"{name} {before[name]}" for name in now if before.get(name, now[name]) != now[name]]
    return f", or was traced differently by {' and '.join(changed)}" if changed else ""


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{quote(name)} at {weight:g}" for name, weight in value.items())
    return "none" if value is None else quote(value)
