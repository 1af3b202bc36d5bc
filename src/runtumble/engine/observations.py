"""What a strategy is told about evaluated points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation


@dataclass(slots=True, eq=False)
class Observations:
    """A block of n evaluated points. Blocks, not single points, keep a cheap objective's overhead low.

    Attributes
    ----------
    x : (n, dim)
        The points, in the domain's coordinates.
    cost : (n,)
        A finite total order, in the bands that `engine/dish.py` describes.
    outputs : (n, 1 + m) or None
        The objective, with the sign to minimise and not clipped; then the levels of the constraints that are
        not kept rules, inequalities first. An unknown entry is NaN, so a point whose objective failed
        may still have levels. None if the block has no levels and every cost says all there is to know.
    equalities : int
        How many of the last columns of `outputs` are equalities.
    residuals : (n, r) or None
        In a fit, unless no point of the block has any. A point that has none has NaN.
    objectives : (n, k) or None
        In a trade-off, unless no point of the block has any: each with the sign to minimise, or NaN. The
        cost and the outputs then speak of the first alone.
    numbers, evaluations
        For the engine's own strategies: the `nfev` at which each point was evaluated, and its `Evaluation`
        unless that is a plain value. Slicing and joining drop them.
    """

    x: Array
    cost: Array
    outputs: Array | None = None
    equalities: int = 0
    numbers: Sequence[int] = ()
    evaluations: Sequence[Evaluation | None] = ()
    residuals: Array | None = None
    objectives: Array | None = None

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: slice | list[int] | NDArray[Any]) -> Observations:
        outputs = None if self.outputs is None else self.outputs[rows]
        residuals = None if self.residuals is None else self.residuals[rows]
        objectives = None if self.objectives is None else self.objectives[rows]
        return Observations(
            self.x[rows], self.cost[rows], outputs, self.equalities, (), (), residuals, objectives
        )

    @staticmethod
    def join(blocks: list[Observations]) -> Observations:
        """One block of several. Rows that had no outputs, or fewer, get NaN."""
        if len(blocks) == 1:
            return blocks[0]
        x, cost = np.vstack([each.x for each in blocks]), np.concatenate([each.cost for each in blocks])
        sizes = [len(each.cost) for each in blocks]
        outputs = stacked([each.outputs for each in blocks], sizes)
        equalities = 0 if outputs is None else max(each.equalities for each in blocks)
        residuals = stacked([each.residuals for each in blocks], sizes)
        objectives = stacked([each.objectives for each in blocks], sizes)
        return Observations(x, cost, outputs, equalities, (), (), residuals, objectives)


def stacked(tables: Sequence[Array | None], sizes: Sequence[int]) -> Array | None:
    """One table of several that have so many rows each, with NaN where one is missing or narrow."""
    width = max([each.shape[-1] for each in tables if each is not None], default=0)
    if not width:
        return None
    whole, row = np.full((sum(sizes), width), np.nan), 0
    for table, size in zip(tables, sizes, strict=True):
        if table is not None:
            whole[row : row + size, : table.shape[-1]] = table
        row += size
    return whole
