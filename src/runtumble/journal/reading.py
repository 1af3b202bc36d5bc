"""Looking into a journal without changing it, and refusing what is not a sound one."""

import os
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from runtumble.engine.outcome import Shape
from runtumble.journal import format, schema
from runtumble.journal.connection import beside, connect, open_to_read
from runtumble.journal.format import Entry, Series, TrialOut
from runtumble.journal.problem import Description

PathLike: TypeAlias = str | os.PathLike[str]

_LASTING_ROWS = ("SELECT rowid, settings FROM sittings", "SELECT rowid, checksum FROM evaluations")


@dataclass
class Contents:
    """All of a journal but its evaluations. A sitting is one call's settings and its ending, if any."""

    problem: Description
    sittings: list[tuple[dict[str, Any], dict[str, Any] | None]] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    trials: list[TrialOut] = field(default_factory=list)
    version: int = schema.VERSION
    count: int = 0
    #: The highest rank of an evaluation or a prior point.
    rank: int = 0
    #: Numbers below the highest whose evaluations were still under way when the run stopped.
    gaps: list[int] = field(default_factory=list)
    #: How many inequalities and equalities each usable evaluation has.
    shape: Shape | None = None

    @property
    def by_rank(self) -> bool:
        """Whether the run counted its evaluations as they arrived, and not in the order asked."""
        return any(each.asynchronous for each in self.series)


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
def snapshot(path: Path, *, live: bool = False) -> Iterator[sqlite3.Connection]:
    """The file as it is now, whatever a `live` run adds."""
    try:
        if not live:
            _check_log(path)
        with open_to_read(path, live=live) as connection:
            connection.execute("BEGIN")
            yield connection
    except sqlite3.Error as error:
        raise _refusal(path, error) from None
    except UnicodeDecodeError:
        raise _damaged(path, "its tables cannot be read") from None


def _check_log(path: Path) -> None:
    """Refuse a log that is not this file's. SQLite would lay it over the file, which may even read well.

    Rows are only ever added, so the file's own log cannot take away or change the file's last ones.
    """
    if not _has_log_beside(path):
        return
    try:
        with closing(connect(path, "immutable=1")) as alone:
            if _pragma(alone, "integrity_check(1)") != "ok":
                return
            last = {query: alone.execute(f"{query} ORDER BY 1 DESC").fetchone() for query in _LASTING_ROWS}
    except (sqlite3.Error, UnicodeDecodeError):
        # A run that was killed as it folded the log in leaves a file that is whole only with the log.
        return
    try:
        with open_to_read(path, live=False) as both:
            fits = _pragma(both, "integrity_check(1)") == "ok" and all(
                both.execute(f"{query} WHERE rowid = ?", row[:1]).fetchone() == row
                for query, row in last.items()
                if row
            )
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF != sqlite3.SQLITE_CORRUPT:
            raise
        fits = False
    if not fits:
        raise ValueError(
            f"The log {beside(path, 'wal')} does not belong to the journal beside it, as happens when a "
            "backup is restored over a run that was killed. Move the log away, and the journal will open."
        )


def _has_log_beside(path: Path) -> bool:
    with suppress(OSError):
        return beside(path, "wal").stat().st_size > 0
    return False


def _refusal(path: Path, error: sqlite3.Error) -> ValueError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return ValueError(f"{path} is not a runtumble journal, or its beginning is damaged.")
    if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY):
        return ValueError(f"The journal {path} cannot be read: {error}.")
    return _damaged(path, str(error))


def _damaged(path: Path, how: str) -> ValueError:
    advice = "Restore a copy, or start a new journal."
    if _has_log_beside(path):
        advice += f" If this is a restored copy, move away the log {beside(path, 'wal')} of the earlier file."
    return ValueError(f"The journal {path} is damaged ({how}). {advice}")


def inspect(path: Path, connection: sqlite3.Connection) -> Contents | None:
    """Check the whole file. None if it is empty, as it is when a run is killed while making it."""
    application, version = (_pragma(connection, name) for name in ("application_id", "user_version"))
    if application != schema.APPLICATION_ID:
        if path.stat().st_size:
            raise ValueError(f"{path} is not a runtumble journal.")
        return None
    if version > schema.VERSION:
        raise ValueError(
            f"The journal {path} is from a newer release of runtumble (format {version}; this one reads up "
            f"to {schema.VERSION}). Upgrade runtumble to open it."
        )
    try:
        if (verdict := _pragma(connection, "integrity_check(1)")) != "ok":
            raise ValueError(verdict.splitlines()[-1])
        if version == 1:
            schema.view_format_1(connection)
        contents = _read_head(connection)
        contents.version = version
        needs = {name for settings, _ in contents.sittings for name in settings.get("needs", ())}
        if needs <= schema.FEATURES:
            _survey(connection, contents)
    except (ValueError, TypeError, AttributeError, struct.error) as error:
        raise _damaged(path, str(error)) from None
    if not needs <= schema.FEATURES:
        raise ValueError(
            f"The journal {path} is from a newer release of runtumble (it has "
            f"{', '.join(sorted(needs - schema.FEATURES))}). Upgrade runtumble to open it."
        )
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
    trials = []
    for *columns, checksum in connection.execute("SELECT * FROM trials ORDER BY number"):
        trials.append(TrialOut(*columns))
        if trials[-1].checksum != checksum:
            raise ValueError(f"trial {columns[0]} fails its checksum")
    return Contents(problem, sittings, series, trials)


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
        contents.rank = max(contents.rank, columns[17])
    for columns in connection.execute("SELECT * FROM priors"):
        if not format.is_intact(columns):
            raise ValueError(f"prior point {columns[0]} fails its checksum")
        contents.rank = max(contents.rank, columns[17])


def entries(
    connection: sqlite3.Connection,
    where: str = "1",
    *parameters: int | bytes,
    table: str = "evaluations",
    by_rank: bool = False,
) -> Iterator[Entry]:
    """The evaluations that meet a condition, in the order asked or in the order of their arrival."""
    query = f"SELECT * FROM {table} WHERE {where} ORDER BY {'rank' if by_rank else 'number'}"
    return map(format.from_columns, connection.execute(query, parameters))
