"""Basin hopping: local searches from the best point with some of its variables changed."""

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.methods.forage.cma.search import WIDE
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.requests import Returns
from runtumble.methods.forage.restarts.base import LocalRestarts
from runtumble.methods.forage.views import View

# All tuned. The points of a hop, the least share of its range that a variable moves, and the first steps
# after a hop and from the best point itself.
_POINTS, _LEAST_HOP, _FIRST_STEP, _POLISHING_STEP = 3, 0.03, 0.1, 0.02
_LEAST_SHARE, _DISCRETE_BOOST, _CONSTRAINED_SHARE = 0.03, 5.0, 0.42
# Under constraints a hop's length lies within this many decades below the longest.
_LONGEST_HOP, _DECADES = 1.5, 1.5
# The share of the search of neighbouring levels while some are untried, and afterwards.
_LEVELS_SHARE, _LEVELS_AGAIN_SHARE = 2.0, 0.35


class BasinHopping(LocalRestarts):
    """Redraws one variable at a time, which also changes a choice at will.

    Along an active constraint one variable cannot move alone, so there a random few take a Gaussian step.
    """

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._variables: list[int] = []
        self._polished = self._last_best = view.best.cost
        self._began = False

    @property
    def share(self) -> float:
        if self.view.constrained:
            return _CONSTRAINED_SHARE
        return (_LEAST_SHARE + self.success_rate**2) * (_DISCRETE_BOOST if self.view.discrete else 1)

    def _start(self) -> Returns[LocalSearch]:
        view, best = self.view, self.view.best
        if view.constrained:
            return (yield from self._search_from_best_of(*self._gaussian_hop()))
        if not self._began:
            self._began, self._polished = True, best.cost
        if best.cost < self._polished and best.cost == self._last_best:
            # A best point that has stood for a while may be a stray sample that nobody followed down.
            self._polished = best.cost
            return self._search_from(best, _POLISHING_STEP)
        self._last_best = best.cost
        return (yield from self._search_from_best_of(self._redrawn(), _FIRST_STEP))

    def _finish(self, attempt: LocalSearch, record: float) -> None:
        self._credit(record - attempt.cost > 1e-6 * sum(attempt.gains))
        self._polished = min(self._polished, attempt.cost)

    def _redrawn(self) -> Array:
        """Spread evenly over the rest of one variable's range, as if its ends were joined."""
        view = self.view
        self._variables = self._variables or view.rng.permutation(_active(view)).tolist()
        k = self._variables.pop()
        low, span = view.home_lower[k], view.home_upper[k] - view.home_lower[k]
        gap = max(view.grain[k] / 2, _LEAST_HOP * span)
        hops = gap + (span - 2 * gap) * (np.arange(_POINTS) + view.rng.random(_POINTS)) / _POINTS
        points = np.tile(view.best.x, (_POINTS, 1))
        points[:, k] = low + (view.best.x[k] - low + hops) % span
        return view.activated(points, view.best.x)

    def _gaussian_hop(self) -> tuple[Array, float]:
        view, rng = self.view, self.view.rng
        length = _LONGEST_HOP * 10 ** -rng.uniform(0, _DECADES)
        changed = np.less(rng.random(view.dim), rng.random() ** 2)
        changed[rng.integers(view.dim)] = True
        hop = changed * np.maximum(2 * length, view.grain) * rng.standard_normal((1, view.dim))
        return view.activated(
            np.where(changed & view.unordered, view.sample(1), view.clip(view.best.x + hop)), view.best.x
        ), length


def _active(view: View) -> list[int]:
    """The variables that matter at the best point, or all if none does."""
    return np.flatnonzero(view.active(view.best.x[np.newaxis])[0]).tolist() or list(range(view.dim))


class NeighbouringLevels(LocalRestarts):
    """Under constraints, another level of an integer or choice pays only once the reals are fitted to it."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._discrete = np.flatnonzero(view.grain)
        self._levels: Array | None = None
        self._untried: list[tuple[int, float]] = []
        self.share = _LEVELS_SHARE

    def _start(self) -> Returns[LocalSearch]:
        view = self.view
        levels = view.best.x[self._discrete]
        if self._levels is None or not np.array_equal(levels, self._levels):
            self._untried = self._neighbours()
            moved = np.flatnonzero(levels != (levels if self._levels is None else self._levels))
            if self._levels is not None and len(moved) == 1 and not view.unordered[self._discrete[moved[0]]]:
                # An integer that has just paid goes on the same way, twice as far.
                self._untried.append((self._discrete[moved[0]], (3 * levels - 2 * self._levels)[moved[0]]))
            self._levels = levels
        self.share = _LEVELS_SHARE if self._untried else _LEVELS_AGAIN_SHARE
        point = view.best.x.copy()
        k, level = (self._untried or self._neighbours()).pop()
        point[k] = level
        return self._search_from_best_of(view.activated(view.clip(point[np.newaxis]), view.best.x), WIDE)

    def _neighbours(self) -> list[tuple[int, float]]:
        """In random order: each integer's next level either way, and each choice's other options."""
        view, found = self.view, []
        for k in self._discrete.tolist():
            span = round((view.upper[k] - view.lower[k]) / view.grain[k]) if view.unordered[k] else 1
            places = [view.best.x[k] + step * view.grain[k] for step in range(-span, span + 1) if step]
            found += [(k, place) for place in places if view.lower[k] <= place <= view.upper[k]]
        return [found[at] for at in view.rng.permutation(len(found))]
