"""What a fit remembers of its evaluations: those about as good as the best, and the best one's neighbours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT
from runtumble.engine.domain import Domain
from runtumble.engine.fitting.differences import Differences, responses, sizes_at
from runtumble.engine.observations import Observations
from runtumble.engine.outcome import Evaluation

#: A fit is about as good as the best if its chi-square is within this much: two standard errors.
ABOUT_AS_GOOD = 4.0
_MOST_FITS = 24
# Exact fits cannot be compared by their own costs, so this share of the first costs counts as nothing.
_NOTHING = 1e-12
# Tuned. The most useful distance of a neighbour, in units of each variable's size.
_USEFUL = 3e-3


class Seen(NamedTuple):
    """One evaluation that has residuals. The last `equalities` of its `responses` are equalities."""

    x: Array
    cost: float
    responses: Array
    equalities: int
    evaluation: Evaluation


class GoodFits:
    """`fits` are spread out: when there are too many, the worse of the two closest is dropped."""

    def __init__(self, domain: Domain, absolute_sigma: bool) -> None:
        self._domain, self._absolute_sigma = domain, absolute_sigma
        self.best: Seen | None = None
        self.fits: list[Seen] = []
        self._neighbours: list[Seen] = []
        self._first_costs: list[float] = []
        self._limit = math.inf

    def watch(self, seen: Observations, favourite: Array | None, inside: bool = True) -> None:
        """The fit at `favourite` is kept. Points that are not `inside` the domain are only neighbours."""
        if seen.residuals is None:
            return
        rows = zip(seen.x, seen.cost.tolist(), responses(seen), seen.evaluations, strict=True)
        for x, cost, row, evaluation in rows:
            if cost < FAILED and evaluation is not None and evaluation.residuals is not None:
                # A copy, so that one row does not keep its whole block alive.
                self._neighbours.append(each := Seen(x, cost, row.copy(), seen.equalities, evaluation))
                if inside:
                    self._offer(each, favourite)
            if len(self._neighbours) > 8 * (self._domain.dim + 3):
                self._thin_neighbours(favourite)

    def nearest(self, x: Array) -> Seen:
        size = sizes_at(self._domain, x)
        return min(self.fits, key=lambda each: np.abs((each.x - x) / size).max(initial=0.0))

    def rough_differences(self, centre: Seen) -> Differences:
        """Differences that cost nothing. A far point errs by its curvature, and a near one by its noise."""
        assert centre.evaluation.residuals is not None
        found = Differences(self._domain, centre.x, len(centre.evaluation.residuals))
        held = self._domain.scaling.integer
        others = [
            each
            for each in self._neighbours
            if (each.x == centre.x)[held].all() and each.responses.shape == centre.responses.shape
        ]
        steps = found.steps_to(np.reshape([each.x for each in others], (len(others), self._domain.dim)))
        lengths = np.linalg.norm(steps, axis=1)
        changes = [each.responses - centre.responses for each in others]
        signals = np.array([np.linalg.norm(each[: found.count]) for each in changes])
        if lengths.any():
            slope = float(np.median(signals[lengths > 0] / lengths[lengths > 0]))
            for step, change, length, signal in zip(steps, changes, lengths, signals, strict=True):
                found.add(step, change, (signal * length + slope * (length**2 + _USEFUL**2)) / 10)
        return found

    def _offer(self, new: Seen, favourite: Array | None) -> None:
        if len(self._first_costs) < 2 * (self._domain.dim + 1):
            self._first_costs.append(new.evaluation.value)
        if self.best is None or new.cost < self.best.cost:
            self.best, dof = new, max(len(new.responses) - self._domain.dim, 1)
            variance = max(2 * new.cost / dof, self._absolute_sigma)
            nothing = _NOTHING * sorted(self._first_costs)[len(self._first_costs) // 2]
            self._limit = new.cost + (ABOUT_AS_GOOD * variance / 2 + nothing) * (new.cost <= FEASIBLE_LIMIT)
            self.fits = [each for each in self.fits if each.cost <= self._limit]
        if new.cost <= self._limit:
            self.fits.append(new)
        if len(self.fits) >= 2 * _MOST_FITS:
            self._thin_fits(favourite)

    def _thin_fits(self, favourite: Array | None) -> None:
        assert self.best is not None
        kept = self.best if favourite is None else self.nearest(favourite)
        fits = sorted(self.fits, key=lambda each: (each is not kept, each is not self.best, each.cost))
        points = np.array([each.x for each in fits]) / sizes_at(self._domain, self.best.x)
        gaps = np.abs(points[:, np.newaxis] - points).max(axis=2, initial=0.0)
        # Each fit's distance from the nearest better one.
        gaps[np.triu_indices(len(fits))] = math.inf
        isolation = gaps.min(axis=1)
        isolation[:2] = math.inf
        self.fits = [fits[k] for k in np.argsort(-isolation, kind="stable")[:_MOST_FITS]]

    def _thin_neighbours(self, favourite: Array | None) -> None:
        neighbours = self._neighbours
        centre = favourite if favourite is not None else (self.best or neighbours[-1]).x
        steps = (np.array([each.x for each in neighbours]) - centre) / sizes_at(self._domain, centre)
        misfit = np.abs(np.log(np.maximum(np.linalg.norm(steps, axis=1), 1e-300) / _USEFUL))
        # The latest may be the neighbours of the next best point.
        misfit[-2 * (self._domain.dim + 1) :] = 0.0
        kept = np.sort(misfit.argsort(kind="stable")[: 3 * len(neighbours) // 4])
        self._neighbours = [neighbours[k] for k in kept]
