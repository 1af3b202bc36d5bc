"""Ending a fit on a measured Jacobian, paid for from the same budget as the search."""

from __future__ import annotations

import math
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from runtumble.engine.base_loop import BaseLoop
from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT
from runtumble.engine.finalists import Finalists, Measuring
from runtumble.engine.fitting.differences import Differences, sizes_at
from runtumble.engine.fitting.good_fits import ABOUT_AS_GOOD, GoodFits, Seen
from runtumble.engine.fitting.measuring import NOISE_POINTS, Measurement
from runtumble.engine.fitting.uncertainty import Uncertainty, assess
from runtumble.engine.noise import Referee
from runtumble.engine.observations import Observations
from runtumble.engine.plan import Plan
from runtumble.engine.result import Estimate, Status
from runtumble.engine.strategy import Context, Strategy

# Until the search has settled, at most this share of the budget is taken from it.
_MOST_TO_MEASURE = 0.25
# The share with which a noisy fit averages its residuals.
_SHARE_TO_AVERAGE = 0.1
# Another fit is a different one if a variable differs by this many errors, and by this share of its size.
_DIFFERENT, _LEAST_DIFFERENCE = 5.0, 1e-2


class FitReferee(Referee):
    """A budget that is too small for both goes to the search, and the Jacobian is then a rough one."""

    def __init__(self, inner: Strategy, context: Context, loop: BaseLoop) -> None:
        super().__init__(inner, context, loop)
        self._finalists = self._fit = FitFinalists(inner, context, loop.plan)
        reals = int((~context.domain.scaling.integer).sum())
        least = (2 * reals + NOISE_POINTS) * (reals > 0 or context.noisy)
        self._is_affordable = least <= _MOST_TO_MEASURE * (loop.budget or math.inf)
        self._least, self._reserve = least, (2 + 2 * context.noisy) * least + 8 * (least > 0)
        if loop.plan.max_evals is not None:
            wanted = max(self._reserve, _SHARE_TO_AVERAGE * loop.plan.max_evals * context.noisy)
            self._reserve = max(int(min(wanted, _MOST_TO_MEASURE * loop.plan.max_evals)), least)

    @property
    def _search_limit(self) -> float:
        reserves = self._is_affordable or (
            self._inner.settled is not None and self._loop.committed + self._least <= (self._loop.budget or 0)
        )
        return (self._loop.budget or math.inf) - self._reserve * reserves

    def _stop(self) -> None:
        loop = self._loop
        if self._reason is None and not self._out_of_time and loop.tally.nfev < (loop.budget or 0):
            used = f"Used {loop.tally.nfev} of {loop.budget} evaluations"
            loop.stop(Status.BUDGET, f"{used}; the others were held back for the Jacobian, and not needed.")
        super()._stop()

    def unmeasured(self) -> Estimate | None:
        """The answer of a run that was stopped before its Jacobian had been measured."""
        tally, fit = self._loop.tally, self._fit
        if tally.evaluation is None or tally.evaluation.residuals is None:
            return None
        # The batch in which the run stopped was never told.
        last = self._loop.observed([tally.row], [tally.evaluation])
        fit.good.watch(last, self._inner.recommendation)
        at_target = self._loop.stopped is not None and self._loop.stopped.status is Status.TARGET
        centre = fit.choose(None if at_target else self._inner.recommendation)
        if centre is None:
            return None
        estimate = fit.conclude(centre, fit.good.rough_differences(centre), measured=False)
        return replace(estimate, row=tally.row.copy()) if centre.evaluation is tally.evaluation else estimate


