"""The front door for those who evaluate the points themselves."""

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from time import monotonic
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from runtumble import methods
from runtumble.engine.buffers import Array
from runtumble.engine.checks import brief, suggests_keywords, whole
from runtumble.engine.constraints import ConstraintsLike
from runtumble.engine.loop import Loop
from runtumble.engine.method import Method
from runtumble.engine.outcome import Evaluation, Outcome, as_numbers
from runtumble.engine.pending import Prior
from runtumble.engine.plan import Keep, Plan, RngLike
from runtumble.engine.recorder import Recorder
from runtumble.engine.result import Result
from runtumble.engine.space import BoundsLike, PointLike
from runtumble.engine.tradeoff.directions import FEWEST_OBJECTIVES, MOST_OBJECTIVES, Directions, is_several
from runtumble.evaluation.evaluator import Evaluator
from runtumble.optimize import make_plan
from runtumble.prior import PriorLike, read_priors
from runtumble.prior.points import NoPlaceError, in_domain, row_of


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
    bounds, x0, prior, method, constraints, integrality, noisy, keep, rng
        As for `minimize`.
    max_evals, max_time, target, patience, constraint_tol
        Likewise.
    maximize : bool or sequence of bool
        Seek the highest value. A flag for each of several objectives asks for their trade-off, as `pareto`
        finds it. So does telling several numbers, if no single one was told before.
    asynchronous : bool
        Hand out trials whenever they are asked for, whichever others are still out.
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
        prior: PriorLike | None = None,
        method: str | Method = methods._DEFAULT,
        constraints: ConstraintsLike = (),
        integrality: ArrayLike | None = None,
        maximize: bool | Sequence[bool] = False,
        max_evals: int | None = None,
        max_time: float | None = None,
        target: float | None = None,
        patience: int | None = None,
        constraint_tol: float | None = None,
        noisy: bool = False,
        asynchronous: bool = False,
        journal: str | PathLike[str] | None = None,
        keep: Keep = "improvements",
        rng: RngLike | None = None,
    ) -> None:
        plan = make_plan(
            bounds,
            x0,
            integrality,
            method,
            constraints,
            rng,
            grids={},
            asynchronous=asynchronous,
            maximize=not is_several(maximize) and bool(maximize),
            directions=Directions.read(maximize) if is_several(maximize) else None,
            noisy=noisy,
            max_evals=max_evals,
            max_time=max_time,
            target=target,
            patience=patience,
            constraint_tol=constraint_tol,
            keep=keep,
        )
        priors = read_priors(prior, plan)
        if journal is None:
            self._recorder = Recorder(Loop(plan, counts_all=True), priors)
        else:
            self._recorder = _resume(journal, plan, priors, seed_given=rng is not None)
        self._plan = replace(plan, directions=self._recorder.loop.plan.directions)
        self._evaluator = _evaluator(self._plan)
        self._lock = threading.RLock()
        self._asked_at: dict[int, float] = {}
        try:
            self._recorder.begin()
            # The failures so far, while it is still open whether there is one objective or several.
            is_open = not (self._plan.directions or self._recorder.has_values())
            self._failed: list[Prior] | None = [] if is_open else None
            # A new search is not asked yet, so that its first points can allow for those that are added.
            if self._recorder.loop.committed:
                self._move_on()
        except BaseException as error:
            self._recorder.close(error)
            raise

    @property
    def done(self) -> bool:
        """Whether the run has stopped. Trials that are still out may be told all the same."""
        with self._lock:
            self._check_clock()
            self._move_on()
            return self._recorder.loop.stopped is not None

    @property
    def result(self) -> Result:
        """The result of all that has been told so far, as `minimize` returns it."""
        with self._lock:
            self._check_clock()
            return self._recorder.result()

    def ask(self, limit: int | None = None) -> list[Trial]:
        """The points of the current batch that have not been handed out, or at most `limit` of them.

        The list is empty while the next batch waits for trials that are still out, and when the run is done.
        An asynchronous optimizer gives `limit` trials while its budget lasts; with no `limit`, enough to
        have the method's `width` out.
        """
        most = math.inf if limit is None else whole("limit", limit, at_least=1)
        with self._lock:
            if self.done:
                return []
            loop, numbers = self._recorder.loop, list[int]()
            if limit is None and loop.asynchronous:
                most = loop.plan.width - len(self._asked_at)
            try:
                while len(numbers) < most and (number := loop.take()) is not None:
                    numbers.append(number)
                self._recorder.save_trials(numbers)
            except BaseException:
                loop.take_back(numbers)
                raise
            self._asked_at.update(dict.fromkeys(numbers, monotonic()))
            rows = {number: loop.waiting[number].row for number in numbers}
        return [Trial(number, loop.plan.space.present(row), row.tobytes()) for number, row in rows.items()]

    def tell(self, trial: Trial, value: ArrayLike | Outcome | Exception) -> None:
        """Give a trial's value or objectives, in any order. NaN or an exception says that it failed.

        If the journal cannot be written, this raises `OSError`, and the trial can be told again.
        """
        if not isinstance(trial, Trial):
            raise TypeError(f"tell needs a Trial that ask returned, not {brief(trial)}.")
        with self._lock:
            self._move_on()
            if self._is_waiting(trial):
                self._allow_for(value)
            recorder, row = self._recorder, np.frombuffer(trial._row).copy()
            if self._is_waiting(trial):
                evaluation, asked_at = self._read(value, row), self._asked_at.get(trial.number)
                recorder.save(trial.number, evaluation, None if asked_at is None else monotonic() - asked_at)
                self._asked_at.pop(trial.number, None)
                self._note(Prior(row, evaluation, True))
                recorder.loop.tell(trial.number, evaluation)
            elif recorder.loop.plan.space.contains(row) and recorder.may_have_lost(row):
                self._add(row, value)
            elif trial.number not in recorder.loop.waiting and trial.number <= recorder.loop.last_number:
                raise ValueError(f"Trial {trial.number} has already been told.")
            else:
                raise ValueError(f"Trial {trial.number} was not handed out by this optimizer.")
            self._move_on()

    def add(self, x: PointLike, value: ArrayLike | Outcome | Exception) -> None:
        """Give the value at a point of your own. It counts as an evaluation, and the search learns from it.

        A point outside the bounds, or one that breaks a kept constraint, only teaches, as a `prior` does.
        """
        with self._lock:
            try:
                row = row_of(x, self._plan.space, "add")
            except NoPlaceError as error:
                raise ValueError(f"The point {brief(x)} cannot be added: {error}.") from None
            self._allow_for(value)
            if in_domain([row], self._plan)[0]:
                self._add(row, value)
            else:
                self._recorder.add_priors(priors := read_priors([(x, value)], self._plan))
                self._note(priors[0])
            self._recorder.save_ending()

    def close(self) -> None:
        """Let another process have the journal, as also happens when the run or the program ends."""
        with self._lock:
            self._recorder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "An Optimizer cannot be pickled or copied. To go on with it later, give it a journal."
        )

    def _add(self, row: Array, value: ArrayLike | Outcome | Exception) -> None:
        self._recorder.add(row, evaluation := self._read(value, row))
        self._note(Prior(row, evaluation, True))

    def _note(self, told: Prior) -> None:
        if told.evaluation.fault is None:
            self._failed = None
        elif self._failed is not None:
            self._failed.append(told)

    def _allow_for(self, value: object) -> None:
        """Become a trade-off if the first value is several numbers. Nothing has been learnt before it."""
        if self._failed is None:
            return
        numbers = as_numbers(value.value if isinstance(value, Outcome) else value)
        if numbers is not None and numbers.ndim == 1 and FEWEST_OBJECTIVES <= len(numbers) <= MOST_OBJECTIVES:
            plan = _as_trade_off(self._plan)
            self._recorder = self._recorder.as_trade_off(plan, sorted(self._asked_at), self._failed)
            self._plan, self._evaluator, self._failed = plan, _evaluator(plan), None

    def _read(self, value: ArrayLike | Outcome | Exception, row: Array) -> Evaluation:
        if isinstance(value, Exception):
            return self._evaluator.failure_at(row, value)
        return self._evaluator.with_constraints(value, row)

    def _check_clock(self) -> None:
        if self._recorder.loop.stopped is None:
            self._recorder.loop.check_clock()
            self._recorder.save_ending()

    def _move_on(self) -> None:
        """Find out whether the run has ended. While trials are out, the strategy is asked only by `ask`."""
        loop = self._recorder.loop
        if not (loop.asynchronous and self._asked_at):
            loop.prepare()
        if loop.stopped is not None and (self._asked_at or self._recorder.expects_trials):
            self._recorder.save_ending()
        elif loop.stopped is not None:
            self._recorder.close()

    def _is_waiting(self, trial: Trial) -> bool:
        pending = self._recorder.loop.waiting.get(trial.number)
        # With a journal, the trial may come from an earlier process.
        was_asked = self._recorder.durable or trial.number in self._asked_at
        return pending is not None and pending.row.tobytes() == trial._row and was_asked


def _evaluator(plan: Plan) -> Evaluator:
    """Only its constraints are ever called."""
    return Evaluator(fun=float, space=plan.space, constraints=plan.constraints, directions=plan.directions)


def _as_trade_off(plan: Plan) -> Plan:
    return replace(plan, directions=Directions((plan.maximize,)))


def _resume(journal: str | PathLike[str], plan: Plan, priors: Sequence[Prior], seed_given: bool) -> Recorder:
    from runtumble.journal.differences import OtherProblemError
    from runtumble.journal.resume import resume

    try:
        return resume(journal, plan, fun=None, priors=priors, seed_given=seed_given, counts_all=True)
    except OtherProblemError:
        # The same arguments may have made an optimizer that became a trade-off.
        if plan.directions is None and all(each.evaluation.fault for each in priors):
            with suppress(ValueError):
                return _resume(journal, _as_trade_off(plan), priors, seed_given)
        raise
