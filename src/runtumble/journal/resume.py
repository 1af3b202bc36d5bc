"""The way in for a run that keeps a journal."""

import logging
import time
import weakref
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import runtumble
from runtumble.common.wording import counted
from runtumble.engine.base_loop import Watcher
from runtumble.engine.declared import declared_by
from runtumble.engine.pending import Prior
from runtumble.engine.plan import Plan
from runtumble.journal.differences import check_same
from runtumble.journal.problem import describe, describe_function
from runtumble.journal.reading import Contents, PathLike, locate
from runtumble.journal.recorder import JournalRecorder
from runtumble.journal.writing import Journal

_log = logging.getLogger("runtumble")

# Running a notebook's cell again makes a new optimizer while the old one still exists, so that one gives way.
_told_by_hand: weakref.WeakValueDictionary[Path, JournalRecorder] = weakref.WeakValueDictionary()


def resume(
    path: PathLike,
    plan: Plan,
    *,
    fun: Any,
    args: tuple[Any, ...] = (),
    priors: Sequence[Prior],
    seed_given: bool,
    after_batch: Watcher | None = None,
    on_tick: Watcher | None = None,
    counts_all: bool,
) -> JournalRecorder:
    """Open or make the journal at `path`. `fun` is None when the values are told by hand."""
    located, problem = locate(path), describe(plan, fun)
    settings = {
        "started": time.time(),
        "release": runtumble.__version__,
        "needs": ["residuals"] if plan.loss else ["objectives"] if plan.directions else [],
        "absolute_sigma": plan.loss is not None and plan.loss.absolute_sigma,
        **{name: getattr(plan, name) for name in ("max_evals", "max_time", "target", "keep", "workers")},
        **{name: getattr(plan, name) for name in ("patience", "constraint_tol")},
        **describe_function(fun, args),
    }
    check = partial(check_same, located, given=problem, seed_given=seed_given, fun=declared_by(fun))
    if (earlier := _told_by_hand.get(located)) and earlier.is_open:
        # A file that was deleted meanwhile is the user's way of starting anew.
        if located.exists():
            check(earlier.journal.contents.problem)
        earlier.close()
    journal = Journal(located, problem, settings, check)
    try:
        _point_out_changes(journal.contents, settings, plan)
        recorder = JournalRecorder(journal, plan, priors, after_batch, on_tick, counts_all)
    except BaseException:
        journal.close(remove=journal.is_new)
        raise
    if fun is None:
        _told_by_hand[located] = recorder
        weakref.finalize(recorder, journal.close)
    return recorder


def _point_out_changes(stored: Contents, settings: dict[str, Any], plan: Plan) -> None:
    if not stored.count:
        return
    before = stored.sittings[-1][0]
    both_have_functions = before["function"] and settings["function"]
    if (
        both_have_functions
        and not stored.problem["identity"]
        and before["fingerprint"] != settings["fingerprint"]
    ):
        _log.warning(
            "The function or its args have changed since the journal's %d evaluations were made. They are "
            "used all the same; if the values would now differ, choose another journal.",
            stored.count,
        )
    search = next(each for each in reversed(stored.series) if each.kind == "search")
    goes_on_in_batches = search.workers is not None and not (plan.asynchronous or search.asynchronous)
    first_workers = search.workers or 0
    if goes_on_in_batches and plan.workers > first_workers and getattr(plan.method, "width", 0) is None:
        _log.warning(
            "This run sizes its batches for the %s that it began with, so some of the %d may idle. "
            "To keep them all busy, make it asynchronous.",
            counted(first_workers, "worker"),
            plan.workers,
        )
