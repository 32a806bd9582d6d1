"""Adding runs to a folder: one sweep at a time, and only runs that belong with those there."""

import csv
import hashlib
import json
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells.text import inert
from wsrp_jax.formats.containers.files import make_folder, remove_drafts, replacing, write_whole
from wsrp_jax.formats.containers.json_text import format_json
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.records import LABELS
from wsrp_jax.model.validation import refusal
from wsrp_jax.study.definition import Study
from wsrp_jax.study.fingerprint import identify_all, jax_settings
from wsrp_jax.study.outcomes import COLUMNS, BatchResult, as_json
from wsrp_jax.study.storage import folder as reading
from wsrp_jax.study.storage import schema
from wsrp_jax.version import versions

_EXPORTS = ("runs.csv", "study.json")
_SECONDS_BETWEEN_EXPORTS = 2.0
_WAIT_PER_EXPORT_SECOND = 200  # so that rewriting runs.csv takes under 0.5% of a sweep

_LEASE_SECONDS = 20.0

_OPTIONAL = ("evaluations", "terms", "patience")  # conditions that are recorded only if given
_UNDO = "undo that, or use a new folder"
_RENAME = "give it a new __name__, or use a new folder"


class Store(reading.StoredRuns):
    """A folder that this sweep alone writes to. Open one with `open_store`."""

    def __init__(
        self, path: Path, database: sqlite3.Connection, study: Study, check_lock: Callable[[], None]
    ) -> None:
        super().__init__(database)
        self._path, self._study, self._check_lock = path, study, check_lock
        self._began = self._export_due = time.perf_counter()
        self._sweep_id: int | None = None
        self._sweep: dict[str, Any] = {
            "version": schema.VERSION,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "instances": [day.name for day in study.days],
            "settings": study.grid.to_dict(),
            "versions": versions(),
            "jax_settings": jax_settings(),
            "workers": [],
            "runs": 0,
            **dict.fromkeys(("seconds", "compile_seconds", "run_seconds", "store_seconds"), 0.0),
        }

    def add(self, result: BatchResult) -> None:
        began, sweep = time.perf_counter(), self._sweep
        sweep["workers"] += [] if result.worker in sweep["workers"] else [result.worker]
        sweep["runs"] += len(result.outcomes)
        sweep["compile_seconds"] += result.compile_seconds
        sweep["run_seconds"] += result.run_seconds
        sweep["seconds"] = began - self._began
        with self._recording() as database:
            for run in result.outcomes:
                blobs = run.genes.tobytes(), run.curve.tobytes()
                row = [*result.row(run), *blobs, self._sweep_id, run.times]
                row += map(as_json, (run.dynamics, run.front))
                database.execute(f"INSERT INTO runs VALUES ({', '.join('?' * len(row))})", row)
        if began >= self._export_due:
            self.export()
        sweep["store_seconds"] += time.perf_counter() - began

    def record_race(self) -> None:
        """The report plays the folder's last race, so record one that found all its runs there."""
        last, now = reading.stored_sweeps(self._database)[-1], json.loads(json.dumps(self._sweep))
        if any(last[key] != now[key] for key in ("instances", "settings")):
            with self._recording():
                pass

    @contextmanager
    def _recording(self) -> Iterator[sqlite3.Connection]:
        """A transaction that begins with this sweep's record."""
        self._check_lock()
        with reading.storage_errors(self._path), self._database as database:
            if self._sweep_id is None:
                _record_study(database, self._study)
            self._sweep_id = database.execute(
                "REPLACE INTO sweeps VALUES (?, ?)", [self._sweep_id, json.dumps(self._sweep)]
            ).lastrowid
            yield database

    def export(self) -> None:
        """Rewrite runs.csv and study.json from the database."""
        began = time.perf_counter()
        self._check_lock()
        feasible = COLUMNS.index("feasible")
        with reading.storage_errors(self._path), replacing(self._path / "runs.csv") as draft:
            with draft.open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                settings = reading.stored_settings(self._database)
                rows = reading.shown(self._database.execute(reading.ALL_RUNS), settings)
                writer.writerow(map(inert, next(rows)))
                for stored in rows:
                    row = [inert(cell) for cell in stored]
                    row[feasible] = bool(row[feasible])
                    writer.writerow(row)
            write_whole(self._path / "study.json", format_json(reading.manifest(self._database)))
        pause = _WAIT_PER_EXPORT_SECOND * (time.perf_counter() - began)
        self._export_due = began + max(pause, _SECONDS_BETWEEN_EXPORTS)


