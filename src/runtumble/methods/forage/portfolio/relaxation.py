"""Searching the objective alone, for as long as no constraint is active at the best point."""

import math
from collections.abc import Callable

import numpy as np

from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.methods.forage.portfolio.scheduler import Search
from runtumble.methods.forage.requests import Steps
from runtumble.methods.forage.restarts.cma import IPOPRestarts
from runtumble.methods.forage.views import DerivedView, Sample, View

# All tuned. A constraint is active if its level is within this share of its range over the box.
_ACTIVE = 1e-4
# Evaluations per (variables + 5) to wait: until then the best point may be inside only by chance.
_WAIT = 20
# Its share, and what is left of it once the lowest value that it knows is an infeasible one.
_SHARE, _INFEASIBLE_SHARE = 1.5, 0.2


class UnconstrainedView(DerivedView):
    """The objective's value, whatever the constraints say."""

    def __init__(self, parent: View) -> None:
        super().__init__(parent, Sample(parent.best.x, math.inf))
        self.is_equality, self.rules = np.zeros(0, dtype=bool), 0

    def _convert(self, seen: Observations) -> Observations:
        assert seen.outputs is not None
        return Observations(seen.x, np.nan_to_num(seen.outputs[:, 0], nan=FAILED))


class Relaxation:
    urgent, best_cost = False, math.inf

    def __init__(self, view: View, cma: IPOPRestarts, portfolio: Callable[[View], Search]) -> None:
        self.view, self.relaxed, self.cma, self.portfolio = view, UnconstrainedView(view), cma, portfolio

    @property
    def share(self) -> float:
        return _INFEASIBLE_SHARE if self.relaxed.best.cost < self.view.best.cost else _SHARE

    def run(self) -> Steps:
        view, relaxed, steps = self.view, self.relaxed, None
        while self.cma.survey is None:
            yield None
        levels, begins = self.cma.survey[:, 1:], view.spent + _WAIT * (view.dim + 5)
        margins = _ACTIVE * (np.fmax.reduce(levels) - np.fmin.reduce(levels))
        checked, active = None, True
        while True:
            if view.best is not checked:
                checked = view.best
                active = checked.cost > FEASIBLE_LIMIT or bool((checked.outputs[1:] > -margins).any())
            if active or view.spent < begins:
                yield None
                continue
            if view.best.cost < relaxed.best.cost:
                relaxed.best = Sample(view.best.x, view.best.cost)
            steps = steps or self.portfolio(relaxed).run()
            yield next(steps, None)
