"""The evaluations that searches may draw on, capped so that memory stays flat."""

from collections import deque

import numpy as np

from runtumble.engine.buffers import Indices
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.observations import Observations

_MOST_NUMBERS, _FEWEST_ROWS, _MOST_ROWS = 2**17, 64, 2000
_MOST_RESIDUALS = 2**22


class Archive:
    """`prior` holds what was added from outside the run, and `recent` the run's latest evaluations."""

    def __init__(self, dim: int) -> None:
        self.capacity = min(max(_MOST_NUMBERS // dim, _FEWEST_ROWS), _MOST_ROWS)
        self.prior: Observations | None = None
        self._blocks: deque[Observations] = deque()
        self._rows = 0

    def append(self, seen: Observations) -> None:
        self._allow_for_residuals(seen)
        self._blocks.append(seen)
        self._rows += len(seen.cost)
        while self._rows > self.capacity and self._blocks[0] is not seen:
            self._rows -= len(self._blocks.popleft().cost)

    def add_prior(self, seen: Observations) -> None:
        """Beyond the capacity, keep the lowest points and an even sample of the rest."""
        self._allow_for_residuals(seen)
        prior = seen if self.prior is None else Observations.join([self.prior, seen])
        if len(prior) > self.capacity:
            half = self.capacity // 2
            ranks = np.append(np.arange(half), np.linspace(half, len(prior) - 1, half).astype(np.intp))
            prior = prior[np.sort(_best_first(prior)[ranks])]
        self.prior = prior

    def _allow_for_residuals(self, seen: Observations) -> None:
        if seen.residuals is not None:
            self.capacity = min(self.capacity, max(_MOST_RESIDUALS // seen.residuals.shape[1], _FEWEST_ROWS))

    def select(self, latest: int, cost: float) -> list[Observations]:
        """The prior block, the blocks of the `latest` evaluations, and if need be one that has this cost."""
        blocks, has_cost = [], self.prior is not None and cost in self.prior.cost
        for block in reversed(self._blocks):
            if latest <= 0 and has_cost:
                break
            if latest > 0 or cost in block.cost:
                blocks.append(block)
                latest, has_cost = latest - len(block), has_cost or cost in block.cost
        return blocks if self.prior is None else [self.prior, *blocks]

    def recent(self, count: int = _MOST_ROWS) -> Observations:
        """The last `count` of the run's evaluations, or as many as it still holds. There must be one."""
        blocks: list[Observations] = []
        for block in reversed(self._blocks):
            blocks.append(block if len(block) <= count else block[-count:])
            if (count := count - len(block)) <= 0:
                break
        return Observations.join(blocks[::-1])

    def known(self) -> list[Observations]:
        """The prior and the recent evaluations, of which either may be missing."""
        return [each for each in (self.prior, self.recent() if self._blocks else None) if each is not None]


def _best_first(seen: Observations) -> Indices:
    """By cost. In a trade-off the front comes first, in no order of its own."""
    cost, feasible = seen.cost.copy(), np.flatnonzero(seen.cost <= FEASIBLE_LIMIT)
    if seen.objectives is not None and len(feasible):
        import moocore

        cost[feasible[moocore.is_nondominated(seen.objectives[feasible])]] = -np.inf
    return cost.argsort(kind="stable")
