"""The portfolio for one objective, aimed at one gap of the front after another.

It brings what the other searches lack: restarts for rugged objectives, differences for very many variables,
and SQP for equalities.
"""

from collections.abc import Callable

from runtumble.methods.forage.pareto.base import FrontSearch
from runtumble.methods.forage.pareto.front import Front
from runtumble.methods.forage.pareto.views import ChebyshevView, UsualGain
from runtumble.methods.forage.portfolio.scheduler import Search
from runtumble.methods.forage.requests import Steps
from runtumble.methods.forage.views import View

# Both tuned. Evaluations per variable before it begins, and that the first gap gets. Later ones get more.
_START, _LENGTH = 10, 50


class Scalarisation(FrontSearch):
    """It `leads` where there are no local models: it starts at once, and has the largest share."""

    least_share, first_credit = 0.1, 0.3

    def __init__(
        self, root: View, front: Front, usual: UsualGain, portfolio: Callable[[View], Search], *, leads: bool
    ) -> None:
        super().__init__(root, front, usual)
        self._portfolio, self._start = portfolio, 0 if leads else _START * root.dim
        if leads:
            self.least_share = 1.0

    def run(self) -> Steps:
        front, turn = self.front, 0
        while self.samples.added < self._start:
            yield None
        while True:
            turn += 1
            target = front.gaps.upper[self._random_gap()] if turn > 1 and len(front.members) else front.ideal
            view = ChebyshevView(self.view, target.clip(max=front.reference))
            for request in self._portfolio(view).run():
                yield request
                if view.spent > _LENGTH * view.dim * turn:
                    break
            if not view.spent:
                yield None
