"""One writer for each journal.

The lock is on an empty file beside the journal. It works between threads too, and ends with its process
however that ends. SQLite can see it, so a reader asks SQLite whether it is held.

On POSIX, SQLite's own locks belong to the process, which loses them all when it closes any descriptor of the
file, as it does in copying the folder. The locks taken here belong to one descriptor instead.
"""

import io
import os
import sqlite3
import struct
import sys
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from runtumble.journal.connection import beside, uri

if sys.platform != "win32":
    import fcntl

# Long enough to outlast a reader's look at the lock.
_SECONDS_TO_WAIT = 0.3
# The bytes that a connection keeps locked, as (start, length): https://sqlite.org/walformat.html#locks
_DATABASE_IN_USE, _INDEX_IN_USE = (2**30 + 2, 510), (128, 1)

_open_files: weakref.WeakSet[io.FileIO] = weakref.WeakSet()


class Lock:
    """Held from its making to `release`. Raises `BlockingIOError` if someone else holds it."""

    def __init__(self, journal: Path) -> None:
        self._path = beside(journal, "lock")
        while not self._acquire():
            pass

    def _acquire(self) -> bool:
        """False if the last holder removed the file meanwhile, since a lock on that would exclude nobody."""
        with suppress(FileExistsError):
            self._path.touch(exist_ok=False)
        before = self._identity()
        self._holder = _take(self._path)
        if before is not None and before == self._identity():
            return True
        self._holder.close()
        return False

    def _identity(self) -> int | None:
        with suppress(FileNotFoundError):
            return self._path.stat().st_ino
        return None

    def release(self) -> None:
        # POSIX must remove the file while it is locked. Windows can only afterwards, if nobody has it open.
        removed = self._remove()
        self._holder.close()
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
        with closing(sqlite3.connect(uri(beside(journal, "lock"), "mode=ro"), uri=True, timeout=0)) as probe:
            probe.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


@contextmanager
def log_kept_in_use(journal: Path) -> Iterator[None]:
    """Double the locks by which SQLite knows that a log has a writer. Only Linux has a way to.

    Without them, another program that opened the journal would reset the index and delete the log.
    """
    with ExitStack() as stack:
        if sys.platform == "linux":
            for path, span in ((journal, _DATABASE_IN_USE), (beside(journal, "shm"), _INDEX_IN_USE)):
                with suppress(OSError):
                    _lock_range(stack.enter_context(_open(path, "r")), fcntl.F_RDLCK, *span)
        yield


def _open(path: Path, mode: str) -> io.FileIO:
    _open_files.add(file := io.FileIO(path, mode))
    return file


if sys.platform == "win32":

    def _take(path: Path) -> sqlite3.Connection:
        """Here SQLite's locks belong to their handle, so an open transaction serves."""
        connection = sqlite3.connect(
            path, timeout=_SECONDS_TO_WAIT, isolation_level=None, check_same_thread=False
        )
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            connection.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise BlockingIOError from None
            raise OSError(f"{path} cannot serve as the journal's lock: {error}") from None
        return connection

else:

    def _take(path: Path) -> io.FileIO:
        file, deadline = _open(path, "a"), time.monotonic() + _SECONDS_TO_WAIT
        while True:
            try:
                if sys.platform == "linux":
                    _lock_range(file, fcntl.F_WRLCK, 0, 0)
                else:
                    # On macOS and the BSDs this conflicts with SQLite's kind of lock. On Linux it does not.
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                if time.monotonic() > deadline:
                    file.close()
                    raise BlockingIOError from None
                time.sleep(0.01)
            except OSError as error:
                file.close()
                raise OSError(f"{path} cannot serve as the journal's lock: {error.strerror}") from None
            else:
                return file

    def _close_in_child() -> None:
        """A forked child shares the descriptors, and would keep the locks after the run had died."""
        for file in list(_open_files):
            file.close()

    os.register_at_fork(after_in_child=_close_in_child)

if sys.platform == "linux":

    def _lock_range(file: io.FileIO, kind: int, start: int, length: int) -> None:
        """An open file description lock: see fcntl(2). A length of 0 reaches past the end of any file."""
        fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi0q", kind, os.SEEK_SET, start, length, 0))
