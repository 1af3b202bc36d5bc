"""Restarts of CMA-ES: ever larger ones from anywhere (IPOP), and small ones about the best point."""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.methods.forage.cma.lagrangian import AugmentedLagrangian, LagrangianCMASearch
from runtumble.methods.forage.cma.search import WIDE, CMASearch, default_population
from runtumble.methods.forage.local.sqp import SQPSearch
from runtumble.methods.forage.method import Forage
from runtumble.methods.forage.requests import Returns, Steps, evaluate
from runtumble.methods.forage.restarts.base import Restarts
from runtumble.methods.forage.views import View

if TYPE_CHECKING:
    from runtumble.methods.forage.portfolio.descent import Descents

# All tuned. Populations, in default ones: the first where ripples have been met, and the least from the
# second on. What the first could not solve is seldom solved by merely twice as many.
_RUGGED_SIZE, _SECOND_SIZE, _LARGEST = 2.5, 4, 1024
# Runs in a row that must find nothing better, or find the same best, before the search is settled.
_FRUITLESS, _CONSTRAINED_FRUITLESS, _AGREEING = 5, 3, 2
# Under noise, a run that gains nothing by doubling and is narrower than this is in a local minimum.
_NARROW = 0.01
# Under constraints: random points to learn the units from, and the extent at which SQP finishes a run.
_SURVEY, _MOST_SURVEY, _HANDOVER, _POLISHING_REACH = 10, 30, 1e-3, 0.1
# Small runs: their first step size, and the most that their population is above the default.
_LOCAL_SIGMA, _LEAST_SIGMA, _LOCAL_SIZE = 0.5, 1e-3, 2.5


