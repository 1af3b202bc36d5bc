"""A journal as its readers see it: `load`, `show`, `export` and `report`."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from runtumble.engine.buffers import floats
from runtumble.engine.fitting.loss import Loss, named_loss
from runtumble.engine.method import Method
from runtumble.engine.plan import Keep, Plan
from runtumble.engine.result import Result, Status, Stop, build_result
from runtumble.engine.strategy import Context, Strategy
from runtumble.engine.tally import Tally
from runtumble.journal.format import Entry, estimate_of
from runtumble.journal.lock import is_held
from runtumble.journal.problem import directions_of, layout_of, space_of
from runtumble.journal.reading import Contents, PathLike, entries, inspect, locate, snapshot

_LIVE = Stop(Status.RUNNING, "The run is going on.")
_LEFT = Stop(Status.INTERRUPTED, "The run was left unfinished. Start it again and it will go on.")


@dataclass(frozen=True, kw_only=True)
class Sitting:
    """One call that worked on the journal. Times are Unix time; `ended` is None if it is live or killed."""

    started: float
    ended: float | None
    release: str
    workers: int
    function: str | None
    source: dict[str, Any]
    message: str | None


class Record:
    """A journal at one moment.

    Attributes
    ----------
    plan : Plan
        The variables, `x0`, direction and seed, with the limits of the latest sitting. Its method has a
        name and options, but cannot search.
    options, chosen
        The method's options, and the names of those that are not at their defaults.
    identity : dict
        The parts of a problem file, each as its text or a digest.
    constraints : list of dict
        The `lower` and `upper` limits of SciPy's constraints.
    description : dict
        The problem as it is stored.
    trials : list of TrialOut
        Those that were handed out and have not been told.
    sittings : list of Sitting
    count : int
        How many evaluations are stored.
    shape : tuple
        How many inequalities and equalities an evaluation has.
    live : bool
        Whether a run has the journal open.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection, contents: Contents, live: bool) -> None:
        self.path, self.live, self._connection, self._contents = path, live, connection, contents
        problem, (settings, self._ending) = contents.problem, contents.sittings[-1]
        self.plan = Plan(
            space=space_of(problem),
            x0=None if problem["x0"] is None else np.array(problem["x0"]),
            method=_method_named(problem["method"], problem["options"]),
            **{name: problem[name] for name in ("seed", "maximize", "noisy", "workers")},
            **{name: settings[name] for name in ("max_evals", "max_time", "target", "keep")},
            patience=settings.get("patience"),
            constraint_tol=settings.get("constraint_tol"),
            asynchronous=bool(contents.series and contents.series[-1].asynchronous),
            loss=_loss(problem, settings),
            directions=directions_of(problem, settings["source"].get("objectives", ())),
        )
        self.options, self.chosen, self.identity = problem["options"], problem["chosen"], problem["identity"]
        self.description, self.constraints, self.trials = problem, problem["constraints"], contents.trials
        self.sittings = [_sitting(*each) for each in contents.sittings]
        self.count, self.shape = contents.count, contents.shape or (0, 0)

    def entries(self) -> Iterator[Entry]:
        """Every stored evaluation, in the order counted: as asked, or if asynchronous as they arrived."""
        return self._judged(_counted(self._connection, self._contents))

    def priors(self) -> Iterator[Entry]:
        """The earlier evaluations that the run was given."""
        return self._judged(entries(self._connection, table="priors"))

    def _judged(self, stored: Iterator[Entry]) -> Iterator[Entry]:
        if (tolerance := self.plan.constraint_tol) is None:
            return stored
        return (each._replace(evaluation=each.evaluation.within(tolerance)) for each in stored)

    def latest(self) -> Entry | None:
        """The evaluation that finished last."""
        return next(
            self._judged(entries(self._connection, "finished = (SELECT max(finished) FROM evaluations)")),
            None,
        )

    def result(self, keep: Keep | None = None) -> Result:
        """The result that the run returned, or has so far. `keep` overrides the run's own choice."""
        plan = replace(self.plan, keep=keep or self.plan.keep)
        return stored_result(self._connection, self._contents, plan, self._ending, self.live)


def _counted(connection: sqlite3.Connection, contents: Contents) -> Iterator[Entry]:
    layout = layout_of(contents.problem)
    for entry in entries(connection, by_rank=contents.by_rank):
        # Format 1 did not say which levels are which constraint's.
        if layout and entry.proposed is None:
            guess = replace(entry.evaluation, layout=layout)
            yield entry._replace(evaluation=guess) if min(guess.own_shape) >= 0 else entry
        else:
            yield entry


def stored_result(
    connection: sqlite3.Connection,
    contents: Contents,
    plan: Plan,
    ending: dict[str, Any] | None,
    live: bool = False,
) -> Result:
    # A batched run ends at the evaluation that reaches its target, whichever others had finished.
    cut = ending["nfev"] if ending and ending["status"] == Status.TARGET and not contents.by_rank else None
    counted = islice(_counted(connection, contents), cut)
    tally, nit = tally_up(plan, counted, entries(connection, "status != 'outside'", table="priors"))
    if ending is None:
        return build_result(plan, tally, nit, _LIVE if live else _LEFT)
    estimate = estimate_of(ending)
    estimate = estimate and replace(estimate, mean=estimate.mean.within(plan.constraint_tol))
    result = build_result(plan, tally, ending["nit"], None, estimate)
    result.update({name: ending[name] for name in ("message", "success", "status")})
    return result


@contextmanager
def open_record(path: PathLike) -> Iterator[Record]:
    """Read a journal, also a live one. Raises a `ValueError` that says why it cannot be read."""
    located = locate(path)
    if not located.exists():
        raise ValueError(f"There is no journal at {path}.")
    # Asked first, so that a run which ends meanwhile is seen with its ending, and not as killed.
    live = is_held(located)
    with snapshot(located, live=live) as connection:
        contents = inspect(located, connection)
        if contents is None:
            raise ValueError(f"The journal {path} is empty.")
        yield Record(located, connection, contents, live or is_held(located))


def tally_up(plan: Plan, stored: Iterator[Entry], priors: Iterable[Entry] = ()) -> tuple[Tally, int]:
    """What some evaluations amount to, and the latest batch among them."""
    tally, batch = Tally(plan), 0
    for entry in priors:
        tally.offer(entry.row, entry.evaluation)
    for entry in stored:
        if tally.add(floats(entry.row), entry.evaluation):
            tally.history.label(entry.place.bacterium, entry.place.move, entry.place.origin)
        batch = max(batch, entry.place.batch)
    return tally, batch


def _sitting(settings: dict[str, Any], ending: dict[str, Any] | None) -> Sitting:
    return Sitting(
        **{name: settings[name] for name in ("started", "release", "workers", "function", "source")},
        ended=ending["ended"] if ending else None,
        message=ending["message"] if ending else None,
    )


def _loss(problem: dict[str, Any], settings: dict[str, Any]) -> Loss | None:
    if "loss" not in problem:
        return None
    return Loss(named_loss(problem["loss"]), problem["f_scale"], settings["absolute_sigma"])


def _method_named(stored_name: str, options: dict[str, Any]) -> Method:
    """The method may be one that this release does not have."""

    class Named(Method):
        name = stored_name

        def strategy(self, context: Context) -> Strategy:
            raise TypeError("A journal that is being read has only the name and options of its method.")

    method = Named()
    vars(method).update(options)
    return method
