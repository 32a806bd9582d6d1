"""The tables of study.sqlite, and how those of version 1 become them.

Version 1 had one population for the whole folder, among its conditions, and no `operators` or
`times`.
"""

import sqlite3
from pathlib import Path

from wsrp_jax.errors import InputError
from wsrp_jax.study.outcomes import COLUMNS, KEY_COLUMNS

VERSION = 2

_RUNS = f"""(
    {", ".join(COLUMNS)}, genes BLOB, curve BLOB, sweep INTEGER REFERENCES sweeps, times TEXT,
    PRIMARY KEY ({", ".join(KEY_COLUMNS)})
)"""
_OPERATORS = """(
    name TEXT, day TEXT REFERENCES days, fingerprint TEXT NOT NULL, PRIMARY KEY (name, day)
)"""
_OLD_RUNS_WITH_POPULATION = f"""
SELECT {", ".join(COLUMNS[:-1])},
    (SELECT CAST(json AS INTEGER) FROM conditions WHERE name = 'population') AS population,
    genes, curve, sweep, NULL AS times
FROM main.runs
"""

_CREATE = f"""
CREATE TABLE conditions (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE days (name TEXT PRIMARY KEY, sha256 TEXT NOT NULL, json TEXT NOT NULL);
CREATE TABLE sweeps (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE operators {_OPERATORS};
CREATE TABLE runs {_RUNS};
"""
_SHOW_AS_CURRENT = f"""
CREATE TEMP TABLE operators {_OPERATORS};
CREATE TEMP VIEW runs AS {_OLD_RUNS_WITH_POPULATION};
"""
_MIGRATE = f"""
DROP VIEW temp.runs;
DROP TABLE temp.operators;
CREATE TABLE operators {_OPERATORS};
CREATE TABLE new_runs {_RUNS};
INSERT INTO new_runs {_OLD_RUNS_WITH_POPULATION};
DROP TABLE runs;
ALTER TABLE new_runs RENAME TO runs;
DELETE FROM conditions WHERE name = 'population';
"""


def version_of(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def create_if_empty(database: sqlite3.Connection) -> None:
    if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
        _make_current(database, _CREATE)


def show_as_current(database: sqlite3.Connection, path: Path) -> None:
    """Let this connection read an older file as if it were current. The file stays as it is."""
    if (version := version_of(database)) == 1:
        database.executescript(_SHOW_AS_CURRENT)
    elif version != VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this release reads versions up to "
            f"{VERSION}; upgrade wsrp-jax, or use a new folder"
        )


def migrate(database: sqlite3.Connection) -> None:
    """After `show_as_current`."""
    if version_of(database) == 1:
        _make_current(database, _MIGRATE)


def _make_current(database: sqlite3.Connection, script: str) -> None:
    """In one transaction, so a crash or a full disk leaves the file as it was."""
    with database:
        database.executescript(f"BEGIN; {script} PRAGMA user_version = {VERSION}; COMMIT;")
