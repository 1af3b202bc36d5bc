"""`--from`: starting from earlier evaluations, and what to say when a journal is refused."""

import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from runtumble.cli.console import say
from runtumble.cli.files import check_source
from runtumble.journal.differences import OtherProblemError
from runtumble.journal.keeping import discard_empty, keep_aside, kept_journals
from runtumble.journal.record import open_record
from runtumble.prior.sources import Earlier
from runtumble.problem import Problem
from runtumble.problem.earlier import carry_over, model_changes
from runtumble.problem.problem import folders_root

#: The key of a sitting's `source` that names the journal which made way for it.
CARRIED_FROM = "carried_from"


class Sources:
    """The files of `--from`. The run's own journal may be one of them, and is then handled apart."""

    def __init__(self, paths: Sequence[Path], journal: Path | None) -> None:
        self.journal, self.own, self._others = journal, None, []
        for path in dict.fromkeys(each.expanduser() for each in paths):
            if journal and _is_same_file(path, journal):
                self.own = journal
            else:
                check_source(path)
                self._others.append(path)

    def read_others(self, problem: Problem) -> list[Earlier]:
        return [each for path in self._others for each in _read(problem, path, must_fit=True)]

    def own_is_carried_on(self) -> bool:
        """Whether the own journal is itself the work of such a command, which may now be resuming it."""
        if self.own is None or _holds_nothing(self.own):
            return False
        with open_record(self.own) as record:
            return CARRIED_FROM in record.sittings[0].source

    def take_own(self, problem: Problem) -> tuple[list[Earlier], Path]:
        """Read the own journal and make way for a new one. Gives its rows, and where it now is."""
        assert self.own is not None
        own, kept = self.own, kept_journals(self.own)
        if kept and _holds_nothing(own):
            # An earlier attempt had moved it, and died before its rows were in the new journal.
            discard_empty(own)
            return _read(problem, kept[max(kept)], must_fit=False), kept[max(kept)]
        check_source(own)
        found = _read(problem, own, must_fit=False)
        aside = keep_aside(own, lambda new: _move_folders(own, new))
        say(f"That journal is now {aside}.")
        return found, aside


def refusal(error: OtherProblemError, problem: Problem, journal: Path) -> str:
    command = shlex.join(["runtumble", *sys.argv[1:], "--from", str(journal)])
    if model_changes(error.identity, problem):
        offer = "Its outputs are another model's. To keep it under another name and start anew, run:"
    else:
        offer = "To keep it under another name and carry its evaluations over to a new run:"
    return f"{error.refusal} Undo the change to continue that run. {offer}\n\n  {command}"


def _read(problem: Problem, path: Path, must_fit: bool) -> list[Earlier]:
    found, usage = carry_over(problem, path, must_fit=must_fit)
    say(str(usage))
    return found


def _is_same_file(one: Path, other: Path) -> bool:
    return one.resolve() == other.resolve() or (one.exists() and other.exists() and one.samefile(other))


def _holds_nothing(journal: Path) -> bool:
    if not journal.exists() or not journal.stat().st_size:
        return True
    with open_record(journal) as record:
        return not (record.live or record.count or any(record.priors()))


def _move_folders(journal: Path, kept: Path) -> None:
    with suppress(OSError):
        folders_root(journal).rename(folders_root(kept))