@contextmanager
def open_store(path: Path, study: Study) -> Iterator[Store]:
    """Lock the folder, and refuse a study that does not belong with the runs already there."""
    with ExitStack() as stack:
        with reading.storage_errors(path):
            _refuse_strangers_files(path)
            make_folder(path)
            check_lock = stack.enter_context(locked(path))
            remove_drafts(path)
            database = stack.enter_context(closing(reading.connect(path)))
            schema.create_if_empty(database)
            schema.show_as_current(database, path / reading.DATABASE)
            check_belongs(database, path, study)
            schema.migrate(database)
        store = Store(path, database, study, check_lock)
        try:
            yield store
        except BaseException:
            with suppress(InputError):  # The first failure is the one to report.
                store.export()
            raise
        store.export()


def _record_study(database: sqlite3.Connection, study: Study) -> None:
    for name, value in conditions_of(study).items():
        row = [name, json.dumps(value)]
        database.execute("INSERT OR IGNORE INTO conditions VALUES (?, ?)", row)
    for day in study.days:
        text = json.dumps(_in_full(day), sort_keys=True, separators=(",", ":"))
        digest = hashlib.sha256(text.encode()).hexdigest()
        database.execute("INSERT OR IGNORE INTO days VALUES (?, ?, ?)", [day.name, digest, text])
        for name, operator in study.own_operators[day.name].items():
            row = [name, day.name, operator.fingerprint]
            database.execute("INSERT OR IGNORE INTO operators VALUES (?, ?, ?)", row)


def _refuse_strangers_files(path: Path) -> None:
    for name in _EXPORTS:
        if (path / name).exists() and not (path / reading.DATABASE).exists():
            raise InputError(f"{path}: has a {name} that no sweep here wrote; use another folder")


@contextmanager
def locked(folder: Path) -> Iterator[Callable[[], None]]:
    """Gives a function to call before each write. It raises if the folder has been taken over."""
    was_taken = threading.Event()

    def check() -> None:
        if was_taken.is_set():
            raise InputError(
                f"{folder}: another sweep took it over while this one stood still; "
                "finished runs are kept, so wait for that one"
            )

    try:
        lock = _acquired(folder, was_taken)
    except Timeout:
        raise InputError(
            f"{folder}: another sweep is writing to it; wait for that one, or use another folder"
        ) from None
    try:
        yield check
    finally:
        lock.release()


def _acquired(folder: Path, was_taken: threading.Event) -> BaseFileLock:
    try:
        # The system frees this lock when its process ends, however it ends.
        lock: BaseFileLock = FileLock(folder / "study.lock", fallback_to_soft=False)
        lock.acquire(blocking=False)
    except Timeout:
        raise
    except OSError:
        # No flock here, as on some clusters. A lease lapses unless its holder keeps renewing it,
        # which a sweep on another machine can see too, by watching for that long.
        lock = SoftFileLease(
            folder / "study.lease",
            lease_duration=_LEASE_SECONDS,
            on_compromise=lambda _: was_taken.set(),
        )
        lock.acquire(timeout=1.5 * _LEASE_SECONDS)
    return lock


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

    return {key: bare(part) for key, part in bare(_in_full(day)).items()}


def _in_full(day: Instance) -> dict[str, Any]:
    """With its cost of distance, which changes every run whether or not its file gave it."""
    data = day.to_dict()
    data["travel"]["cost_per_distance"] = day.travel.cost_per_distance
    return data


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
