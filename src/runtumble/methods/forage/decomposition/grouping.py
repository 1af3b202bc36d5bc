"""A whole search of each group of variables that interact only among themselves (cooperative coevolution)."""

import math
from collections.abc import Callable

import numpy as np

from runtumble.engine.dish import Move
from runtumble.methods.forage.decomposition.coordinate_search import CoordinateSearch
from runtumble.methods.forage.decomposition.separability import find_groups
from runtumble.methods.forage.portfolio.scheduler import Search
from runtumble.methods.forage.requests import Pipeline, Steps
from runtumble.methods.forage.restarts.cma import IPOPRestarts
from runtumble.methods.forage.views import SubspaceView, View

# Every group keeps searches of its own, which takes too much memory beyond this.
_MOST_VARIABLES = 200
# Tuned. Evaluations per variable between two joins of the groups' best points, and the share once there are
# groups.
_JOIN_EVERY, _SHARE = 10, 4.0


class GroupSearch:
    """Looks for groups once the first run of CMA-ES has ended. Each is then searched in a fixed context."""

    urgent = False

    def __init__(
        self,
        view: View,
        cma: IPOPRestarts,
        coordinates: CoordinateSearch,
        portfolio: Callable[[View], Search],
    ) -> None:
        self.view, self.cma, self.coordinates, self.portfolio = view, cma, coordinates, portfolio
        self.best_cost, self.share = math.inf, 1.0

    def run(self) -> Steps:
        view = self.view
        while not self.cma.results:
            yield None
        if view.dim > _MOST_VARIABLES or self.coordinates.separable:
            return
        groups = yield from find_groups(view)
        if len(groups) == 1:
            return
        parts = [SubspaceView(view, each, view.best) for each in groups]
        searches = [self.portfolio(part).run() for part in parts]
        joined, pipeline = view.best.x, Pipeline(view)
        self.best_cost, self.share = view.best.cost, _SHARE
        while True:
            for part, search in zip(parts, searches, strict=True):
                requested = 0
                while requested < _JOIN_EVERY * part.dim:
                    yield (request := next(search, None))
                    requested += len(request.points) if request else part.dim
            best = joined.copy()
            for part in parts:
                best[part.variables] = part.best.x
            if (best != joined).any():
                joined = best
                yield pipeline.submit(best[np.newaxis], Move.RUN, self.best_cost)
            for before, _, seen in pipeline.collect():
                if seen.cost.item(0) > before + 1e-9 * abs(before):
                    # Joining the best points does harm, so the groups interact after all.
                    return
                self.best_cost = min(self.best_cost, seen.cost.item(0))
