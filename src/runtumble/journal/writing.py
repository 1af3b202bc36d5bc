"""A journal that is open for a run to add to."""

import itertools
import math
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from runtumble.engine.outcome import Evaluation, check_shape
from runtumble.engine.pending import Prior
from runtumble.journal import format, schema
from runtumble.journal.connection import has_log, open_to_write, open_with_log
from runtumble.journal.format import Entry, Series, TrialOut
from runtumble.journal.lock import Lock, log_kept_in_use
from runtumble.journal.problem import Description
from runtumble.journal.reading import Contents, entries, inspect, snapshot

# A commit survives the death of the process at once, but a power cut only when it has been flushed to the
# disk. That takes milliseconds, so it is done whenever this much of the objective's time is at stake.
_SECONDS_AT_STAKE = 5.0
_COLUMNS = ", ".join("?" * 22)


def _values(evaluation: Evaluation) -> str:
    return repr(evaluation.objectives or evaluation.value)


class Journal:
    """Makes the file or has `check` accept its problem, and begins a sitting. It held `contents`.

    The series in `unsaved` are saved with the next row, so a sitting that adds none leaves the run as it was.
    """

    def __init__(
        self, path: Path, problem: Description, settings: dict[str, Any], check: Callable[[Description], None]
    ) -> None:
        self.path = path
        with ExitStack() as undo:
            undo.callback(self._lock().release)
            found = self._check(check)
            self.is_new, self.contents = found is None, found or Contents(problem)
            if not path.exists():
                undo.callback(self._remove_if_empty)
            try:
                with closing(open_to_write(path)) as connection:
                    self._begin(connection, settings)
                self.connection = undo.enter_context(closing(open_with_log(path)))
                self._has_log, self._log_in_use = has_log(self.connection), undo.enter_context(ExitStack())
                if self._has_log:
                    self._log_in_use.enter_context(log_kept_in_use(path))
                # On macOS an ordinary flush stops at the drive's cache.
                self.connection.execute("PRAGMA fullfsync = ON")
                self._flush_commits(False)
            except sqlite3.Error as error:
                raise self._write_error(error) from None
            self._undo = undo.pop_all()
        self.count, self._shape, self._at_stake = self.contents.count, self.contents.shape, 0.0
        self.rank = self.contents.rank
        self.unsaved: list[Series] = []
        self.out = {trial.number for trial in self.contents.trials}
        highest, taken = self.count + len(self.contents.gaps), frozenset(self.out)
        unused = itertools.chain(self.contents.gaps, itertools.count(highest + 1))
        self.unused_numbers: Iterator[int] = (number for number in unused if number not in taken)

    def _lock(self) -> Lock:
        if not self.path.parent.is_dir():
            raise ValueError(f"The journal's folder {self.path.parent} does not exist.")
        try:
            return Lock(self.path)
        except BlockingIOError:
            raise ValueError(
                f"The journal {self.path} is in use by a live run. Let that end, or choose another journal."
            ) from None
        except OSError as error:
            raise self._write_error(error.strerror or error) from None

    def _check(self, check: Callable[[Description], None]) -> Contents | None:
        if not self.path.exists():
            return None
        with snapshot(self.path) as connection:
            found = inspect(self.path, connection)
        if found:
            check(found.problem)
        return found

    def _remove_if_empty(self) -> None:
        with suppress(OSError):
            if not self.path.stat().st_size:
                self.path.unlink()

    def _begin(self, connection: sqlite3.Connection, settings: dict[str, Any]) -> None:
        execute = connection.execute
        execute("BEGIN IMMEDIATE")
        if self.is_new:
            schema.create(connection)
            execute("INSERT INTO problem VALUES (?)", [format.seal(self.contents.problem)])
        elif self.contents.version == 1:
            schema.migrate_format_1(connection)
        self._sitting = execute(
            "INSERT INTO sittings (settings) VALUES (?)", [format.seal(settings)]
        ).lastrowid
        execute("COMMIT")

    def _flush_commits(self, on: bool) -> None:
        """A checkpoint flushes nothing while a reader holds it back, so the commit itself has to."""
        # With no log, a commit that is not flushed could let a power cut damage the file.
        self.connection.execute(f"PRAGMA synchronous = {'FULL' if on or not self._has_log else 'NORMAL'}")

    def add(self, entry: Entry) -> None:
        """Commit an evaluation, which is then no longer a trial that is out."""
        number, shape = entry.place.number, entry.evaluation.shape
        # Once stored, an evaluation of another shape would stop every later replay.
        check_shape(number, shape, self._shape)
        with self._transaction(math.inf if entry.seconds is None else entry.seconds):
            self.connection.execute(f"INSERT INTO evaluations VALUES ({_COLUMNS})", format.to_columns(entry))
            if number in self.out:
                self.connection.execute("DELETE FROM trials WHERE number = ?", [number])
        self.out.discard(number)
        self.count, self.rank, self._shape = self.count + 1, entry.rank, self._shape or shape

    def add_priors(self, priors: Sequence[Entry]) -> None:
        with self._transaction(math.inf):
            self.connection.executemany(
                f"INSERT INTO priors VALUES ({_COLUMNS})", map(format.to_columns, priors)
            )
        self.rank = priors[-1].rank

    def restate(self, problem: Description) -> None:
        """Replace the problem's description, which is sound only while no stored evaluation has a value."""
        with self._transaction(math.inf):
            self.connection.execute("UPDATE problem SET description = ?", [format.seal(problem)])
        self.contents.problem = problem

    def add_trials(self, trials: Sequence[TrialOut]) -> None:
        if rows := [(*each, each.checksum) for each in trials if each.number not in self.out]:
            with self._transaction(0.0):
                self.connection.executemany("INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            self.out.update(each.number for each in trials)

    def unknown(self, priors: Sequence[Prior]) -> list[Prior]:
        """Those that the journal does not have yet, as priors or as evaluations."""
        keys = [(format.point_of(each.row), _values(each.evaluation)) for each in priors]
        new = set(keys)
        for table in ("priors", "evaluations") if priors else ():
            new.difference_update(
                (each.point, _values(each.evaluation)) for each in entries(self.connection, table=table)
            )
        return [prior for prior, key in zip(priors, keys, strict=True) if key in new]

    @contextmanager
    def _transaction(self, seconds: float) -> Iterator[None]:
        """Commit all or nothing, with the unsaved series. It puts `seconds` more work at stake."""
        at_stake, connection = self._at_stake + seconds, self.connection
        try:
            if at_stake >= _SECONDS_AT_STAKE:
                self._flush_commits(True)
            connection.execute("BEGIN")
            with connection:
                for series in self.unsaved:
                    connection.execute("INSERT INTO series VALUES (?, ?, ?, ?, ?, ?)", series)
                yield
        except sqlite3.Error as error:
            raise self._write_error(error) from None
        self.unsaved, self._at_stake = [], at_stake
        if at_stake >= _SECONDS_AT_STAKE:
            self._checkpoint()

    def _checkpoint(self) -> None:
        self._at_stake = 0.0
        # If the main file has no room to grow, the log still holds everything.
        with suppress(sqlite3.Error):
            self._flush_commits(False)
            self.connection.execute("PRAGMA wal_checkpoint")

    def end(self, ending: dict[str, Any]) -> None:
        """Note how the sitting ended. No evaluation depends on it, so a full disk is let pass."""
        with suppress(sqlite3.Error):
            self._flush_commits(True)
            query = "UPDATE sittings SET ending = ? WHERE id = ?"
            self.connection.execute(query, (format.seal(ending), self._sitting))

    def close(self, *, remove: bool = False) -> None:
        """Fold the log into the file, so that it alone is the journal. A reader may prevent that for now."""
        with self._undo:
            self._checkpoint()
            self._log_in_use.close()
            with suppress(sqlite3.Error):
                self.connection.execute("PRAGMA busy_timeout = 500")
                self.connection.execute("PRAGMA journal_mode = DELETE")
            self.connection.close()
            if remove:
                with suppress(OSError):
                    self.path.unlink()

    def _write_error(self, cause: object) -> OSError:
        full = getattr(cause, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
        advice = " If the disk is full, make room, and the run will go on from there." if full else ""
        return OSError(f"The journal {self.path} cannot be written: {cause}.{advice}")
