"""One writer for each journal.

The lock is an open transaction on an empty database beside the journal. SQLite thereby supplies a lock that
works on every system, between threads too, and that ends with its process however that ends.
"""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from runtumble.journal.reading import uri

# Long enough to outlast a reader's look at the lock.
_SECONDS_TO_WAIT = 0.3


class Lock:
    """Held from its making to `release`. Raises `BlockingIOError` if someone else holds it."""

    def __init__(self, journal: Path) -> None:
        self._path = _beside(journal)
        while not self._acquire():
            pass

    def _acquire(self) -> bool:
        """False if the last holder removed the file meanwhile, since a lock on that would exclude nobody."""
        # Opening and closing a file that exists would drop every lock that this process has on it.
        with suppress(FileExistsError):
            self._path.touch(exist_ok=False)
        before = self._identity()
        self._connection = sqlite3.connect(
            self._path, timeout=_SECONDS_TO_WAIT, isolation_level=None, check_same_thread=False
        )
        try:
            self._connection.execute("PRAGMA journal_mode = OFF")
            self._connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._connection.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise BlockingIOError from None
            raise OSError(f"{self._path} cannot serve as the journal's lock: {error}.") from None
        if before is not None and before == self._identity():
            return True
        self._connection.close()
        return False

    def _identity(self) -> int | None:
        with suppress(FileNotFoundError):
            return self._path.stat().st_ino
        return None

    def release(self) -> None:
        # POSIX must remove the file while it is locked. Windows can only afterwards, if nobody has it open.
        removed = self._remove()
        self._connection.close()
        if not removed:
            self._remove()

    def _remove(self) -> bool:
        try:
            if not self._path.stat().st_size:
                self._path.unlink()
        except OSError:
            return False
        return True


def is_held(journal: Path) -> bool:
    try:
        with closing(sqlite3.connect(uri(_beside(journal), "mode=ro"), uri=True, timeout=0)) as probe:
            probe.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def _beside(journal: Path) -> Path:
    return journal.with_name(f"{journal.name}-lock")
