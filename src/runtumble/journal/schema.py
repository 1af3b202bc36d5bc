"""The tables of format 2, and how those of format 1 become them. docs/journals.md describes each column."""

import sqlite3

VERSION = 2
APPLICATION_ID = int.from_bytes(b"RnTm")
#: The uses of this format's spare room that this release understands. A sitting lists those that it `needs`.
FEATURES: frozenset[str] = frozenset({"residuals", "objectives"})

# `value` has no type, because a REAL column would turn -0.0 into 0.0.
_ENTRIES = """(
    number INTEGER PRIMARY KEY, series INTEGER NOT NULL, position INTEGER NOT NULL,
    batch INTEGER NOT NULL, bacterium INTEGER NOT NULL, move INTEGER NOT NULL, origin INTEGER NOT NULL,
    point BLOB NOT NULL, value, inequalities BLOB NOT NULL, equalities BLOB NOT NULL,
    extras TEXT, error TEXT, status TEXT NOT NULL, seconds REAL, finished REAL NOT NULL,
    checksum INTEGER NOT NULL, rank INTEGER NOT NULL UNIQUE, proposed INTEGER,
    objectives BLOB, residuals BLOB, details TEXT)"""
_TABLES = {
    "problem": "(description TEXT NOT NULL)",
    "sittings": "(id INTEGER PRIMARY KEY, settings TEXT NOT NULL, ending TEXT)",
    "series": """(id INTEGER PRIMARY KEY, kind TEXT NOT NULL, start BLOB,
        asynchronous INTEGER NOT NULL, workers INTEGER, stored INTEGER NOT NULL)""",
    "evaluations": _ENTRIES,
    "priors": _ENTRIES,
    "trials": """(number INTEGER PRIMARY KEY, series INTEGER NOT NULL, position INTEGER NOT NULL,
        proposed INTEGER NOT NULL, point BLOB NOT NULL, asked REAL NOT NULL, checksum INTEGER NOT NULL)""",
}
# What follows format 1's columns. With these values a row's checksum is as it was.
_NEW_COLUMNS = {
    "series": "0 AS asynchronous, NULL AS workers, 0 AS stored",
    "evaluations": "number AS rank, NULL AS proposed, NULL AS objectives, NULL AS residuals, NULL AS details",
}
_NEW_TABLES = ("priors", "trials")


def create(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {VERSION}")
    for name, columns in _TABLES.items():
        connection.execute(f"CREATE TABLE {name} {columns}")


def view_format_1(connection: sqlite3.Connection) -> None:
    """Let this connection read the file as format 2. What is temporary hides the file's own tables."""
    for name, more in _NEW_COLUMNS.items():
        connection.execute(f"CREATE TEMP VIEW {name} AS SELECT *, {more} FROM main.{name}")
    for name in _NEW_TABLES:
        connection.execute(f"CREATE TEMP TABLE {name} {_TABLES[name]}")


def migrate_format_1(connection: sqlite3.Connection) -> None:
    """Call it inside a transaction, so that a crash leaves the file in one format or the other."""
    for name, more in _NEW_COLUMNS.items():
        connection.execute(f"ALTER TABLE {name} RENAME TO old")
        connection.execute(f"CREATE TABLE {name} {_TABLES[name]}")
        connection.execute(f"INSERT INTO {name} SELECT *, {more} FROM old")
        connection.execute("DROP TABLE old")
    for name in _NEW_TABLES:
        connection.execute(f"CREATE TABLE {name} {_TABLES[name]}")
    connection.execute(f"PRAGMA user_version = {VERSION}")
