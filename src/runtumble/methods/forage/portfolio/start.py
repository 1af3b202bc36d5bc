"""The start: finding any point that has a value."""

import math

import numpy as np

from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, Move
from runtumble.engine.observations import Observations
from runtumble.methods.forage.bayesian.proposal import spread_point
from runtumble.methods.forage.method import Forage
from runtumble.methods.forage.portfolio.descent import NEAR
from runtumble.methods.forage.portfolio.portfolio import Portfolio
from runtumble.methods.forage.portfolio.rescaling import open_side_view
from runtumble.methods.forage.requests import Pipeline, Request
from runtumble.methods.forage.views import DerivedView, ObjectiveView, Sample, View, lowest

# While only constraints give guidance, one point in this many is random, in case they mislead.
_SAMPLE_EVERY = 4
_SPREAD_TRIES = 10


class Start:
    """Evaluates the given start, then samples the box. It follows the constraints if only they answer.

    The results of `pipeline` are left for the portfolio, since some arrive after it has taken over.
    """

    def __init__(self, view: ObjectiveView, options: Forage) -> None:
        self.view, self.options, self.pipeline = view, options, Pipeline(view)
        self.done, self.turns = False, 0
        self._feasibility: Portfolio | None = None

    def poll(self) -> Request | None:
        view, pipeline, start = self.view, self.pipeline, self.view.domain.start
        self.turns += 1
        if self.turns == 1:
            given = [] if start is None else [start]
            prior = view.prior()
            if prior is not None and (best := lowest(prior)).cost < min(view.best.cost, FAILED):
                # The best earlier point lies outside today's domain.
                given.append(view.canonical(view.clip(best.x[np.newaxis]))[0])
            if given:
                return pipeline.submit(np.array(given), Move.PLACE, canonical=True)
        if view.has_value and view.best.cost < math.inf:
            self.done = True
            return None
        if separation := view.root.context.separation:
            taken = [pipeline.pending(), *(each.x for each in view.archive.known())]
            point = spread_point(view, np.vstack(taken), separation, _SPREAD_TRIES)
            return pipeline.submit(view.sample(1) if point is None else point[np.newaxis], Move.PLACE)
        if start is not None and not view.spent:
            # Until the user's start has a result, spare workers look about it.
            local = open_side_view(view, Sample(start, math.inf)) or view
            centre = local.from_root(start[np.newaxis])
            points = local.clip(centre + NEAR * view.rng.standard_normal((view.workers.free, view.dim)))
            return pipeline.submit(view.clip(local.to_root(points)), Move.PLACE)
        for _, _, seen in pipeline.collect():
            self._follow_constraints(seen)
        if self._feasibility and self.turns % _SAMPLE_EVERY and (request := self._feasibility.poll()):
            return request
        return pipeline.submit(view.sample(view.workers.free), Move.DISPERSAL if view.spent else Move.PLACE)

    def _follow_constraints(self, seen: Observations) -> None:
        if self._feasibility is None:
            violation = ViolationView(self.view)
            violation.best = lowest(violation.translate(seen))
            if violation.best.cost < FAILED:
                self._feasibility = Portfolio(violation, self.options)


class ViolationView(DerivedView):
    """The highest level of any constraint, which leads to the feasible region and then into it."""

    def __init__(self, parent: View) -> None:
        super().__init__(parent, parent.best)
        self.is_equality, self.rules, self.noisy = np.zeros(0, dtype=bool), 0, False
        self.loss = None

    def settle(self, reason: str) -> None:
        """A value may yet turn up anywhere."""

    def _convert(self, seen: Observations) -> Observations:
        if seen.outputs is None or seen.outputs.shape[1] == 1:
            return Observations(seen.x, np.full(len(seen), FAILED))
        levels = seen.outputs[:, 1:].copy()
        equalities = slice(levels.shape[1] - seen.equalities, None)
        levels[:, equalities] = np.abs(levels[:, equalities])
        highest = levels.max(axis=1).clip(-FEASIBLE_LIMIT, FEASIBLE_LIMIT)
        return Observations(seen.x, np.nan_to_num(highest, nan=FAILED))
