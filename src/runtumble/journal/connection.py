"""Opening a journal's file with SQLite, also where its write-ahead log cannot work as usual.

The log (`-wal`) is indexed by a file (`-shm`) that every connection maps into memory. A read-only folder
cannot have that file, and some file systems cannot map it. See https://sqlite.org/wal.html, sections 5 and 8.
"""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

SECONDS_TO_WAIT = 60.0

_NO_INDEX = (
    sqlite3.SQLITE_IOERR_SHMOPEN,
    sqlite3.SQLITE_IOERR_SHMSIZE,
    sqlite3.SQLITE_IOERR_SHMLOCK,
    sqlite3.SQLITE_IOERR_SHMMAP,
)
# With this set before the first read, the index is in private memory, and no other connection is let in.
_ALONE = "PRAGMA locking_mode = EXCLUSIVE"


def beside(journal: Path, suffix: str) -> Path:
    return journal.with_name(f"{journal.name}-{suffix}")


def uri(path: Path, mode: str) -> str:
    """`Path.as_uri` would make a Windows share's server the host, which SQLite refuses."""
    return f"file:///{quote(os.fsencode(path.as_posix().removeprefix('/')), safe='/:')}?{mode}"


def connect(path: Path, mode: str, *first: str) -> sqlite3.Connection:
    """A connection that has run the `first` statements and then read the file."""
    connection = sqlite3.connect(
        uri(path, mode), timeout=SECONDS_TO_WAIT, isolation_level=None, check_same_thread=False, uri=True
    )
    try:
        for statement in (*first, "PRAGMA schema_version"):
            connection.execute(statement).fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def has_log(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal")


@contextmanager
def open_to_read(path: Path, *, live: bool) -> Iterator[sqlite3.Connection]:
    """A connection that changes nothing, and does not hold up a `live` run."""
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(closing(_connect_read_only(path)))
        except sqlite3.Error as error:
            code = error.sqlite_errorcode
            if code not in _NO_INDEX and code & 0xFF not in (
                sqlite3.SQLITE_CANTOPEN,
                sqlite3.SQLITE_READONLY,
            ):
                raise
            connection = stack.enter_context(_open_a_copy(path, error))
        if live and not has_log(connection):
            # With no log, the run could commit nothing for as long as this reader took.
            original, connection = connection, stack.enter_context(closing(sqlite3.connect("")))
            original.backup(connection)
        yield connection


def _connect_read_only(path: Path) -> sqlite3.Connection:
    try:
        return connect(path, "mode=ro")
    except sqlite3.Error as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:
            raise
    # A run was killed in the middle of a commit with no log, and only a writer can tidy up after that.
    connect(path, "mode=rw").close()
    return connect(path, "mode=ro")


@contextmanager
def _open_a_copy(path: Path, cause: sqlite3.Error) -> Iterator[sqlite3.Connection]:
    with ExitStack() as stack:
        try:
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="runtumble-")), "journal")
            shutil.copyfile(path, copy)
            for suffix in ("wal", "journal"):
                with suppress(FileNotFoundError):
                    shutil.copyfile(beside(path, suffix), beside(copy, suffix))
        except OSError:
            raise cause from None
        yield stack.enter_context(closing(connect(copy, "mode=rw", _ALONE)))


def open_to_write(path: Path) -> sqlite3.Connection:
    """Makes the file if there is none. A log that cannot be indexed here is first folded into the file."""
    try:
        return connect(path, "mode=rwc")
    except sqlite3.Error as error:
        if error.sqlite_errorcode not in _NO_INDEX:
            raise
    connect(path, "mode=rw", _ALONE, "PRAGMA journal_mode = DELETE").close()
    with suppress(OSError):
        beside(path, "shm").unlink()
    return connect(path, "mode=rw")


def open_with_log(path: Path) -> sqlite3.Connection:
    """With a log, a commit needs no flush to be safe, and readers hold nobody up. Does without if it must."""
    # The switch itself succeeds anywhere. Only the next read needs the index.
    with closing(open_to_write(path)) as connection:
        connection.execute("PRAGMA journal_mode = WAL").fetchall()
    return open_to_write(path)
