"""A trade-off's front in the user's names and units, for the terminal, the report and the notebook alike."""

import copy
import itertools
import math
import numbers
from dataclasses import dataclass, replace

import numpy as np

from runtumble.analysis.sample import searched
from runtumble.analysis.terms import DIGITS, Terms, value_of
from runtumble.common.wording import shown
from runtumble.engine.buffers import Array
from runtumble.engine.result import Result, background_of
from runtumble.engine.tradeoff.front import Front
from runtumble.engine.tradeoff.geometry import spread_subset, volume
from runtumble.journal.record import Record

ABOUT_THE_KNEE = (
    "The knee is the design that gives up least in all, with each objective's loss counted as a share of its "
    "range on the front."
)
NO_KNEE = "The front has no knee: no design is a clearly better bargain than its ends."
_MARKS = 20


@dataclass(frozen=True)
class Objective:
    """`best` and `worst` are indices of designs."""

    name: str
    unit: str
    maximize: bool
    best: int
    worst: int

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


class FrontSummary:
    """Designs are numbered from 1 for the reader, in the result's order.

    With no feasible point, `feasible` is false and the only design, if any, is the least violating.
    """

    def __init__(self, result: Result, terms: Terms) -> None:
        background = background_of(result)
        assert background.directions is not None
        self.result, self.terms, self.designs = result, terms, background.designs
        self.feasible = bool(self.designs) and not self.designs[0].evaluation.violation
        count = result.fun.shape[1]
        self.costs: Array = result.fun * background.directions.signs(count)
        self.names = background.directions.labels(count)
        self.objectives = [
            Objective(name, terms.unit(name), flag, int(column.argmin()), int(column.argmax()))
            for name, flag, column in zip(
                self.names, background.directions.flags(count), self.costs.T, strict=True
            )
            if self.designs
        ]
        # Enough digits to tell the designs apart, where the range is narrow for its size.
        self._digits = list(map(_digits, result.fun.T))

    def __len__(self) -> int:
        return len(self.designs)

    def sample(self, most: int) -> list[int]:
        """About so many designs, spread out, with the ends and the knee."""
        if len(self) <= most:
            return list(range(len(self)))
        return sorted({*spread_subset(self.costs, most - 1).tolist(), self.result.knee or 0})

    def remark(self, index: int) -> str:
        bests = [each.name for each in self.objectives if each.best == index and self._varies(each)]
        return ", ".join(["knee"] * (index == self.result.knee) + [f"best {name}" for name in bests])

    def values(self, index: int) -> list[str]:
        return list(map(shown, self.result.fun[index].tolist(), self._digits))

    def table(self, indices: list[int], most_columns: int) -> tuple[list[str], list[list[str]]]:
        """Headings, and for each design its number, objectives, variables and scalar outputs."""
        space, first = self.terms.space, self.designs[0].evaluation.extras or {}
        variables = [at for at in searched(space) if space.labels[at] not in self.names][:most_columns]
        outputs = [
            name for name, each in first.items() if isinstance(each, numbers.Real) and name not in self.names
        ][: most_columns - len(variables)]
        names = [*(space.labels[at] for at in variables), *map(str, outputs)]
        rows = []
        for index in indices:
            row, extras = self.designs[index].row, self.designs[index].evaluation.extras or {}
            x = space.present(row) if space.names else dict(zip(space.labels, row.tolist(), strict=True))
            rows.append(
                [
                    str(index + 1),
                    *self.values(index),
                    *(value_of(space.variables[at], x.get(space.labels[at], "")) for at in variables),
                    *(shown(extras.get(name, ""), DIGITS) for name in outputs),
                ]
            )
        return ["design", *(each.label for each in self.objectives), *map(self.terms.label, names)], rows

    def lacks_variables(self, most_columns: int) -> bool:
        return (
            sum(self.terms.space.labels[at] not in self.names for at in searched(self.terms.space))
            > most_columns
        )

    def _varies(self, objective: Objective) -> bool:
        return objective.best != objective.worst


def _digits(values: Array) -> int:
    size, span = np.abs(values).max(initial=0.0), np.ptp(values / 2) if len(values) else 0.0
    return min(DIGITS + max(math.floor(math.log10(size / 2 / span)) - 1, 0), 16) if span else DIGITS


def one_design(result: Result, index: int, objective: int = 0) -> Result:
    """A design of a trade-off, as the result of a run for one of its objectives would have it."""
    background, single = background_of(result), copy.copy(result)
    assert background.directions is not None
    _, row, evaluation = background.designs[index]
    del single["knee"]
    single.update({name: result[name][index] for name in ("x", "constr", "extras")})
    single.update(fun=evaluation.objectives[objective], maxcv=evaluation.maxcv)
    maximize = background.directions.flags(len(evaluation.objectives))[objective]
    vars(single)["_background"] = replace(
        background, row=row, best=evaluation, maximize=maximize, start=None, directions=None, designs=()
    )
    return single


def volume_curve(record: Record, front: FrontSummary) -> tuple[Array, Array]:
    """Some counts of evaluations from 0 on, and the hypervolume after each as a share of the last."""
    assert record.plan.directions is not None
    growing, marks = (
        Front(record.plan.directions),
        np.unique(np.linspace(0, record.count, _MARKS + 1).round()),
    )
    priors, entries, volumes = (each for each in record.priors() if not each.outside), record.entries(), []
    for count in np.diff(marks, prepend=0).astype(int).tolist():
        for entry in itertools.chain(priors, itertools.islice(entries, count)):
            if (
                entry.evaluation.shape == front.designs[0].evaluation.shape
                and entry.evaluation.missed_by is None
            ):
                growing.check(entry.evaluation)
                growing.add(0, entry.row, entry.evaluation)
        volumes.append(volume(growing.costs, front.costs) if len(growing) else 0.0)
    return marks, np.array(volumes) / (volumes[-1] or 1.0)
