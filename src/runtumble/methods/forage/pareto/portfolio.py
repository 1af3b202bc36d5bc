"""The searches that work on a trade-off, side by side."""

from runtumble.engine.observations import Observations
from runtumble.methods.forage.pareto.base import FrontSearch
from runtumble.methods.forage.pareto.exploration import GlobalSearch
from runtumble.methods.forage.pareto.front import Front
from runtumble.methods.forage.pareto.infill import InfillSearch
from runtumble.methods.forage.pareto.scalarisation import Scalarisation
from runtumble.methods.forage.pareto.surrogate import modelled_dim
from runtumble.methods.forage.pareto.variation import Interpolation, Mutation
from runtumble.methods.forage.pareto.views import UsualGain
from runtumble.methods.forage.portfolio.descent import MOST_GLOBAL
from runtumble.methods.forage.portfolio.portfolio import Portfolio
from runtumble.methods.forage.portfolio.scheduler import Search
from runtumble.methods.forage.requests import Pipeline, Request

# Tuned. With more variables the local models have too few points.
_MOST_LOCAL = 100


class TradeOffPortfolio(Portfolio):
    """They share one front. It is made from what the root view has seen, which must include a value."""

    front: Front

    def poll(self) -> Request | None:
        for _, _, seen in self._opening.collect():
            self.front.add(seen)
        return super().poll()

    def add(self, seen: Observations, is_best: bool) -> None:
        self.front.add(seen, self.view.root.domain.contains(seen.x))

    def _searches(self) -> list[Search]:
        view, options = self.view, self.options
        self._opening = self.descents.opening or Pipeline(view)
        self._opening.collect()
        known = view.root.archive.known()
        count = max(each.objectives.shape[1] for each in known if each.objectives is not None)
        self.front = Front(view, count)
        for seen in known:
            self.add(seen, False)

        shared = view, self.front, UsualGain()
        explorer = GlobalSearch(*shared)
        explorer.also_pending = (self._opening,)
        if view.root.context.separation:
            # Every other search would put points close together.
            return [explorer]
        is_modelled = options.memory and options.scout and modelled_dim(view) <= _MOST_LOCAL
        searches: list[FrontSearch] = [InfillSearch(*shared)] if is_modelled else []
        if options.memory and options.disperse and view.dim <= MOST_GLOBAL:
            searches.append(explorer)
        scalarisation = Scalarisation(*shared, self._subportfolio, leads=not is_modelled)
        return [*searches, Interpolation(*shared), Mutation(*shared), scalarisation]
