"""What the plots need of a `runtumble.lab.Comparison`, which lies above this package."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

from runtumble.engine import checks


@runtime_checkable
class Comparison(Protocol):
    @property
    def solvers(self) -> Sequence[str]: ...
    @property
    def problems(self) -> Sequence[str]: ...
    @property
    def seeds(self) -> Sequence[int]: ...
    @property
    def max_evals(self) -> Mapping[str, int]: ...
    @property
    def precision(self) -> float: ...
    @property
    def runs(self) -> Sequence[Any]: ...
    @property
    def summary(self) -> Sequence[Any]: ...
    @property
    def notes(self) -> Sequence[str]: ...
    def _tables(self) -> Sequence[Any]: ...


class Contest:
    """The runs on one problem. Their curves are errors, or else values that `sign` turns into costs."""

    def __init__(self, comparison: Comparison, problem: str) -> None:
        if problem not in comparison.problems:
            raise ValueError(checks.unknown("problem", problem, comparison.problems))
        self.runs = [run for run in comparison.runs if run.problem == problem]
        self.budget = comparison.max_evals[problem]
        rows = [row for row in comparison.summary if row.problem == problem]
        self.by_error = rows[0].measure == "error"
        rises = any(len(run.curve) and run.curve[-1] > run.curve[0] for run in self.runs)
        self.sign = -1.0 if rises or any(row.best > row.worst for row in rows) else 1.0

    def of(self, solver: str) -> list[Any]:
        return [run for run in self.runs if run.solver == solver]
