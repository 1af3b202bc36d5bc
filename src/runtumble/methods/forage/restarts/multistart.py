"""Multistart: local searches from random points."""

from __future__ import annotations

from collections import deque
from statistics import median
from typing import TYPE_CHECKING

from runtumble.methods.forage.cma.search import WIDE
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.requests import Returns
from runtumble.methods.forage.restarts.base import LocalRestarts
from runtumble.methods.forage.restarts.cma import IPOPRestarts
from runtumble.methods.forage.views import View

if TYPE_CHECKING:
    from runtumble.methods.forage.portfolio.descent import Descents

# All tuned. A search starts from the best of this many random points per variable.
_SAMPLES, _MOST_SAMPLES, _FIRST_STEP = 2, 100, 1.0
_REMEMBERED = 30
# The share is (least + wins × w + others × o) (1 + boost × o): see `_share`.
_LEAST, _WINS, _OTHERS, _BOOST = 0.04, 2.0, 0.3, 3.0
_CONSTRAINED_SHARE = 0.28


class Multistart(LocalRestarts):
    def __init__(self, view: View, cma: IPOPRestarts, descents: Descents) -> None:
        super().__init__(view)
        self.cma, self.descents = cma, descents
        self.results: deque[float] = deque(maxlen=_REMEMBERED)
        self.share = 1.0

    def _share(self) -> float:
        """High by the share w of searches that end as low as CMA-ES does, which then follows no trend.

        Higher still if the first descent was smooth, and yet a share o of them end in other basins than the
        best.
        """
        if self.view.constrained:
            return _CONSTRAINED_SHARE
        descent, low = self.descents.latest, self.view.best.cost
        results, bar = [descent.best_cost, *self.results], median(self.cma.results or [self.cma.best_cost])
        bar, low = bar + 1e-9 * abs(bar), low + 1e-9 * abs(low)
        wins = sum([each <= bar for each in results]) / (len(results) + 1)
        others = (
            min((1 + sum([each > low for each in results])) / len(results), 1.0) if descent.smooth else 0.0
        )
        return (_LEAST + _WINS * wins + _OTHERS * others) * (1 + _BOOST * others)

    def _start(self) -> Returns[LocalSearch]:
        view, self.share = self.view, self._share()
        if view.constrained:
            # The best of several points would be the most feasible, which says little of its basin.
            return self._search_from_best_of(view.sample(1), WIDE)
        return self._search_from_best_of(
            view.sample(1 + min(_SAMPLES * view.dim, _MOST_SAMPLES)), _FIRST_STEP
        )

    def _finish(self, attempt: LocalSearch, record: float) -> None:
        self.results.append(attempt.cost)
