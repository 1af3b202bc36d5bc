"""Descent from the best point: a local search, and CMA-ES in its metric if it stops short."""

import math

from runtumble.engine.observations import Observations
from runtumble.methods.forage.cma.search import WIDE, CMASearch, default_population
from runtumble.methods.forage.fitting.gauss_newton import GaussNewtonSearch
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.quasi_newton import QuasiNewtonSearch
from runtumble.methods.forage.local.sqp import SQPSearch
from runtumble.methods.forage.local.trust_region import MOST_VARIABLES, GPTrustRegion
from runtumble.methods.forage.method import Forage
from runtumble.methods.forage.portfolio.scheduler import Scheduler
from runtumble.methods.forage.requests import Pipeline, Steps
from runtumble.methods.forage.views import View

# All tuned. The length of the first steps from a random point, and from one that the user chose.
FAR, NEAR = 2.0, 0.5
# Evaluations per variable for which a descent is urgent, and SQP's iterations per (variables + 5).
_URGENT, _URGENT_ITERATIONS = 100, 8
# Quasi-Newton iterations per variable; and in all if there are integers, as a fine fit to them would be lost.
_ITERATIONS, _DISCRETE_ITERATIONS = 10, 4
_SHARE = 0.3
# The most variables for which a global model is fitted.
MOST_GLOBAL = 40


class Descent:
    """Goes from the view's best point to the bottom of its basin, unless the surface is rugged.

    Attributes
    ----------
    local : LocalSearch or None
        The latest local search, once it has begun.
    """

    share = _SHARE

    def __init__(
        self, view: View, options: Forage, opening: Pipeline | None = None, *, is_near: bool = False
    ) -> None:
        self.view, self.options, self.opening = view, options, opening
        self.trusts_start = (
            is_near or view.root.domain.start is not None or view.root.archive.prior is not None
        )
        self.local: LocalSearch | None = None
        self.cma: CMASearch | None = None
        self._opener: GPTrustRegion | None = None
        self.done = self._opened = not options.scout

    @property
    def best_cost(self) -> float:
        return min(self.local.cost if self.local else math.inf, self.cma.best.cost if self.cma else math.inf)

    @property
    def urgent(self) -> bool:
        if self.local is None or self.done:
            return not self.done
        if self.view.constrained:
            return self.local.iterations < _URGENT_ITERATIONS * (self.view.dim + 5)
        return not self.rugged and self._spent < _URGENT * self.view.dim

    @property
    def opened(self) -> bool:
        """Whether its first steps have been made."""
        return self._opened or (self._opener is not None and self._opener.opened)

    @property
    def rugged(self) -> bool:
        """Whether the model has found that the basin is one of many."""
        return isinstance(self.local, GPTrustRegion) and self.local.rugged

    @property
    def smooth(self) -> bool:
        return self.local is not None and self.local.converged

    @property
    def _spent(self) -> int:
        return (self.local.evaluations if self.local else 0) + (self.cma.evaluations if self.cma else 0)

    def learn(self, seen: Observations, *, may_be_best: bool = True) -> None:
        """Pass on points that were evaluated for another purpose."""
        if isinstance(self.local, GPTrustRegion) and not self.local.done:
            self.local.learn(self.local.restrict(seen), may_be_best=may_be_best)

    def holds(self, seen: Observations) -> bool:
        """Whether its local search could have come to these points, whose integers are then its own."""
        return self.local is None or len(self.local.restrict(seen)) == len(seen)

    def run(self) -> Steps:
        view = self.view
        if self.done:
            return
        self._first_cost = view.best.cost
        local: GaussNewtonSearch | SQPSearch | GPTrustRegion | QuasiNewtonSearch
        if view.loss is not None:
            local = GaussNewtonSearch(view, view.best)
        elif view.constrained:
            local = SQPSearch(view, view.best, WIDE)
        elif self.options.memory and 0 < len(view.active_reals(view.best.x)) <= MOST_VARIABLES:
            local = GPTrustRegion(view, view.best, NEAR if self.trusts_start else FAR)
        else:
            is_first = self.opening is not None and not self.trusts_start
            if (
                is_first
                and self.options.memory
                and MOST_VARIABLES < len(view.reals) <= view.dim <= MOST_GLOBAL
            ):
                # Long steps show which variables matter, which differences do not.
                opener = self._opener = GPTrustRegion(view, view.best, FAR)
                while not (opener.opened or opener.done):
                    yield from opener.step()
            local = QuasiNewtonSearch(view, view.best, 1.0)
        yield from self._follow(local)
        if isinstance(local, GPTrustRegion) and self.trusts_start and not (self.done or local.rugged):
            # The user's start is likely in the right basin, and differences do not feel the cliffs about it.
            local = QuasiNewtonSearch(view, local.sample, local.radius)
            yield from self._follow(local)
        # From a random start, a fit's next restart is worth more than CMA-ES here.
        self.done |= isinstance(local, GaussNewtonSearch) and (view.noisy or not self.trusts_start)
        if not (self.done or view.constrained or isinstance(local, SQPSearch)):
            # What stopped a trust region would mislead a surrogate too.
            wary, size = isinstance(local, GPTrustRegion), default_population(view)
            self.cma = CMASearch(view, local.sample.x, 1.0, size, surrogate=self.options.memory, wary=wary)
            self.cma.state.set_axes(local.axes())
            self.cma.best = local.sample
            while not (self.cma.done or self.done):
                yield from self.cma.step()
        self.done = True

    def _follow(self, local: LocalSearch) -> Steps:
        """Run a local search to its end. That ends the descent too, unless it stopped short."""
        self.local, most, start = local, self._most_iterations(local), local.sample.x
        while not (local.done or local.converged or self.done) and local.iterations < most:
            for _, _, seen in self.opening.collect() if self.opening else ():
                self.learn(seen[(seen.x != start).any(axis=1)])
            yield from local.step()
            self._opened = self._opened or local.opened
            self.done |= (
                isinstance(local, QuasiNewtonSearch)
                and not self.trusts_start
                and local.looks_rugged(self._first_cost)
            )
        self._opened = True
        self.done |= local.converged or local.flat or (self.view.discrete and local.iterations >= most)

    def _most_iterations(self, local: LocalSearch) -> float:
        view = self.view
        if isinstance(local, GPTrustRegion):
            return _DISCRETE_ITERATIONS * len(view.reals) if view.discrete else _URGENT * view.dim
        if isinstance(local, QuasiNewtonSearch):
            return _DISCRETE_ITERATIONS if view.discrete else _ITERATIONS * view.dim
        return math.inf


class Descents:
    """A portfolio's `latest` descent, which gives way to a new one when a better start has been found."""

    def __init__(self, view: View, scheduler: Scheduler, options: Forage, opening: Pipeline | None) -> None:
        self.view, self.scheduler, self.options, self.opening = view, scheduler, options, opening
        self.latest = Descent(view, options, opening)

    def restart(self, *, is_near: bool = False) -> None:
        """`is_near` says that the best point is likely to be in the right basin."""
        self.latest.done = True
        self.latest = Descent(self.view, self.options, is_near=is_near)
        self.scheduler.join(self.latest)
