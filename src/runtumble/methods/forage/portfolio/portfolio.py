"""The searches that work on one view, side by side."""

from __future__ import annotations

import dataclasses

from runtumble.engine.observations import Observations
from runtumble.methods.forage.bayesian.search import BayesianSearch
from runtumble.methods.forage.cma.recommendation import FeasibleRecommendation
from runtumble.methods.forage.decomposition.coordinate_search import CoordinateSearch
from runtumble.methods.forage.decomposition.grouping import GroupSearch
from runtumble.methods.forage.fitting.basins import Averaging, FitRestarts, Verdict
from runtumble.methods.forage.method import Forage
from runtumble.methods.forage.portfolio.descent import MOST_GLOBAL, Descents
from runtumble.methods.forage.portfolio.relaxation import Relaxation
from runtumble.methods.forage.portfolio.rescaling import Refinement, open_side_view, rescaled_starts
from runtumble.methods.forage.portfolio.scheduler import Scheduler, Search
from runtumble.methods.forage.requests import Pipeline, Request, Steps
from runtumble.methods.forage.restarts.basin_hopping import BasinHopping, NeighbouringLevels
from runtumble.methods.forage.restarts.cma import IPOPRestarts, LocalCMARestarts
from runtumble.methods.forage.restarts.minima_model import MOST_MODELLED, MinimaModel
from runtumble.methods.forage.restarts.multistart import Multistart
from runtumble.methods.forage.views import View


class Portfolio:
    """Starts from the view's best point. It is a `Search` itself, so a subproblem can have one of its own.

    `opening` has points that were requested before, whose results are of use to the first descent.
    """

    share = 1.0

    def __init__(self, view: View, options: Forage, opening: Pipeline | None = None) -> None:
        self.is_equality, self.options = view.is_equality, options
        has_start = view is view.root and view.root.domain.start is not None
        if view.noisy and view.loss is None and has_start and not view.root.context.separation:
            # Through noise the searches of two scales could not be compared.
            view = open_side_view(view, view.best) or view
        self.view, self.scheduler = view, Scheduler(view)
        self.descents = Descents(view, self.scheduler, options, opening)
        for search in self._searches():
            self.scheduler.join(search)

    @property
    def best_cost(self) -> float:
        return self.view.best.cost

    @property
    def urgent(self) -> bool:
        return bool(self.scheduler.urgent)

    @property
    def done(self) -> bool:
        return not (self.scheduler.urgent or self.scheduler.others)

    def poll(self) -> Request | None:
        return self.scheduler.poll()

    def run(self) -> Steps:
        while not self.done:
            yield self.scheduler.poll()

    def add(self, seen: Observations, is_best: bool) -> None:
        """Take evaluations from outside the run, one of which may have become the best point."""
        if is_best and not (self.view.noisy or self.view.root.context.separation):
            self.descents.restart()
        else:
            self.descents.latest.learn(seen, may_be_best=False)

    def _searches(self) -> list[Search]:
        """The urgent ones run in this order. The others start when a worker is first left for them."""
        view, options, descents = self.view, self.options, self.descents
        if view.root.context.separation:
            # Every other search would put points close together.
            return [BayesianSearch(view, descents)]
        cma = IPOPRestarts(view, options, descents)
        if view.loss is not None and options.scout:
            return self._fit_searches(cma)
        if view.noisy:
            # Differences and sums of single costs mean nothing here.
            return [cma, FeasibleRecommendation(view, cma)] if len(view.is_equality) > view.rules else [cma]

        searches: list[Search] = []
        if view is view.root and view.root.domain.start is not None:
            searches += rescaled_starts(view, descents.latest, self._subportfolio)
        coordinates = CoordinateSearch(view, descents) if options.cooperate and not view.constrained else None
        searches += filter(None, [coordinates])
        if view is view.root and options.memory and options.disperse and view.dim <= MOST_GLOBAL:
            bayesian = BayesianSearch(view, descents)
            searches.insert(0 if bayesian.leads else len(searches), bayesian)
        searches += [descents.latest, cma]
        if not options.disperse:
            return searches

        if options.scout:
            multistart = Multistart(view, cma, descents)
            searches += [multistart, BasinHopping(view)]
            if view is view.root:
                searches.append(Refinement(view, options, descents))
            if view.constrained and view.discrete:
                searches.append(NeighbouringLevels(view))
            if options.memory and not (view.constrained or view.discrete) and view.dim <= MOST_MODELLED:
                searches.append(MinimaModel(view, multistart))
        if not view.constrained:
            searches.append(LocalCMARestarts(view, cma))
        elif not view.is_equality.any():
            searches.append(Relaxation(view, cma, self._subportfolio))
        if coordinates is not None and view.dim > 2:
            searches.append(GroupSearch(view, cma, coordinates, self._group_portfolio))
        return searches

    def _fit_searches(self, cma: IPOPRestarts) -> list[Search]:
        """Gauss-Newton finds each variable's scale itself. CMA-ES is for residuals that are not smooth."""
        view, restarts, goes_on = self.view, FitRestarts(self.view), self.options.disperse
        searches: list[Search] = [self.descents.latest, Verdict(view, self.descents, restarts, goes_on)]
        if goes_on:
            searches += [restarts, Averaging(restarts) if view.noisy else cma]
        return [*searches, NeighbouringLevels(view)] if goes_on and view.discrete else searches

    def _subportfolio(self, view: View) -> Portfolio:
        return Portfolio(view, self.options)

    def _group_portfolio(self, view: View) -> Portfolio:
        """A group cannot be divided further, but a single variable is best searched as one."""
        return Portfolio(view, dataclasses.replace(self.options, cooperate=view.dim == 1))
