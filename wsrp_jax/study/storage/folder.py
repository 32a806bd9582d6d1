"""Reading a study's folder, which docs/reference/formats.md describes."""

import json
import math
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wsrp_jax.errors import InputError, counted, quote
from wsrp_jax.formats.containers.files import PathLike
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.validation import warn
from wsrp_jax.solving.genetic import why_no_front
from wsrp_jax.study.keys import NO_POPULATION, Group, Trial, measure_of, named_variants
from wsrp_jax.study.metrics import REFERENCE, hypervolume, reference_points
from wsrp_jax.study.outcomes import (
    ALL_KEYS,
    COLUMNS,
    CURVE_POINT,
    CURVE_TOLERANCE,
    KEY_COLUMNS,
    STORED_COLUMNS,
    stored_plan,
)
from wsrp_jax.study.storage import schema

FORMAT = "wsrp-study"
DATABASE = "study.sqlite"

ALL_RUNS = f"SELECT {', '.join(STORED_COLUMNS)} FROM runs ORDER BY {', '.join(ALL_KEYS)}"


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
        """The thinned convergence curves of the runs that match, as in `curves(method="ssga")`.

        `best` is by the same objective as the runs' own column. It warns of any curve that is not.
        """
        curves = checked_curves(self, where)
        if not curves.pop("is_comparable").all():
            warn(
                str(self.path),
                "some curves do not end at their runs' objective: an earlier release stored a "
                "GA's without the rules that it ignores; run those days again in a new folder",
            )
        return curves

    def dynamics(self, **where: object) -> pd.DataFrame:
        """Of the GA runs that match: the `value` of each `figure`, at generations 0, 1, 4, 16 and
        so on, and the last. The figures are "diversity", and with `adapt` the rates and shares that
        it chose, such as "mutation rate" and "crossover ux".
        """

        def points(text: str | None) -> list[tuple[int, str, float]]:
            figures = json.loads(text or '{"generation": []}')
            generations = figures.pop("generation")
            return [
                (at, name, value)
                for name in figures
                for at, value in zip(generations, figures[name], strict=True)
            ]

        return _expanded(self, where, ["dynamics"], points, ["generation", "figure", "value"])

    def fronts(self, **where: object) -> pd.DataFrame:
        """Of the NSGA-II runs that match: their fronts, as `cost` and `satisfaction`.

        It warns of those that are empty, and says why.
        """
        for reason in empty_fronts(self, where):
            warn(str(self.path), reason)
        return stored_fronts(self, where)

    def hypervolumes(self, **where: object) -> pd.DataFrame:
        """For each NSGA-II run that matches, the `hypervolume` of its front, which is 0 if empty.

        It is measured from `reference_cost` and `reference_satisfaction`. Those are a tenth beyond
        the worst on any of the folder's fronts for that day, so they may move as it grows.
        """
        references, figures = reference_points(stored_fronts(self, {})), ["hypervolume", *REFERENCE]

        def row(day: str, text: str | None) -> list[tuple[float, ...]]:
            point = references.get(day, (np.nan, np.nan))
            return [] if text is None else [(hypervolume(json.loads(text), point), *point)]

        return _expanded(self, where, ["instance", "front"], row, figures)

    def plan(self, **where: object) -> Plan:
        """The best plan among the runs that match, as in `plan(instance="monday", seed=3)`."""
        with self._connection() as database:
            columns = ["instance", "genes", "times"]
            row = select(database, columns, where, order="feasible DESC, objective").fetchone()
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


def checked_curves(folder: StudyFolder, where: Mapping[str, object]) -> pd.DataFrame:
    """With a column `is_comparable`: whether the curve ends at its run's objective."""

    def points(blob: bytes, objective: float) -> list[tuple[Any, ...]]:
        curve = np.frombuffer(blob, CURVE_POINT)
        is_comparable = math.isclose(
            curve["best"][-1], objective, rel_tol=CURVE_TOLERANCE, abs_tol=1e-6
        )
        return [(*point, is_comparable) for point in curve.tolist()]

    names = CURVE_POINT.names or ()
    curves = _expanded(folder, where, ["curve", "objective"], points, [*names, "is_comparable"])
    return curves.astype({name: CURVE_POINT[name] for name in names})


