"""Searching at the scale of the variables' own values, where the box is far wider than they are.

Bounds such as (0, 1e20) often stand for "positive", and say nothing of the scale.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.methods.forage.method import Forage
from runtumble.methods.forage.portfolio.descent import Descent, Descents
from runtumble.methods.forage.portfolio.scheduler import Search
from runtumble.methods.forage.requests import Steps, evaluate
from runtumble.methods.forage.views import FINE_GRAIN, DerivedView, Sample, View

# A variable is rescaled if that makes its home range at least this much narrower.
_NARROWER = 1e-3
# The same for a refinement, since a descent that has begun is slowed only by a finer scale.
_MUCH_NARROWER = 3e-5
# An open side's home range reaches this many times a variable's size from it, and is 10 units wide.
_REACH, _HALF_WIDTH = 2.0, 5.0
_FINEST_SCALE, _FAR_BOUND = 1e-305, 1e100
_NEW_SCALE = math.log(100)
# Each refinement gains about eight digits. A minimum at exactly 0 would take them without end.
_MOST_REFINEMENTS, _MOST_DECADES = 6, 30
# Tuned.
_START_SHARE, _REFINEMENT_SHARE = 2.0, 1.0


class RescaledView(DerivedView):
    """The parent's coordinates are ``origin + scale * x``. The box is the same, but its home is narrower."""

    def __init__(self, parent: View, centre: Sample, scale: Array) -> None:
        rescaled = scale < 1
        self.origin, self.scale = np.where(rescaled, parent.clip(np.nan_to_num(parent.zero)), 0.0), scale
        self.limits = parent.lower, parent.upper
        box = np.vstack([parent.box[:5] - self.origin, parent.box[5:]]) / scale
        box[:2] = np.where(np.abs(box[:2]) < _FAR_BOUND, box[:2], [[-math.inf], [math.inf]])
        x = self._from_parent(centre.x)
        box[2] = np.where(rescaled, np.maximum(x - _HALF_WIDTH, box[0]), box[2])
        box[3] = np.where(rescaled, np.minimum(x + _HALF_WIDTH, box[1]), box[3])
        super().__init__(parent, centre._replace(x=x), box)

    def resolution(self, point: Array) -> Array:
        return self.parent.resolution(self._to_parent(point)) / self.scale

    def _to_parent(self, points: Array) -> Array:
        return np.asarray(np.clip(self.origin + self.scale * points, *self.limits))

    def _from_parent(self, points: Array) -> Array:
        return (points - self.origin) / self.scale


def open_side_view(view: View, centre: Sample) -> RescaledView | None:
    """The scale that open sides would have had, max(|x|, 1), if that is much narrower than the box."""
    return _rescaled(view, centre, np.maximum(np.abs(centre.x - view.zero), view.unit))


def own_scale_view(view: View, centre: Sample) -> RescaledView | None:
    """The scale |x|, or 1 where x is 0, if that is much narrower than the box."""
    size = np.abs(centre.x - view.zero)
    return _rescaled(view, centre, np.where(size == 0, view.unit, size))


def _rescaled(view: View, centre: Sample, size: Array) -> RescaledView | None:
    # An integer stays fine enough to be searched as a rounded real.
    scale = np.maximum(_REACH / _HALF_WIDTH * size, np.maximum(2 * view.spacing / FINE_GRAIN, _FINEST_SCALE))
    narrow = scale < _NARROWER
    return RescaledView(view, centre, np.where(narrow, scale, 1.0)) if narrow.any() else None


class RescaledStart:
    """A portfolio for a scale that the user's start suggests. It begins once `after` has opened."""

    share = _START_SHARE

    def __init__(
        self, view: RescaledView, portfolio: Callable[[View], Search], after: Descent | None
    ) -> None:
        self.view, self.make_portfolio, self.after = view, portfolio, after
        self.portfolio: Search | None = None
        self._is_promising = True

    @property
    def best_cost(self) -> float:
        return self.view.best.cost

    @property
    def urgent(self) -> bool:
        return self.portfolio is None or (self.portfolio.urgent and self._is_promising)

    def run(self) -> Steps:
        while self.after is not None and not self.after.opened:
            yield None
        view, best = self.view, self.view.parent.best
        x = view.from_root(best.x)
        # Steps at the other scale may have shown that the start only stood for 0.
        self._is_promising = bool((np.abs(x - view.best.x) <= 2 * _HALF_WIDTH)[view.scale < 1].all())
        if self._is_promising:
            view.best = best._replace(x=x)
        self.portfolio = self.make_portfolio(self.view)
        if not self._is_promising:
            yield None
        yield from self.portfolio.run()


def rescaled_starts(view: View, first: Descent, portfolio: Callable[[View], Search]) -> list[Search]:
    """The scale of open sides is tried at once, and the start's own after the first steps at the box's."""
    wide, own = open_side_view(view, view.best), own_scale_view(view, view.best)
    searches: list[Search] = [] if wide is None else [RescaledStart(wide, portfolio, None)]
    if own is not None and (wide is None or (own.scale < _NARROWER * wide.scale).any()):
        searches.append(RescaledStart(own, portfolio, first))
    return searches


class Refinement:
    """Descends again from a best point that is so near 0 that the box's scale may have hidden the minimum."""

    share, urgent = _REFINEMENT_SHARE, False

    def __init__(self, view: View, options: Forage, descents: Descents) -> None:
        self.view, self.options, self.descents = view, options, descents
        self.descent: Descent | None = None

    @property
    def best_cost(self) -> float:
        return self.descent.best_cost if self.descent else math.inf

    def run(self) -> Steps:
        view, checked, scale = self.view, None, np.ones(self.view.dim)
        for _ in range(_MOST_REFINEMENTS):
            while (
                view.best is checked
                or self.descents.latest.urgent
                or not self._is_due(checked := view.best, scale)
            ):
                yield None
            for k in np.flatnonzero(view.best.x == view.zero).tolist():
                yield from self._scan(k)
            if (finer := own_scale_view(view, view.best)) is not None:
                self.descent, scale = Descent(finer, self.options), finer.scale
                yield from self.descent.run()
                if self.descent.rugged and view.best is checked:
                    return

    def _is_due(self, best: Sample, last_scale: Array) -> bool:
        finer = own_scale_view(self.view, best)
        if finer is None or np.abs(np.log(finer.scale) - np.log(last_scale)).max() < _NEW_SCALE:
            return False
        # In an ordinary box, a point that is merely near 0 is no sign of a finer scale.
        return bool((np.fmin(finer.scale, self.view.unit)[finer.scale < 1] < _MUCH_NARROWER).any())

    def _scan(self, k: int) -> Steps:
        """A variable that is 0 shows no scale, so try each decade between the user's 1 and the box."""
        view = self.view
        if view.unit[k] < _NARROWER:
            sizes = np.geomspace(view.unit[k], 0.1, min(round(-math.log10(view.unit[k])), _MOST_DECADES))
            places = view.zero[k] + np.append(sizes, -sizes)
            places = places[(view.lower[k] <= places) & (places <= view.upper[k])]
            points = np.tile(view.best.x, (len(places), 1))
            points[:, k] = places
            yield from evaluate(view, points)
