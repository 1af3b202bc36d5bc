"""A result as the plots read it. Nothing here takes longer for a longer history."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.result import Background, Result, best_value, is_trade_off
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice

Entries: TypeAlias = NDArray[Any]
#: A variable's name or its position.
Key: TypeAlias = str | int

MOST_POINTS = 10_000
_MOST_NUMBERS = 10**6


class Trace:
    """The history of a run, with what is needed to make sense of it."""

    def __init__(self, result: Result) -> None:
        if not has_trace(result):
            kind = "a result that has no history" if isinstance(result, Result) else type(result).__name__
            raise TypeError(f"A plot needs the result of minimize, maximize or load, not {kind}.")
        if is_trade_off(result):
            raise TypeError("This plot is of one objective. Draw a trade-off with runtumble.views.front.")
        self.result, self.value = result, best_value(result)
        self.background: Background = vars(result)["_background"]
        self.space: Space = self.background.space
        self.sign = -1.0 if self.background.maximize else 1.0
        self.history: Entries = np.asarray(result.history)
        self.improvements: Entries = np.asarray(self.background.improvements)
        self.free = [index for index, each in enumerate(self.space.variables) if each.low < each.high]

    @classmethod
    def whole(cls, result: Result) -> "Trace":
        """For plots that follow moves. Entry k of the history is then evaluation k + 1."""
        trace = cls(result)
        if len(trace.history) != result.nfev:
            raise ValueError(
                f"This plot needs every evaluation, and the history has {len(trace.history):,} of "
                f'{result.nfev:,}. Give keep="all" to minimize, or to load.'
            )
        return trace

    @property
    def best(self) -> Array | None:
        """The row of the result's point, if it has one."""
        return self.background.row if math.isfinite(self.value) else None

    def index(self, key: Key) -> int:
        labels = self.space.labels
        if isinstance(key, str):
            if key not in labels:
                raise ValueError(checks.unknown("variable", key, labels))
            return labels.index(key)
        if checks.whole("A variable's position", key, at_least=0) >= len(labels):
            raise ValueError(f"There is no variable {key}: they count from 0 to {len(labels) - 1}.")
        return int(key)

    def sample(self, most: int | None = None) -> Entries:
        return self.history[places(len(self.history), most or most_points(self.space))]

    def column(self, entries: Entries, index: int) -> Array:
        """One variable's values as numbers, a choice by its position. An inactive one is at its default."""
        x = entries["x"]
        values = x[x.dtype.names[index]] if x.dtype.names else x[:, index]
        numbers, active = np.full(len(values), self.space.defaults[index]), self.active(entries, index)
        numbers[active] = self._numbers(index, values[active])
        return numbers

    def active(self, entries: Entries, index: int) -> NDArray[np.bool_]:
        if not self.space.variables[index].when:
            return np.ones(len(entries), dtype=bool)
        values = entries["x"][self.space.labels[index]]
        return np.array([not (isinstance(each, float) and math.isnan(each)) for each in values], dtype=bool)

    def rows(self, entries: Entries) -> Array:
        if self.space.names is None:
            return np.array(entries["x"])
        return np.column_stack([self.column(entries, index) for index in range(len(self.space))])

    def _numbers(self, index: int, values: Sequence[Any] | NDArray[Any]) -> Array:
        variable = self.space.variables[index]
        if not isinstance(variable, Choice):
            return np.array(values, dtype=np.float64)
        # By identity first, since choices such as arrays cannot be compared.
        known = {id(choice): place for place, choice in enumerate(variable.choices)}
        found = [known[id(each)] if id(each) in known else variable.choices.index(each) for each in values]
        return np.array(found, dtype=np.float64)


def most_points(space: Space) -> int:
    """How many points a plot takes. With hundreds of variables, fewer."""
    return min(MOST_POINTS, _MOST_NUMBERS // len(space) + 1)


def places(count: int, most: int) -> NDArray[np.intp]:
    """At most so many places in a history: all of its start, where most happens, then a spread."""
    if count <= most:
        return np.arange(count)
    edges = np.linspace(most // 4, count, most - most // 4 + 1).astype(np.intp)
    # An even stride could fall in step with the colony, and show one bacterium only.
    spread = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    return np.concatenate([np.arange(most // 4), spread])


def has_trace(result: object) -> bool:
    return isinstance(result, Result) and "_background" in vars(result)