def stored_fronts(folder: StudyFolder, where: Mapping[str, object]) -> pd.DataFrame:
    columns = ["cost", "satisfaction"]
    return _expanded(folder, where, ["front"], lambda text: json.loads(text or "[]"), columns)


def empty_fronts(folder: StudyFolder, where: Mapping[str, object]) -> Iterator[str]:
    """For each day on which any of those runs has one, how many do and why."""

    def if_empty(text: str) -> list[list[str]]:
        return [[text]] if text == "[]" else []

    runs = _expanded(folder, where, ["front"], if_empty, ["front"])
    for name, own in runs.groupby("instance"):
        first = own.drop(columns="front").to_dict("records")[0]
        why = why_no_front(
            folder.day(str(name)), folder.plan(**{str(k): v for k, v in first.items()})
        )
        yield f"on {name}, the front is empty in {counted(len(own), 'run')}, since {why}"


def _expanded(
    folder: StudyFolder,
    where: Mapping[str, object],
    stored: list[str],
    points: Callable[..., Sequence[Any]],
    columns: list[str],
) -> pd.DataFrame:
    """For each run that matches: its keys, beside each row of points(*stored)."""
    with folder._connection() as database:
        keys = [*KEY_COLUMNS, *named_variants(*stored_settings(database))]
        runs = select(database, [*keys, *stored], where).fetchall()
    rows = [(*run[: len(keys)], *point) for run in runs for point in points(*run[len(keys) :])]
    before = len(KEY_COLUMNS) - 1
    return pd.DataFrame(rows, columns=[*keys, *columns])[[*keys[:before], *columns, *keys[before:]]]


class StoredRuns:
    """What a sweep asks of its folder."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def trials(self, group: Group) -> set[Trial]:
        return {Trial(*row) for row in select(self._database, [*Trial._fields], group.cells())}

    def runs(self) -> pd.DataFrame:
        return runs_table(
            self._database.execute(ALL_RUNS).fetchall(), stored_settings(self._database)
        )


def shown(
    rows: Iterable[Sequence[Any]], settings: Sequence[Mapping[str, Any]]
) -> Iterator[list[Any]]:
    """The heading of runs.csv, then its rows. rows: by STORED_COLUMNS. settings: of each sweep."""
    columns = [*COLUMNS, *named_variants(*settings)]
    terms = [*(settings or [{}])[0].get("terms", ())]
    cells_of = itemgetter(*map(STORED_COLUMNS.index, columns))
    yield [*columns, *terms]
    for row in rows:
        yield [*cells_of(row), *(map(json.loads(row[-1]).get, terms) if terms else ())]


def runs_table(
    rows: Iterable[Sequence[Any]], settings: Sequence[Mapping[str, Any]]
) -> pd.DataFrame:
    heading, *cells = shown(rows, settings)
    runs = pd.DataFrame(cells, columns=heading)
    runs.attrs["rank_by"] = measure_of(settings[-1]) if settings else "objective"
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
    database: sqlite3.Connection,
    columns: list[str],
    where: Mapping[str, Any],
    order: str = "instance",
) -> sqlite3.Cursor:
    if unknown := [key for key in where if key not in ALL_KEYS]:
        raise InputError(f"{quote(unknown[0])} does not identify a run; choose from {ALL_KEYS}")
    tests = " AND ".join(["1", *(f"{key} = ?" for key in where)])
    values = [value.item() if isinstance(value, np.generic) else value for value in where.values()]
    ordering = ", ".join([order, *ALL_KEYS])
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


def stored_settings(database: sqlite3.Connection) -> list[dict[str, Any]]:
    return [sweep["settings"] for sweep in stored_sweeps(database)]


def manifest(database: sqlite3.Connection) -> dict[str, Any]:
    every = database.execute("SELECT DISTINCT population FROM runs")
    sizes = sorted(size for (size,) in every if size != NO_POPULATION)
    return {
        "format": FORMAT,
        "version": schema.version_of(database),
        "population": sizes[0] if len(sizes) == 1 else sizes,
        **stored_conditions(database),
        "days": dict(database.execute("SELECT name, sha256 FROM days ORDER BY name")),
        "operators": stored_fingerprints(database),
        "sweeps": stored_sweeps(database),
    }