class FitFinalists(Finalists):
    """The answer is the strategy's recommendation if that is about as good as the best, and else the best."""

    def __init__(self, inner: Strategy, context: Context, plan: Plan) -> None:
        super().__init__(context, plan)
        assert plan.loss is not None
        self._inner, self._loss, self._noisy = inner, plan.loss, plan.noisy
        self.good = GoodFits(context.domain, plan.loss.absolute_sigma)
        # The mean levels of the constraints that are not kept, at the point that was last measured.
        self._levels = np.zeros(0)

    def watch(self, seen: Observations) -> None:
        self.good.watch(seen, self._inner.recommendation)
        if self._noisy:
            super().watch(seen)

    def watch_added(self, seen: Observations) -> None:
        for row, inside in enumerate(self._domain.contains(seen.x).tolist()):
            one, evaluation = seen[row : row + 1], seen.evaluations[row]
            one.evaluations = [evaluation]
            is_whole = evaluation is not None and evaluation.missed_by is None
            self.good.watch(one, self._inner.recommendation, inside and is_whole)
        if self._noisy:
            super().watch_added(seen)

    def choose(self, recommendation: Array | None) -> Seen | None:
        best = self.good.best
        if best is None or recommendation is None:
            return best
        nearest = self.good.nearest(recommendation)
        gap = np.abs(nearest.x - recommendation) / sizes_at(self._domain, recommendation)
        return nearest if gap.max(initial=0.0) < 1e-9 else best

    def confirm_target(self, recommendation: Array | None) -> Measuring:
        estimate = yield from super().confirm_target(recommendation)
        if estimate is None or (centre := self._mean_of(estimate)) is None:
            return None
        fit = self.conclude(centre, self.good.rough_differences(centre), measured=False)
        return replace(fit, stderr=estimate.stderr, samples=estimate.samples)

    def decide(self, recommendation: Array | None, evaluations: int) -> Measuring:
        if (centre := self.choose(recommendation)) is None:
            return (yield from super().decide(None, evaluations)) if self._noisy else None
        rough = self.good.rough_differences(centre)
        reals = rough.axes.shape[1]
        if evaluations < 2 * reals + NOISE_POINTS or not (reals or self._noisy):
            return self.conclude(centre, rough, measured=not reals)
        if self._noisy:
            return (yield from self._decide_through_noise(centre, recommendation, rough, evaluations))
        best, measurement = self.good.best, self._measurement(centre, rough, evaluations)
        yield from self._watched(measurement.measure_noise())
        yield from self._watched(measurement.measure_slopes(repeats=False))
        estimate, latest = self.conclude(centre, measurement.differences, measured=True), self.good.best
        if latest is not best and latest is not None:
            # A difference has landed lower, so near that the Jacobian serves there too.
            return replace(estimate, row=self._domain.rows(latest.x[np.newaxis])[0], mean=latest.evaluation)
        return estimate

    def _decide_through_noise(
        self, lucky: Seen, recommendation: Array | None, rough: Differences, evaluations: int
    ) -> Measuring:
        """A third of the evaluations give the mean residuals and their noise, and the rest the Jacobian."""
        x = lucky.x if recommendation is None else self._domain.repair(recommendation[np.newaxis], lucky.x)[0]
        repeats = max(min(evaluations - 2 * rough.axes.shape[1], evaluations // 3), NOISE_POINTS)
        seen = yield np.tile(x, (repeats, 1))
        mean = self._estimate(seen)
        if mean is None or seen.residuals is None or (centre := self._mean_of(mean)) is None:
            return self.conclude(lucky, rough, measured=False)
        measurement = self._measurement(centre, rough, evaluations - repeats)
        scatter = float(np.nanvar(seen.residuals, axis=0).sum())
        measurement.noise = math.sqrt(scatter * mean.samples / max(mean.samples - 1, 1))
        yield from self._watched(measurement.measure_slopes(repeats=True))
        estimate = self.conclude(centre, measurement.differences, measured=True)
        return replace(estimate, stderr=mean.stderr, samples=mean.samples)

    def _measurement(self, centre: Seen, rough: Differences, evaluations: int) -> Measurement:
        found, guess = Differences(self._domain, centre.x, rough.count), rough.jacobian()
        slopes = np.full(len(found.reals), np.linalg.norm(centre.responses[: found.count]))
        if guess is not None and np.array_equal(rough.reals, found.reals):
            guessed = np.linalg.norm(guess[: found.count], axis=0)
            slopes = np.where(guessed > 0, guessed, slopes)
        return Measurement(found, centre.responses, slopes, evaluations, self._rng)

    def _watched(self, stage: Generator[Array, Observations, None]) -> Generator[Array, Observations, None]:
        with suppress(StopIteration):
            points = next(stage)
            while True:
                self.good.watch(seen := (yield points), self._inner.recommendation)
                points = stage.send(seen)

    def conclude(self, centre: Seen, found: Differences, *, measured: bool) -> Estimate:
        row = self._domain.rows(centre.x[np.newaxis])[0]
        with np.errstate(all="ignore"):
            uncertainty = assess(found, centre.responses, centre.equalities, self._loss, measured)
            if (rival := self._rival(centre, found, uncertainty)) is not None:
                other = self._domain.rows(rival.x[np.newaxis])[0]
                uncertainty = replace(uncertainty, rival=other, rival_cost=rival.cost)
        return Estimate(row, centre.evaluation, math.nan, 0, uncertainty)

    def _mean_of(self, estimate: Estimate) -> Seen | None:
        """The mean of several draws as one, whose cost is that of the mean residuals."""
        mean, best = estimate.mean, self.good.best
        if mean.residuals is None or best is None:
            return None
        row = np.append(mean.residuals, self._levels)
        mean = replace(mean, value=self._loss.cost(mean.residuals))
        return Seen(self._domain.scaling.encode(estimate.row), mean.value, row, best.equalities, mean)

    def _estimate(self, seen: Observations) -> Estimate | None:
        if seen.outputs is not None and (usable := seen.cost < FAILED).any():
            self._levels = seen.outputs[usable, 1:].mean(axis=0)
        return super()._estimate(seen)

    def _rival(self, centre: Seen, found: Differences, uncertainty: Uncertainty) -> Seen | None:
        """The best of the good fits that the errors do not account for."""
        scaling, jacobian = self._domain.scaling, found.jacobian()
        if centre.cost > FEASIBLE_LIMIT:
            return None
        variance = 1.0 if self._loss.absolute_sigma else uncertainty.variance if uncertainty.dof else 0.0
        exact = 0.0 if jacobian is None else 1e-7 * float(np.linalg.norm(jacobian[: found.count]))
        limit = centre.cost + (ABOUT_AS_GOOD * variance + exact**2) / 2
        row = self._domain.rows(centre.x[np.newaxis])[0][scaling.free]
        errors = (
            np.sqrt(np.diag(uncertainty.cov))[scaling.free] / scaling.scale / np.where(scaling.log, row, 1)
        )
        least = np.where(scaling.integer, 1e-12, _LEAST_DIFFERENCE * sizes_at(self._domain, centre.x))
        reach = np.fmax(_DIFFERENT * errors, least)
        # The error of a variable on a bound is not known.
        reach[np.isin(scaling.free, uncertainty.on_bound)] = math.inf
        rivals = [
            each
            for each in self.good.fits
            if each.cost <= limit and (np.abs(each.x - centre.x) > reach).any()
        ]
        return min(rivals, key=lambda each: each.cost, default=None)
