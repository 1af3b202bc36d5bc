"""Keeping a journal under another name, to make way for the run that carries its work on."""

import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from runtumble.journal.connection import beside, open_to_write
from runtumble.journal.lock import Lock


def kept_journals(path: Path) -> dict[int, Path]:
    """The earlier journals of `beam.journal` are `beam.1.journal`, `beam.2.journal` and so on."""
    pattern = re.compile(rf"{re.escape(path.stem)}\.(\d{{1,9}}){re.escape(path.suffix)}", re.ASCII)
    return {int(found[1]): each for each in path.parent.iterdir() if (found := pattern.fullmatch(each.name))}


def keep_aside(path: Path, first: Callable[[Path], None]) -> Path:
    """Rename a journal in one step, so that a crash leaves it whole under one name or the other.

    `first` is told the new name once the journal is known not to be in use.
    """
    with _alone(path):
        kept = path.with_name(f"{path.stem}.{max(kept_journals(path), default=0) + 1}{path.suffix}")
        first(kept)
        return path.rename(kept)


def discard_empty(path: Path) -> None:
    """Remove a journal that the caller has found to hold no evaluation."""
    with _alone(path):
        path.unlink(missing_ok=True)


@contextmanager
def _alone(path: Path) -> Iterator[None]:
    """Lock the journal, and fold in the log that a kill leaves beside it with the latest evaluations."""
    file = path.resolve()
    try:
        lock = Lock(file)
    except BlockingIOError:
        raise ValueError(f"The journal {path} is in use by a live run. Let that end first.") from None
    try:
        if any(beside(file, suffix).exists() for suffix in ("wal", "journal")):
            with closing(open_to_write(file)) as connection:
                connection.execute("PRAGMA journal_mode = DELETE").fetchall()
        yield
    except sqlite3.Error as error:
        raise ValueError(f"The journal {path} cannot be moved now: {error}.") from None
    finally:
        lock.release()
