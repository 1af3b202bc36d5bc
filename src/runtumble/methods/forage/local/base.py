"""What the local searches have in common."""

from abc import ABC, abstractmethod

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.methods.forage.requests import Steps
from runtumble.methods.forage.views import Sample, SubspaceView, View


class LocalSearch(ABC):
    """A descent from one point of `whole`. It moves only the active reals, which are its `view`'s variables.

    Attributes
    ----------
    moving : ndarray of int
        Where those variables are in `whole`.
    here : Sample
        Where it is, in its own view.
    gains : list of float
        How much each iteration lowered the cost.
    done : bool
        Whether it has stopped, and `converged` whether that was at the bottom of a smooth bowl.
    """

    def __init__(self, whole: View, start: Sample) -> None:
        self.whole, self._start = whole, start.x
        self.moving = whole.active_reals(start.x)
        is_part = len(self.moving) < whole.dim
        self.view = SubspaceView(whole, self.moving, start) if is_part else whole
        self.here = start._replace(x=start.x[self.moving]) if is_part else start
        self.done, self.converged = start.cost > FEASIBLE_LIMIT or not self.view.dim, False
        self.gains: list[float] = []
        self.evaluations = 0

    @property
    def cost(self) -> float:
        return self.here.cost

    @property
    def sample(self) -> Sample:
        """Where it is, in all the variables."""
        x = self._start.copy()
        x[self.moving] = self.here.x
        return self.here._replace(x=x)

    @property
    def iterations(self) -> int:
        return len(self.gains)

    @property
    def opened(self) -> bool:
        """Whether it has made its first move."""
        return bool(self.gains)

    @property
    def flat(self) -> bool:
        """Whether it stopped on a plateau, which shows it no way down."""
        return not self.gains

    @property
    def leads(self) -> bool:
        """Whether it holds the best point. Only then is it worth evaluations that merely save time."""
        return self.here.cost <= self.whole.best.cost

    @abstractmethod
    def step(self) -> Steps: ...

    def restrict(self, seen: Observations) -> Observations:
        """Those of the whole view's observations that lie in its own."""
        return (
            self.view.restrict(seen)
            if isinstance(self.view, SubspaceView) and self.view is not self.whole
            else seen
        )

    def _with_integers(self, axes: Array) -> Array:
        """Axes in the reals, and one of length 1 for each other variable."""
        whole = np.eye(self.whole.dim)
        whole[np.ix_(self.moving, self.moving)] = axes
        return whole
