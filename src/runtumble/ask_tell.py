"""The front door for those who evaluate the points themselves."""

import math
import threading
from collections import deque
from dataclasses import dataclass, field
from os import PathLike
from time import monotonic
from typing import Any, NoReturn, Self

from numpy.typing import ArrayLike

from runtumble import methods
from runtumble._course import Course
from runtumble.engine.buffers import Array
from runtumble.engine.checks import brief, suggests_keywords, whole
from runtumble.engine.constraints import ConstraintsLike, read_constraints
from runtumble.engine.method import Method
from runtumble.engine.outcome import Evaluation, Outcome, failure
from runtumble.engine.plan import Keep, RngLike
from runtumble.engine.result import Result
from runtumble.engine.space import BoundsLike, PointLike
from runtumble.evaluation.objective import Objective
from runtumble.optimize import make_plan


@dataclass(frozen=True)
class Trial:
    """A point to evaluate: `x` is an array or a dict, and `number` counts a run's trials from 1."""

    number: int
    x: Any = field(compare=False)
    _row: bytes = field(repr=False)


class Optimizer:
    """A search that hands out points and is told their values. It makes the same run as `minimize`.

    Several threads may use it at once.

    Parameters
    ----------
    bounds, x0, method, constraints, integrality, max_evals, max_time, target, noisy, keep, rng
        As for `minimize`.
    maximize : bool
        Seek the highest value.
    journal : str or path, optional
        A file that keeps each value as it is told. An optimizer made later with the same arguments, in any
        process, goes on from there, and hands out again the trials that were not told.

    Examples
    --------
    >>> import runtumble as rt
    >>> optimizer = rt.Optimizer([(-5, 5)], max_evals=500, rng=1)
    >>> while not optimizer.done:
    ...     for trial in optimizer.ask():
    ...         optimizer.tell(trial, (trial.x[0] - 1) ** 2)
    >>> optimizer.result.fun < 0.01
    True
    """

    @suggests_keywords
    def __init__(
        self,
        bounds: BoundsLike | None = None,
        *,
        x0: PointLike | None = None,
        method: str | Method = methods._DEFAULT,
        constraints: ConstraintsLike = (),
        integrality: ArrayLike | None = None,
        maximize: bool = False,
        max_evals: int | None = None,
        max_time: float | None = None,
        target: float | None = None,
        noisy: bool = False,
        journal: str | PathLike[str] | None = None,
        keep: Keep = "improvements",
        rng: RngLike | None = None,
    ) -> None:
        plan = make_plan(
            bounds, x0, integrality, method, rng, maximize, max_evals, max_time, target, noisy, keep
        )
        limits = read_constraints(constraints, plan.space)
        # Only its constraints are ever called.
        self._objective = Objective(fun=float, space=plan.space, constraints=limits)
        if journal is None:
            self._course = Course(plan, counts_all=True)
        else:
            from runtumble.journal.resume import resume

            self._course = resume(
                journal, plan, fun=None, constraints=limits, seed_given=rng is not None, counts_all=True
            )
        self._lock = threading.RLock()
        self._unasked: deque[int] = deque()
        self._asked_at: dict[int, float] = {}
        try:
            self._move_on()
        except BaseException as error:
            self._course.close(error)
            raise

    @property
    def done(self) -> bool:
        """Whether the run has stopped. Trials that are still out may be told all the same."""
        with self._lock:
            self._check_clock()
            return self._course.run.stopped is not None

    @property
    def result(self) -> Result:
        """The result of all that has been told so far, as `minimize` returns it."""
        with self._lock:
            self._check_clock()
            return self._course.result()

    def ask(self, limit: int | None = None) -> list[Trial]:
        """The points of the current batch that have not been handed out, or at most `limit` of them.

        The list is empty while the next batch waits for trials that are still out, and when the run is done.
        """
        most = math.inf if limit is None else whole("limit", limit, at_least=1)
        trials: list[Trial] = []
        with self._lock:
            if self.done:
                return []
            while self._unasked and len(trials) < most:
                number = self._unasked.popleft()
                if (row := self._course.waiting.get(number)) is not None:
                    trials.append(Trial(number, self._objective.space.present(row), row.tobytes()))
                    self._asked_at[number] = monotonic()
        return trials

    def tell(self, trial: Trial, value: float | Outcome | Exception) -> None:
        """Give a trial's value, in any order. NaN or an exception says that it failed.

        If the journal cannot be written, this raises `OSError`, and the trial can be told again.
        """
        with self._lock:
            evaluation = self._read(value, self._row_of(trial))
            asked_at = self._asked_at.get(trial.number)
            self._course.save(trial.number, evaluation, None if asked_at is None else monotonic() - asked_at)
            self._asked_at.pop(trial.number, None)
            self._course.tell(trial.number, evaluation)
            self._move_on()

    def close(self) -> None:
        """Let another process have the journal, as also happens when the run or the program ends."""
        with self._lock:
            self._course.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "An Optimizer cannot be pickled or copied. To go on with it later, give it a journal."
        )

    def _read(self, value: float | Outcome | Exception, row: Array) -> Evaluation:
        if isinstance(value, Exception):
            return failure(value)
        return self._objective.read([value, *self._objective.call_constraints(row)], row)

    def _check_clock(self) -> None:
        if self._course.run.stopped is None:
            self._course.run.check_clock()
            self._course.save_ending()

    def _move_on(self) -> None:
        course = self._course
        if not course.waiting and course.advance():
            self._unasked = deque(course.waiting)
        elif course.waiting:
            course.save_ending()
        else:
            course.close()

    def _row_of(self, trial: Trial) -> Array:
        if not isinstance(trial, Trial):
            raise TypeError(f"tell needs a Trial that ask returned, not {brief(trial)}.")
        course = self._course
        row = course.waiting.get(trial.number)
        # With a journal, the trial may come from an earlier process.
        if (
            row is not None
            and row.tobytes() == trial._row
            and (course.durable or trial.number in self._asked_at)
        ):
            return row
        if row is None and trial.number <= course.last_number:
            raise ValueError(f"Trial {trial.number} has already been told.")
        raise ValueError(f"Trial {trial.number} was not handed out by this optimizer.")
