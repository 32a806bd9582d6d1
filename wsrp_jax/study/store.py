"""Writing a study's folder. Each batch is one transaction, so a crash loses only running work."""

import csv
import hashlib
import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.cells import inert
from wsrp_jax.formats.files import make_folder, remove_drafts, replacing, write_whole
from wsrp_jax.formats.json_text import format_json
from wsrp_jax.model.validation import refusal
from wsrp_jax.study import folder as reading
from wsrp_jax.study.batches import Group, Trial
from wsrp_jax.study.definition import Grid, Study
from wsrp_jax.study.outcomes import COLUMNS, KEY_COLUMNS, BatchResult
from wsrp_jax.version import versions

_EXPORTS = ("runs.csv", "study.json")
_SECONDS_BETWEEN_EXPORTS = 2.0
_WAIT_PER_EXPORT_SECOND = 200  # so that rewriting runs.csv takes under 0.5% of a sweep

_SCHEMA = f"""
BEGIN;
CREATE TABLE conditions (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE days (name TEXT PRIMARY KEY, sha256 TEXT NOT NULL, json TEXT NOT NULL);
CREATE TABLE sweeps (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE runs (
    {", ".join(COLUMNS)}, genes BLOB, curve BLOB, sweep INTEGER REFERENCES sweeps,
    PRIMARY KEY ({", ".join(KEY_COLUMNS)})
);
PRAGMA user_version = {reading.VERSION};
COMMIT;
"""


class Store:
    """A folder that this sweep alone writes to. Open one with `open_store`."""

    def __init__(self, path: Path, database: sqlite3.Connection, study: Study) -> None:
        self._path, self._database, self._study = path, database, study
        self._began = self._export_due = time.perf_counter()
        self._sweep_id: int | None = None
        self._sweep: dict[str, Any] = {
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "instances": [day.name for day in study.days],
            "settings": study.grid.to_dict(),
            "versions": versions(),
            "workers": [],
            "runs": 0,
            **dict.fromkeys(("seconds", "compile_seconds", "run_seconds", "store_seconds"), 0.0),
        }

    def finished(self, group: Group) -> set[Trial]:
        return reading.finished_trials(self._database, group)

    def add(self, result: BatchResult) -> None:
        began, sweep = time.perf_counter(), self._sweep
        sweep["workers"] += [] if result.worker in sweep["workers"] else [result.worker]
        sweep["runs"] += len(result.outcomes)
        sweep["compile_seconds"] += result.compile_seconds
        sweep["run_seconds"] += result.run_seconds
        sweep["seconds"] = began - self._began
        with reading.storage_errors(self._path), self._database as database:
            if self._sweep_id is None:
                _record_study(database, self._study)
            self._sweep_id = database.execute(
                "REPLACE INTO sweeps VALUES (?, ?)", [self._sweep_id, json.dumps(sweep)]
            ).lastrowid
            for run in result.outcomes:
                row = [*result.row(run), run.genes.tobytes(), run.curve.tobytes(), self._sweep_id]
                database.execute(f"INSERT INTO runs VALUES ({', '.join('?' * len(row))})", row)
        if began >= self._export_due:
            self.export()
        sweep["store_seconds"] += time.perf_counter() - began

    def export(self) -> None:
        """Rewrite runs.csv and study.json from the database."""
        began = time.perf_counter()
        feasible = COLUMNS.index("feasible")
        with reading.storage_errors(self._path), replacing(self._path / "runs.csv") as draft:
            with draft.open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerow(COLUMNS)
                for stored in self._database.execute(reading.ALL_RUNS):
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
            stack.enter_context(_locked(path))
            remove_drafts(path)
            database = stack.enter_context(closing(reading.connect(path)))
            if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
                database.executescript(_SCHEMA)
            check_belongs(database, path, study)
        store = Store(path, database, study)
        try:
            yield store
        except BaseException:
            with suppress(InputError):  # The first failure is the one to report.
                store.export()
            raise
        store.export()


def check_belongs(database: sqlite3.Connection, path: Path, study: Study) -> None:
    reading.check_version(database, path)
    stored = reading.stored_conditions(database)
    changes = [
        f"{name} is {_shown(value)}, but its runs have {_shown(stored[name])}"
        for name, value in _conditions(study.grid).items()
        if stored.get(name, value) != value
    ]
    changes += [
        f"the day {quote(day.name)} has changed since it was run"
        for day in study.days
        if reading.stored_day(database, day.name) not in (None, day)
    ]
    if changes:
        raise refusal(
            str(path), (f"{change}; undo that, or use a new folder" for change in changes)
        )


def _conditions(grid: Grid) -> dict[str, Any]:
    sources = {f"source of {name}": digest for name, digest in grid.source_hashes().items()}
    budget = {"generations": grid.generations, "time_limit": grid.seconds_a_run}
    return {"population": grid.population, **budget, **sources}


def _shown(value: object) -> str:
    return "none" if value is None else quote(value)


def _record_study(database: sqlite3.Connection, study: Study) -> None:
    for name, value in _conditions(study.grid).items():
        database.execute(
            "INSERT OR IGNORE INTO conditions VALUES (?, ?)", [name, json.dumps(value)]
        )
    for day in study.days:
        text = json.dumps(day.to_dict(), sort_keys=True, separators=(",", ":"))
        digest = hashlib.sha256(text.encode()).hexdigest()
        database.execute("INSERT OR IGNORE INTO days VALUES (?, ?, ?)", [day.name, digest, text])


def _refuse_strangers_files(path: Path) -> None:
    for name in _EXPORTS:
        if (path / name).exists() and not (path / reading.DATABASE).exists():
            raise InputError(f"{path}: has a {name} that no sweep here wrote; use another folder")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    # The system frees this lock when its process ends, however it ends.
    lock = FileLock(path / "study.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"{path}: another sweep is writing to it; wait for that one, or use another folder"
        ) from None
    try:
        yield
    finally:
        lock.release()