class IPOPRestarts(Restarts[CMASearch]):
    """The first run starts from the best point, and later ones anywhere, each with twice the population.

    Under noise no single cost is believed. Runs are compared by their usual cost, and one that noise has
    stalled doubles where it is, since more members average more noise away.

    Attributes
    ----------
    results : deque of float
        The best cost of each recent run that has ended.
    fittest : CMASearch or None
        The one that ended lowest.
    survey : ndarray or None
        Under constraints, outputs from all over the box.
    estimate : ndarray or None
        Under noise, the best run's average.
    """

    def __init__(self, view: View, options: Forage, descents: Descents) -> None:
        super().__init__(view)
        self.options, self.descents = options, descents
        self.results: deque[float] = deque(maxlen=100)
        self.fittest: CMASearch | None = None
        self.survey: Array | None = None
        self.estimate: Array | None = None
        self._last: CMASearch | None = None
        self._fruitless = self._agreeing = 0
        self._level, self._is_favoured = math.inf, True
        self._polish: SQPSearch | None = None

    @property
    def share(self) -> float:
        """Lower once runs keep coming back to the best point, as a larger one will too."""
        return 1 / (1 + self._agreeing)

    def new_run(
        self, mean: Array, sigma: float, size: int, lagrangian: AugmentedLagrangian | None = None
    ) -> CMASearch:
        view, surrogate = self.view, self.options.memory
        if len(view.is_equality) == view.rules:
            return CMASearch(view, mean, sigma, size, surrogate=surrogate, wary=not view.noisy)
        assert self.survey is not None
        return LagrangianCMASearch(
            lagrangian or AugmentedLagrangian(view, self.survey), mean, sigma, size, surrogate=surrogate
        )

    def _may_start(self, running: int) -> bool:
        return not running

    def _start(self) -> Returns[CMASearch]:
        view, last, default = self.view, self._last, default_population(self.view)
        self._polish = None
        if view.constrained and self.survey is None:
            seen = yield from evaluate(view, view.sample(min(_SURVEY + view.dim, _MOST_SURVEY)))
            assert seen.outputs is not None
            self.survey = np.vstack([seen.outputs, view.best.outputs])
        if last is None:
            run = self.new_run(
                view.best.x, WIDE, int(default * (_RUGGED_SIZE if self.descents.latest.rugged else 1))
            )
            if run.surrogate and (prior := run.view.prior()) is not None:
                run.surrogate.add(np.ascontiguousarray(prior.x), prior.cost)
            return run
        size, state = min(2 * last.state.size, _LARGEST), last.state
        if (
            last.noise
            and last.termination.stalled
            and self._is_favoured
            and (not self._fruitless or state.extent() > _NARROW)
        ):
            sigma = min(2.0, WIDE / (state.extent() or WIDE)) * state.sigma
            run = self.new_run(
                last.centre,
                sigma,
                size,
                last.lagrangian if isinstance(last, LagrangianCMASearch) else None,
            )
            run.state.copy_shape(state)
            assert run.noise is not None
            run.noise.confusion = last.noise.confusion
            return run
        self._is_favoured = False
        return self.new_run(
            view.sample(1)[0], WIDE, size if view.constrained else max(size, _SECOND_SIZE * default)
        )

    def _review(self, run: CMASearch) -> Steps:
        view, state = self.view, run.state
        if run.noise:
            self._is_favoured = self._is_favoured or run.termination.level < self._level
            if self._is_favoured:
                self.estimate = run.centre
                if not isinstance(run, LagrangianCMASearch):
                    view.root.recommendation = view.root.canonical(view.to_root(self.estimate[np.newaxis]))[0]
        elif not view.constrained:
            # One that creeps along a ridge would never end by itself.
            run.done |= self.options.disperse and state.generation > 100 + 80 * view.dim**1.5 / math.sqrt(
                state.size
            )
        elif self.options.scout and self._polish is None and (run.done or state.extent() < _HANDOVER):
            start = run.least_merit() if isinstance(run, LagrangianCMASearch) else run.best
            self._polish = SQPSearch(view, start, _POLISHING_REACH)
            while not self._polish.done:
                yield from self._polish.step()

    def _finish(self, run: CMASearch, record: float) -> None:
        """Call the search settled once runs keep finding the same best, or nothing better."""
        view, best = self.view, self.view.best.cost
        self._last, self.is_over = run, not self.options.disperse
        if run.noise:
            level = run.termination.level
            self._fruitless = 0 if level < self._level else self._fruitless + 1
            self._level = level if self._is_favoured else self._level
            if self._fruitless >= _AGREEING or run.state.size >= _LARGEST:
                view.settle("Larger populations find nothing better through the noise.")
            return
        self.results.append(run.cost)
        if self.fittest is None or run.cost < self.fittest.cost:
            self.fittest = run
        tolerance = 1e-9 * (abs(record) if view.constrained else run.termination.first_range)
        if best < record - tolerance:
            self._fruitless = self._agreeing = 0
        else:
            self._fruitless += 1
            self._agreeing += not view.constrained and (run.rejoined or run.cost <= best + tolerance)
        enough = self._fruitless >= (_CONSTRAINED_FRUITLESS if view.constrained else _FRUITLESS)
        if best <= FEASIBLE_LIMIT and (
            enough or self._agreeing >= _AGREEING + (self._agreeing < self._fruitless)
        ):
            view.settle(
                f"The search has converged: {self._fruitless} restarts in a row found nothing better."
            )


class LocalCMARestarts(Restarts[CMASearch]):
    """They begin once a large run has ended. They widen if they fall back to the best point, else narrow."""

    def __init__(self, view: View, large: IPOPRestarts) -> None:
        super().__init__(view)
        self.large, self.sigma = large, _LOCAL_SIGMA

    @property
    def share(self) -> float:
        return min(1.0, 6 / self.view.dim) * (0.25 + 1.6 * self.success_rate)

    def _may_start(self, running: int) -> bool:
        return not running and self.large.fittest is not None

    def _start(self) -> Returns[CMASearch]:
        view, fittest = self.view, self.large.fittest
        sigma = self.sigma * 2 ** view.rng.uniform(-1, 1)
        run = self.large.new_run(
            view.best.x, sigma, int(default_population(view) * _LOCAL_SIZE ** view.rng.random())
        )
        if run.state.full and fittest is not None:
            # The shape that served the fittest run, made no thinner than 1 to 100.
            variances, directions = np.linalg.eigh(fittest.state.C)
            spreads = np.sqrt(np.maximum(variances / variances[-1], 1e-4))
            run.state.set_axes(directions * spreads / math.exp(np.log(spreads).mean() / 2))
        yield from ()
        return run

    def _finish(self, run: CMASearch, record: float) -> None:
        self._credit(succeeded := record - run.cost > 1e-2 * run.termination.first_range)
        if not succeeded:
            returned = np.abs(run.best.x - self.view.best.x).max() < 0.1 * run.first_sigma
            self.sigma = min(max(self.sigma * (2.0 if returned else 0.5), _LEAST_SIGMA), WIDE)
