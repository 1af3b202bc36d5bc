"""The front door for those who evaluate the points themselves."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from runtumble import methods
from runtumble.engine.batch import Batch
from runtumble.engine.checks import suggests_keywords, whole
from runtumble.engine.constraints import ConstraintsLike, read_constraints
from runtumble.engine.loop import Run
from runtumble.engine.method import Method
from runtumble.engine.outcome import Outcome, failure
from runtumble.engine.plan import Keep, Plan, RngLike, read_seed
from runtumble.engine.result import Result
from runtumble.engine.space import BoundsLike, PointLike, read_space
from runtumble.evaluation.objective import Objective

__all__ = ["Optimizer", "Trial"]


@dataclass(frozen=True)
class Trial:
    """A point to evaluate: `x` is an array or a dict, and `number` counts a run's trials from 1."""

    number: int
    x: Any = field(compare=False)
    _row: bytes = field(repr=False)


class Optimizer:
    """A search that hands out points and is told their values. It makes the same run as `minimize`.

    Parameters
    ----------
    bounds, x0, method, constraints, integrality, max_evals, max_time, target, noisy, keep, rng
        As for `minimize`.
    maximize : bool
        Seek the highest value.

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
        keep: Keep = "improvements",
        rng: RngLike | None = None,
    ) -> None:
        space = read_space(bounds, x0, integrality)
        plan = Plan(
            space=space,
            x0=space.read_start(x0),
            method=methods.get(method),
            seed=read_seed(rng),
            maximize=bool(maximize),
            max_evals=max_evals,
            max_time=max_time,
            target=target,
            noisy=bool(noisy),
            keep=keep,
        )
        # Only its constraints are ever called.
        self._objective = Objective(fun=float, space=space, constraints=read_constraints(constraints, space))
        self._run = Run(plan)
        self._run.advance()
        self._batch, self._asked = Batch(self._run), 0
        self._open: dict[int, Trial] = {}

    @property
    def done(self) -> bool:
        """Whether the run has stopped. Trials that are still out may be told all the same."""
        self._run.check_clock()
        return self._run.stopped is not None

    @property
    def result(self) -> Result:
        """The result so far, as `minimize` returns it."""
        if self.done:
            self._batch.salvage()
        return self._run.result()

    def ask(self, limit: int | None = None) -> list[Trial]:
        """The points of the current batch that have not been handed out, or at most `limit` of them.

        The list is empty while the next batch waits for trials that are still out, and when the run is done.
        """
        rows = self._batch.rows[self._asked :][
            : limit if limit is None else whole("limit", limit, at_least=1)
        ]
        if self.done:
            return []
        first, present = self._batch.first + self._asked, self._run.plan.space.present
        trials = [Trial(first + at, present(row), row.tobytes()) for at, row in enumerate(rows)]
        self._asked += len(trials)
        self._open.update((trial.number, trial) for trial in trials)
        return trials

    def tell(self, trial: Trial, value: float | Outcome | Exception) -> None:
        """Give a trial's value, in any order. NaN or an exception says that it failed."""
        self._check_open(trial)
        index = trial.number - self._batch.first
        row = self._batch.rows[index]
        if isinstance(value, Exception):
            evaluation = failure(value)
        else:
            evaluation = self._objective.read([value, *self._objective.call_constraints(row)], row)
        del self._open[trial.number]
        self._batch.tell(index, evaluation)
        if self._batch.complete and self._run.advance():
            self._batch, self._asked = Batch(self._run), 0

    def _check_open(self, trial: Trial) -> None:
        if not isinstance(trial, Trial):
            raise TypeError(f"tell needs a Trial that ask returned, not {trial!r}.")
        if self._open.get(trial.number) == trial:
            return
        if trial.number not in self._open and trial.number < self._batch.first + self._asked:
            raise ValueError(f"Trial {trial.number} has already been told.")
        raise ValueError(f"Trial {trial.number} was not handed out by this optimizer.")
