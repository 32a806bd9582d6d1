"""Reading a study's folder. Its record is study.sqlite; docs/guides/studies.md gives the tables."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wsrp_jax.errors import InputError, quote
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.study.keys import Group, Trial
from wsrp_jax.study.outcomes import COLUMNS, CURVE_POINT, KEY_COLUMNS, stored_plan
from wsrp_jax.study.storage import schema

FORMAT = "wsrp-study"
DATABASE = "study.sqlite"

ALL_RUNS = f"SELECT {', '.join(COLUMNS)} FROM runs ORDER BY {', '.join(KEY_COLUMNS)}"


class StudyFolder:
    """The runs stored in a folder. It can be read while a sweep is writing to it."""

    def __init__(self, path: PathLike) -> None:
        """Open a folder that `sweep` wrote."""
        self.path = Path(path)
        if not (self.path / DATABASE).is_file():
            raise InputError(f"{path}: has no {DATABASE}; give a folder that wsrp sweep wrote")
        with self._connection():  # which checks its version
            pass

    def runs(self) -> pd.DataFrame:
        """A row a run, with the columns of runs.csv."""
        with self._connection() as database:
            return StoredRuns(database).runs()

    def curves(self, **where: object) -> pd.DataFrame:
        """The thinned convergence curves of the runs that match, as in `curves(method="ssga")`."""
        with self._connection() as database:
            rows = select(database, [*KEY_COLUMNS, "curve"], where).fetchall()
        curves = [np.frombuffer(row[-1], CURVE_POINT) for row in rows]
        keys = pd.DataFrame([row[:-1] for row in rows], columns=list(KEY_COLUMNS))
        points = pd.DataFrame(np.concatenate([np.empty(0, CURVE_POINT), *curves]))
        repeated = keys.loc[keys.index.repeat([len(curve) for curve in curves])]
        columns = [*KEY_COLUMNS[:-1], *points.columns, KEY_COLUMNS[-1]]  # in the order of runs.csv
        return repeated.reset_index(drop=True).join(points)[columns]

    def plan(self, **where: object) -> Plan:
        """The best plan among the runs that match, as in `plan(instance="monday", seed=3)`."""
        with self._connection() as database:
            columns = ["instance", "genes", "times"]
            row = select(database, columns, where, order="objective").fetchone()
        if row is None or "instance" not in where:
            raise InputError(
                f"{self.path}: give an instance and keys that match a run, not {where}"
            )
        return stored_plan(self.day(row[0]), *row[1:])

    def day(self, name: str) -> Instance:
        """The folder's own copy of a day."""
        with self._connection() as database:
            day = stored_day(database, name)
        if day is None:
            raise InputError(f"{self.path}: holds no day named {quote(name)}")
        return day

    def manifest(self) -> dict[str, Any]:
        """What study.json holds: the budget, the days' hashes, and each sweep's settings."""
        with self._connection() as database:
            return manifest(database)

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with storage_errors(self.path), closing(connect(self.path)) as database:
            schema.show_as_current(database, self.path / DATABASE)
            yield database


class StoredRuns:
    """What a sweep asks of its folder."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def trials(self, group: Group) -> set[Trial]:
        return {Trial(*row) for row in select(self._database, [*Trial._fields], group._asdict())}

    def runs(self) -> pd.DataFrame:
        return runs_table(self._database.execute(ALL_RUNS).fetchall())


def runs_table(rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    """Each row is by COLUMNS."""
    runs = pd.DataFrame(rows, columns=list(COLUMNS))
    return runs.astype({"feasible": bool, "seconds": float, "best_seconds": float})


def connect(folder: Path) -> sqlite3.Connection:
    return sqlite3.connect(folder / DATABASE, timeout=600)


@contextmanager
def storage_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        raise InputError(
            f"{folder}: cannot be used ({getattr(error, 'strerror', None) or error}); check its "
            "permissions and the free space, then run the same command: stored runs are kept"
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{folder / DATABASE}: {error}; restore it, or use a new folder") from None


def select(
    database: sqlite3.Connection, columns: list[str], where: dict[str, Any], order: str = "instance"
) -> sqlite3.Cursor:
    if unknown := [key for key in where if key not in KEY_COLUMNS]:
        raise InputError(f"{quote(unknown[0])} does not identify a run; choose from {KEY_COLUMNS}")
    tests = " AND ".join(["1", *(f"{key} = ?" for key in where)])
    values = [value.item() if isinstance(value, np.generic) else value for value in where.values()]
    ordering = ", ".join([order, *KEY_COLUMNS])
    query = f"SELECT {', '.join(columns)} FROM runs WHERE {tests} ORDER BY {ordering}"
    return database.execute(query, values)


def stored_day(database: sqlite3.Connection, name: str) -> Instance | None:
    row = database.execute("SELECT json FROM days WHERE name = ?", [name]).fetchone()
    return None if row is None else Instance.from_dict(json.loads(row[0]))


def stored_conditions(database: sqlite3.Connection) -> dict[str, Any]:
    """What every run in the folder shares."""
    rows = database.execute("SELECT name, json FROM conditions ORDER BY rowid")
    return {name: json.loads(value) for name, value in rows}


def stored_fingerprints(database: sqlite3.Connection) -> dict[str, dict[str, str]]:
    """Of the users' own operators, by day and name."""
    found: dict[str, dict[str, str]] = {}
    for name, day, fingerprint in database.execute("SELECT * FROM operators ORDER BY day, name"):
        found.setdefault(day, {})[name] = fingerprint
    return found


def stored_sweeps(database: sqlite3.Connection) -> list[dict[str, Any]]:
    return [json.loads(row) for (row,) in database.execute("SELECT json FROM sweeps ORDER BY id")]


def manifest(database: sqlite3.Connection) -> dict[str, Any]:
    of_the_gas = database.execute("SELECT DISTINCT population FROM runs WHERE method != 'lns'")
    sizes = sorted(size for (size,) in of_the_gas)
    return {
        "format": FORMAT,
        "version": schema.version_of(database),
        "population": sizes[0] if len(sizes) == 1 else sizes,
        **stored_conditions(database),
        "days": dict(database.execute("SELECT name, sha256 FROM days ORDER BY name")),
        "operators": stored_fingerprints(database),
        "sweeps": stored_sweeps(database),
    }
