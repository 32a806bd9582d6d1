"""The tables of study.sqlite, and how those of earlier versions become them.

Version 1 had one population for the whole folder, among its conditions, and no `operators` or
`times`. Version 2 had only the paper's stages, and kept no own terms, dynamics or fronts.
Version 3 had no columns for the parameters of lns.
"""

import sqlite3
from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.lns.steering import Params
from wsrp_jax.study.keys import Variant
from wsrp_jax.study.outcomes import ALL_KEYS, STORED_COLUMNS

VERSION = 4

# The columns of `runs` after STORED_COLUMNS.
_DETAILS = {
    "genes": "BLOB",
    "curve": "BLOB",
    "sweep": "INTEGER REFERENCES sweeps",
    "times": "TEXT",
    "dynamics": "TEXT",
    "front": "TEXT",
}
_RUNS = f"""(
    {", ".join(STORED_COLUMNS)}, {", ".join(f"{name} {kind}" for name, kind in _DETAILS.items())},
    PRIMARY KEY ({", ".join(ALL_KEYS)})
)"""
_OPERATORS = """(
    name TEXT, day TEXT REFERENCES days, fingerprint TEXT NOT NULL, PRIMARY KEY (name, day)
)"""
_CREATE = f"""
CREATE TABLE conditions (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE days (name TEXT PRIMARY KEY, sha256 TEXT NOT NULL, json TEXT NOT NULL);
CREATE TABLE sweeps (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE operators {_OPERATORS};
CREATE TABLE runs {_RUNS};
"""

# For each earlier version, what stands for each column that it lacks.
_USUAL = {
    name: f"CASE method WHEN 'lns' THEN {of_lns!r} ELSE {of_a_ga!r} END"
    for name, of_lns, of_a_ga in zip(Variant._fields, Variant.usual("lns"), Variant(), strict=True)
}
_LACKING = {
    3: {name: _USUAL[name] for name in Params._fields},
    2: dict.fromkeys(("own_terms", "dynamics", "front"), "NULL") | _USUAL,
}
_LACKING[1] = _LACKING[2] | {
    "population": "(SELECT CAST(json AS INTEGER) FROM conditions WHERE name = 'population')",
    "times": "NULL",
}


def version_of(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def create_if_empty(database: sqlite3.Connection) -> None:
    if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
        _make_current(database, _CREATE)


def show_as_current(database: sqlite3.Connection, path: Path) -> None:
    """Let this connection read an older file as if it were current. The file stays as it is."""
    if (version := version_of(database)) in _LACKING:
        database.execute(f"CREATE TEMP VIEW runs AS {_old_runs(version)}")
        if version == 1:
            database.execute(f"CREATE TEMP TABLE operators {_OPERATORS}")
    elif version != VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this release reads versions up to "
            f"{VERSION}; upgrade wsrp-jax, or use a new folder"
        )


def migrate(database: sqlite3.Connection) -> None:
    """After `show_as_current`."""
    if (version := version_of(database)) in _LACKING:
        script = f"""
            DROP VIEW temp.runs;
            DROP TABLE IF EXISTS temp.operators;
            CREATE TABLE IF NOT EXISTS operators {_OPERATORS};
            CREATE TABLE new_runs {_RUNS};
            INSERT INTO new_runs {_old_runs(version)};
            DROP TABLE runs;
            ALTER TABLE new_runs RENAME TO runs;
            DELETE FROM conditions WHERE name = 'population';
        """
        _make_current(database, script)


def _old_runs(version: int) -> str:
    """A query that gives them with today's columns."""
    columns = (
        f"{_LACKING[version].get(name, name)} AS {name}" for name in (*STORED_COLUMNS, *_DETAILS)
    )
    return f"SELECT {', '.join(columns)} FROM main.runs"


def _make_current(database: sqlite3.Connection, script: str) -> None:
    """In one transaction, so a crash or a full disk leaves the file as it was."""
    with database:
        database.executescript(f"BEGIN; {script} PRAGMA user_version = {VERSION}; COMMIT;")
