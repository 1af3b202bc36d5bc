"""Among many local minima, following the trend of their values.

The trust region's Gaussian process is fitted to the minima alone, and its expected improvement says where
the next local search starts. This is smoothing by local minimisation.
"""

import math
from collections import deque
from collections.abc import Iterable
from statistics import median

import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.models.acquisition import Acquisition
from runtumble.methods.forage.models.local_model import LocalModel
from runtumble.methods.forage.requests import Request, Returns
from runtumble.methods.forage.restarts.base import LocalRestarts
from runtumble.methods.forage.restarts.multistart import Multistart
from runtumble.methods.forage.views import View

# All tuned. With more variables, too few minima can be found to show a trend.
MOST_MODELLED = 12
# A local search's first step is short, so that it stays in the basin where it starts.
_FIRST_STEP, _FIRST_SPREAD, _MOST_ITERATIONS = 0.05, 0.7, 12
# A minimum is known well enough once a step gains less than this share, over dim, of its lag behind the best.
_ROUGHLY = 0.03
_SAME_PLACE = 0.02
# What a new lowest or a known minimum multiplies the radius by, and in two variables any other.
_GROWTH, _SHRINKAGE, _LARGEST_RADIUS = 1.5, 0.8, 10.0
# Minima in a row, per (variables + 2), that may fail to be lower before it begins elsewhere.
_PATIENCE = 3
_LEAST_SHARE, _SHARE, _POWER, _SMOOTHING, _TIRING, _RIVALRY = 0.02, 4.0, 4.0, 0.3, 0.3, 0.3


class MinimaModel(LocalRestarts):
    def __init__(self, view: View, rival: Multistart) -> None:
        super().__init__(view)
        self.rival, self.share = rival, 1.0
        self._recent: deque[float] = deque(maxlen=20)
        self._lowest, self._novelty, self._fruitless = math.inf, 1.0, 0.0
        self._begin(None)

    def _begin(self, centre: Array | None) -> None:
        self._centre, self.model = centre, LocalModel(self.view.dim)
        self.acquisition = Acquisition(self.model, self.view.box, self.view.root.stream)
        self.radius = _FIRST_SPREAD * math.sqrt(self.view.dim)
        self._minima, self._misses = np.empty((0, self.view.dim)), 0

    def _share(self) -> float:
        """High while it finds new minima, some about as low as the best, and random starts do not."""
        promise = self._novelty * (1 + self.rival.share) ** -_RIVALRY
        if len(self._recent) > 2 and self._lowest > self.view.best.cost:
            spread = median(self._recent) - self._lowest
            promise *= spread / (spread + (self._lowest - self.view.best.cost))
        return float(_LEAST_SHARE + _SHARE * promise**_POWER / (1 + _TIRING * self._fruitless))

    def _start(self) -> Returns[LocalSearch]:
        view, model, self.share = self.view, self.model, self._share()
        if len(self._minima) > view.dim and model.fit(0.0):
            pending = np.reshape([each.here.x for each in self.attempts], (-1, view.dim))
            if (points := self.acquisition.choose(self.radius, 1, pending)) is not None:
                return self._search_from_best_of(points, _FIRST_STEP)
        if self._centre is None:
            self._centre = view.best.x
        move = self.radius / math.sqrt(view.dim) * view.rng.standard_normal((1, view.dim))
        return self._search_from_best_of(
            view.clip((model.best if model.count else self._centre) + move), _FIRST_STEP
        )

    def _review(self, attempt: LocalSearch) -> Iterable[Request | None]:
        behind = attempt.cost - self.view.best.cost
        if behind > 0 and attempt.iterations > 1:
            attempt.done |= (
                attempt.iterations >= _MOST_ITERATIONS
                or attempt.gains[-1] < _ROUGHLY * behind / self.view.dim
            )
        return ()

    def _finish(self, attempt: LocalSearch, record: float) -> None:
        dim, (x, cost, _) = self.view.dim, attempt.sample
        known = bool((np.abs(self._minima - x).max(axis=1) < _SAME_PLACE).any())
        converged = sum(attempt.gains[-1:]) < 0.2 * sum(attempt.gains)
        self._novelty += _SMOOTHING * ((converged and not known) - self._novelty)
        self._fruitless = (
            self._fruitless / 2 if cost < record and not known else self._fruitless + 1 / (dim + 2)
        )
        lower = cost < self.model.best_cost and not known
        self._misses = 0 if lower else self._misses + 1
        if known or (lower and len(self._minima) > dim):
            self.radius = min(_GROWTH * self.radius, _LARGEST_RADIUS)
        elif len(self._minima) > dim:
            self.radius *= _SHRINKAGE ** (2 / dim)
        if cost <= FEASIBLE_LIMIT:
            self._recent.append(cost)
            self._lowest = min(self._lowest, cost)
            if not known:
                self.model.add(floats([x]), floats([cost]), True)
                self._minima = np.vstack([self._minima[-200:], x])
        if self._misses > _PATIENCE * (dim + 2):
            self._begin(self.view.sample(1)[0])
