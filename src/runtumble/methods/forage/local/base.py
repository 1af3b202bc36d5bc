"""What a scout and a tracker have in common."""

from abc import ABC, abstractmethod

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Steps
from runtumble.methods.forage.views import SubspaceView, View


class LocalSearch(ABC):
    """One bacterium that descends from a point in the real variables, which are those of its `probe`.

    Attributes
    ----------
    best, best_cost
        Where it is, in all the variables of `whole`, and the cost there.
    gains : list of float
        How much each step lowered the cost.
    done : bool
        Whether it has stopped, and `converged` whether that was at the bottom of a smooth bowl.
    """

    def __init__(self, probe: View, start: Array, cost: float) -> None:
        self.whole, self.start = probe, start
        self.probe = SubspaceView(probe, probe.reals, start, cost) if probe.discrete else probe
        self.here, self.best_cost = start[probe.reals], cost
        self.done, self.converged = cost > FEASIBLE_LIMIT or not self.probe.dim, False
        self.gains: list[float] = []

    @property
    def best(self) -> Array:
        point = self.start.copy()
        point[self.whole.reals] = self.here
        return point

    @property
    def level(self) -> bool:
        """Whether it stopped on a plateau, which shows it no way down."""
        return not self.gains

    @abstractmethod
    def step(self) -> Steps: ...

    @abstractmethod
    def tumbles(self) -> Array:
        """Axes for a colony that goes on from here: the bowl that it believes it is in."""

    def _with_integers(self, axes: Array) -> Array:
        """Axes in the reals, and one of length 1 for each other variable."""
        whole = np.eye(self.whole.dim)
        whole[np.ix_(self.whole.reals, self.whole.reals)] = axes
        return whole
