"""Looking into a journal without changing it, and refusing what is not a sound one."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote

from runtumble.engine.outcome import Shape
from runtumble.journal import format
from runtumble.journal.format import Entry, Series
from runtumble.journal.problem import Description

PathLike: TypeAlias = str | os.PathLike[str]

SECONDS_TO_WAIT = 60.0


@dataclass
class Contents:
    """All of a journal but its evaluations. A sitting is one call's settings and its ending, if any."""

    problem: Description
    sittings: list[tuple[dict[str, Any], dict[str, Any] | None]] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    count: int = 0
    #: Numbers below the highest whose evaluations were still under way when the run stopped.
    gaps: list[int] = field(default_factory=list)
    #: How many inequalities and equalities each usable evaluation has.
    shape: Shape | None = None


def locate(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"A journal is given by its path, not {path!r}.")
    located = Path(path).expanduser().resolve()
    if located.exists() and not located.is_file():
        raise ValueError(
            f"{path} is {'a folder' if located.is_dir() else 'no ordinary file'}, not a journal."
        )
    return located


@contextmanager
def snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """The file as it is now, whatever a live run adds."""
    try:
        with closing(_connect(path)) as connection:
            connection.execute("BEGIN")
            yield connection
    except sqlite3.Error as error:
        raise _refusal(path, error) from None
    except UnicodeDecodeError:
        raise _damaged(path, "its tables cannot be read") from None


def _connect(path: Path) -> sqlite3.Connection:
    try:
        return _try_to_connect(path, "mode=ro")
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_READONLY_ROLLBACK:
            # A run was killed while it opened or closed the file, and only a writer can tidy up after that.
            _try_to_connect(path, "mode=rw").close()
            return _try_to_connect(path, "mode=ro")
        if os.access(path.parent, os.W_OK) or path.with_name(f"{path.name}-wal").exists():
            raise
        # A copy of a live journal asks for a log beside it, which a read-only folder cannot have.
        return _try_to_connect(path, "immutable=1")


def _try_to_connect(path: Path, mode: str) -> sqlite3.Connection:
    connection = sqlite3.connect(uri(path, mode), timeout=SECONDS_TO_WAIT, isolation_level=None, uri=True)
    try:
        connection.execute("PRAGMA schema_version")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def uri(path: Path, mode: str) -> str:
    """`Path.as_uri` would make a Windows share's server the host, which SQLite refuses."""
    return f"file:///{quote(os.fsencode(path.as_posix().removeprefix('/')), safe='/:')}?{mode}"


def _refusal(path: Path, error: sqlite3.Error) -> ValueError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return ValueError(f"{path} is not a runtumble journal, or its beginning is damaged.")
    if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY):
        return ValueError(f"The journal {path} cannot be read: {error}.")
    return _damaged(path, str(error))


def _damaged(path: Path, how: str) -> ValueError:
    return ValueError(f"The journal {path} is damaged ({how}). Restore a copy, or start a new journal.")


def inspect(path: Path, connection: sqlite3.Connection) -> Contents | None:
    """Check the whole file. None if it is empty, as it is when a run is killed while making it."""
    application, version = (_pragma(connection, name) for name in ("application_id", "user_version"))
    if application != format.APPLICATION_ID:
        if path.stat().st_size:
            raise ValueError(f"{path} is not a runtumble journal.")
        return None
    if version > format.VERSION:
        raise ValueError(
            f"The journal {path} is from a newer release of runtumble (format {version}; this one reads up "
            f"to {format.VERSION}). Upgrade runtumble to open it."
        )
    try:
        if (verdict := _pragma(connection, "integrity_check(1)")) != "ok":
            raise ValueError(verdict.splitlines()[-1])
        contents = _read_head(connection)
        _survey(connection, contents)
    except (ValueError, TypeError, AttributeError) as error:
        raise _damaged(path, str(error)) from None
    return contents


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _read_head(connection: sqlite3.Connection) -> Contents:
    problem = format.unseal(connection.execute("SELECT max(description) FROM problem").fetchone()[0])
    sittings = [
        (format.unseal(settings), ending and format.unseal(ending))
        for settings, ending in connection.execute("SELECT settings, ending FROM sittings ORDER BY id")
    ]
    series = [Series(*columns) for columns in connection.execute("SELECT * FROM series ORDER BY id")]
    if not sittings:
        raise ValueError("it has no sitting")
    for number, each in enumerate(series, 1):
        start_fits = each.start is None or len(each.start) == 8 * len(problem["variables"])
        if each.id != number or each.kind not in ("search", "measure") or not start_fits:
            raise ValueError(f"series {number} makes no sense")
    return Contents(problem, sittings, series)


def _survey(connection: sqlite3.Connection, contents: Contents) -> None:
    highest = 0
    for columns in connection.execute("SELECT * FROM evaluations ORDER BY number"):
        if not format.is_intact(columns):
            raise ValueError(f"evaluation {columns[0]} fails its checksum")
        if contents.shape is None:
            contents.shape = format.from_columns(columns).evaluation.shape
        if columns[1] > len(contents.series):
            raise ValueError(f"evaluation {columns[0]} belongs to no series")
        contents.gaps += range(highest + 1, columns[0])
        contents.count, highest = contents.count + 1, columns[0]


def entries(connection: sqlite3.Connection, where: str = "1", *parameters: int) -> Iterator[Entry]:
    """The evaluations that meet a condition, in the order asked."""
    query = f"SELECT * FROM evaluations WHERE {where} ORDER BY number"
    return map(format.from_columns, connection.execute(query, parameters))
