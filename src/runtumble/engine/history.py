"""The points that a run remembers."""

from __future__ import annotations

import math
import numbers
import sys
from typing import Any

import numpy as np

from runtumble.engine.buffers import floats
from runtumble.engine.dataframe import Outputs
from runtumble.engine.outcome import Evaluation
from runtumble.engine.space import Space
from runtumble.engine.tradeoff.directions import MOST_OBJECTIVES

_COLUMNS = [
    ("nfev", np.int64),
    ("fun", np.float64),
    ("maxcv", np.float64),
    ("bacterium", np.int32),
    ("move", np.int8),
    ("origin", np.int64),
]
HEAD = len(_COLUMNS)
_MOST_NUMBERS = 2**18
_FEWEST_ENTRIES = 128
_MOST_LEVELS = 100
_SCALARS = (numbers.Number, np.generic, str)


class History:
    """A growing table. If `thinned`, it drops entries to stay within about 2 MB.

    `outputs` has the scalar extras and the levels of each entry, by its `nfev`. With `several` objectives,
    these follow the point in the table, and `fun` has a column for each.
    """

    def __init__(self, space: Space, thinned: bool, several: bool = False) -> None:
        self.space, self.several, self.objectives = space, several, 0
        width = HEAD + len(space) + (MOST_OBJECTIVES if several else 0)
        self.limit = max(_MOST_NUMBERS // width, _FEWEST_ENTRIES) if thinned else sys.maxsize
        self.table = np.empty((_FEWEST_ENTRIES, width))
        self.view = floats(self.table)
        self.count = 0
        self.outputs: Outputs = {}

    def add(self, nfev: int, fun: float, violation: float, row: memoryview[float]) -> int:
        if self.count == self.view.shape[0]:  # type: ignore[index]
            self._make_room()
        at = self.count
        self.view[at, 0], self.view[at, 1], self.view[at, 2] = nfev, fun, violation
        for k in range(len(row)):
            self.view[at, HEAD + k] = row[k]
        self.count += 1
        self.label(0, 0, 0)
        return at

    def label(self, bacterium: int, move: int, origin: int) -> None:
        """Say how the latest point was reached."""
        at = self.count - 1
        self.view[at, 3], self.view[at, 4], self.view[at, 5] = bacterium, move, origin

    def note(self, nfev: int, evaluation: Evaluation) -> None:
        """Keep the latest entry's levels and extras, but for arrays and other objects, which may be large."""
        if self.several:
            values = evaluation.objectives if evaluation.fault is None else ()
            self.objectives = max(self.objectives, len(values))
            self.table[self.count - 1, -MOST_OBJECTIVES:] = values + (math.nan,) * (
                MOST_OBJECTIVES - len(values)
            )
        scalars = {}
        for name, each in (evaluation.extras or {}).items():
            if isinstance(each, _SCALARS):
                scalars[name] = each
            elif isinstance(each, np.ndarray) and not each.ndim:
                scalars[name] = each.item()
        if len(evaluation.inequalities) + len(evaluation.equalities) <= _MOST_LEVELS:
            self.outputs[nfev] = scalars, evaluation.inequalities, evaluation.equalities
        else:
            self.outputs[nfev] = scalars, (), ()

    def copy(self) -> History:
        twin = History(self.space, self.limit < sys.maxsize, self.several)
        twin.table, twin.count, twin.objectives = self.table.copy(), self.count, self.objectives
        twin.view, twin.outputs = floats(twin.table), dict(self.outputs)
        return twin

    def _make_room(self) -> None:
        if self.count < self.limit:
            grown = np.empty((min(2 * self.count, self.limit), self.table.shape[1]))
            grown[: self.count] = self.table
            self.table, self.view = grown, floats(grown)
            return
        # Keep what a convergence plot shows, on a linear axis or a logarithmic one.
        nfev, last, marks = self.table[:, 0], self.table[self.count - 1, 0], self.limit // 4
        moments = np.concatenate([np.linspace(1, last, marks), np.geomspace(1, last, marks)])
        kept = np.unique(np.maximum(np.searchsorted(nfev, moments, side="right") - 1, 0))
        self.table[: len(kept)] = self.table[kept]
        self.count = len(kept)
        for number in self.outputs.keys() - set(self.table[: self.count, 0].tolist()):
            del self.outputs[number]

    def records(self) -> np.recarray[Any, Any]:
        table = self.table[: self.count]
        x = table[:, HEAD : HEAD + len(self.space)]
        named = self.space.present_columns(x) if self.space.names else {}
        x_type = [(name, column.dtype) for name, column in named.items()] or (np.float64, (len(self.space),))
        types: dict[str, Any] = dict(_COLUMNS)
        columns = dict(zip(types, table.T, strict=False))
        if self.several:
            types["fun"] = np.float64, (self.objectives,)
            columns["fun"] = table[:, -MOST_OBJECTIVES:][:, : self.objectives]
        records = np.empty(self.count, dtype=[*types.items(), ("x", x_type)])
        for name, column in columns.items():
            records[name] = column
        for name, column in named.items():
            records["x"][name] = column
        if not named:
            records["x"] = x
        return records.view(np.recarray)
