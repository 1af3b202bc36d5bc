"""The evaluations that the models use, in the unit cube. Memory does not grow with the journal."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice, Variable, search_order
from runtumble.journal.format import Entry
from runtumble.journal.record import Record

Rows = NDArray[np.intp]

_NUMBERS_AT_ONCE = 500_000
#: Points nearer than this to each other say nothing more than a slope.
SAME_PLACE = 3e-3
#: Differences over shorter steps than this are rounding error.
SHORTEST_STEP = 1e-10
# Beyond this the square of a value overflows.
_LARGEST = 1e150


@dataclass(frozen=True)
class Axis:
    """A searched variable. It is 0 at `low` and 1 at `high`, which on an open side is the furthest seen."""

    index: int
    variable: Variable
    low: float
    high: float

    @property
    def levels(self) -> int:
        """How many unordered choices it has, or 0."""
        variable = self.variable
        return len(variable.choices) if isinstance(variable, Choice) and not variable.ordered else 0

    @property
    def continuous(self) -> bool:
        return not self.variable.is_discrete

    def unit(self, values: Array) -> Array:
        if self.levels:
            return values
        if isinstance(self.variable, Choice):
            values = np.argsort(search_order(self.variable))[values.astype(np.intp)].astype(float)
        with np.errstate(all="ignore"):
            scale = np.log if self.variable.log else np.asarray
            low, high = scale(self.low) / 2, scale(self.high) / 2
            return np.asarray((scale(values) / 2 - low) / (high - low))

    def stretch(self, value: float) -> float:
        """The variable's change for a change of 1 on this axis, near `value`."""
        return value * math.log(self.high / self.low) if self.variable.log else self.high - self.low

    def is_near_bound(self, at: float, side: int, distance: float) -> bool:
        bound = self.variable.high if side > 0 else self.variable.low
        return self.continuous and math.isfinite(bound) and abs(at - (side > 0)) <= distance

    def spread(self, uniform: Array) -> Array:
        """Turn numbers that are uniform in [0, 1) into values all over this axis."""
        step = getattr(self.variable, "step", None) or 1
        if self.continuous or self.variable.log:
            return uniform
        return self.unit(self.low + step * np.floor(uniform * (round((self.high - self.low) / step) + 1)))


@dataclass(frozen=True)
class Sample:
    """Usable evaluations. `y` holds the objective, with its own sign, and then the constraints' levels.

    Row 0 is the best point.
    """

    axes: list[Axis]
    x: Array
    y: Array

    @property
    def levels(self) -> Rows:
        return np.array([axis.levels for axis in self.axes])

    def distances(self, point: Array) -> Array:
        gaps = self.x - point
        choices = self.levels > 0
        gaps[:, choices] = gaps[:, choices] != 0
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", gaps, gaps)))

    def take(self, rows: Rows) -> "Sample":
        return replace(self, x=self.x[rows], y=self.y[rows])

    def far_apart(self, most: int, gap: float) -> Rows:
        """Take the point furthest from those taken, until that is nearer than `gap`."""
        taken, nearest = [0], self.distances(self.x[0])
        while len(taken) < most and nearest.max() >= gap:
            taken.append(int(nearest.argmax()))
            nearest = np.minimum(nearest, self.distances(self.x[taken[-1]]))
        return np.array(taken)

    def near_best(self) -> Rows:
        """Some points at each decade of distance from the best one, with the same choices."""
        distances, choices = self.distances(self.x[0]), self.levels > 0
        alike = (self.x[:, choices] == self.x[0, choices]).all(axis=1) & (distances > SHORTEST_STEP)
        decades = np.floor(np.log10(np.maximum(distances, SHORTEST_STEP)))
        taken, most = [np.array([0])], 30 + 3 * len(self.axes)
        for decade in np.unique(decades[alike]):
            rows = np.flatnonzero(alike & (decades == decade))
            # Consecutive points keep a set of finite differences whole.
            taken += [rows[:most], rows[np.argsort(distances[rows])[: most // 2]]]
            # Few points leave a bound that is active, and only they show its slope.
            taken += [rows[moved][:2] for moved in (self.x[rows] != self.x[0]).T]
        return np.unique(np.concatenate(taken))


def model_size(dim: int) -> int:
    """How many points the global model takes."""
    return min(100 + 12 * dim, 500)


def read_sample(record: Record, best: Array, values: list[float], objective: int = 0) -> tuple[Sample, int]:
    """Gives the sample around the `best` row, which has these `values`, and how many it was drawn from.

    Of a trade-off it has the `objective` at this position.
    """
    axes = _axes(record, best)
    sample, count = _scaled(axes, best[None], np.array([values])), 0
    entries, size = _usable(record, len(values)), max(_NUMBERS_AT_ONCE // (len(best) + len(values)), 1000)
    while block := list(itertools.islice(entries, size)):
        if count:
            spread = sample.far_apart(2 * model_size(len(axes)), SAME_PLACE)
            sample = sample.take(np.union1d(spread, sample.near_best()))
        rows = np.array([each.row for each in block])
        more = _scaled(axes, rows, np.array([_values(each, objective) for each in block]))
        sample = Sample(axes, np.vstack([sample.x, more.x]), np.vstack([sample.y, more.y]))
        count += len(more.x)
    return sample, count


def _values(entry: Entry, objective: int = 0) -> tuple[float, ...]:
    seen = entry.evaluation
    return seen.objectives[objective] if objective else seen.value, *seen.inequalities, *seen.equalities


def _usable(record: Record, width: int) -> Iterator[Entry]:
    stored = itertools.chain(record.priors(), record.entries())
    return (each for each in stored if each.evaluation.fault is None and len(_values(each)) == width)


def _scaled(axes: list[Axis], rows: Array, y: Array) -> Sample:
    x = np.column_stack([axis.unit(rows[:, axis.index]) for axis in axes])
    y = np.clip(y, -_LARGEST, _LARGEST)
    # A prior point far outside today's ranges would only mislead.
    near = np.array([axis.levels > 0 for axis in axes]) | (np.abs(x - 0.5) <= 1)
    return Sample(axes, x[near.all(axis=1)], y[near.all(axis=1)])


def searched(space: Space) -> list[int]:
    return [index for index, each in enumerate(space.variables) if each.low < each.high]


def _axes(record: Record, best: Array) -> list[Axis]:
    space = record.plan.space
    bounds = np.array([(each.low, each.high) for each in space.variables], dtype=float).T
    lowest, highest = best, best
    for entry in record.entries() if np.isinf(bounds).any() else ():
        if entry.evaluation.fault is None:
            lowest, highest = np.minimum(lowest, entry.row), np.maximum(highest, entry.row)
    low, high = np.where(np.isinf(bounds), [lowest, highest], bounds)
    high = np.where(high > low, high, low + np.maximum(np.abs(low), 1))
    return [Axis(k, space.variables[k], float(low[k]), float(high[k])) for k in searched(space)]
