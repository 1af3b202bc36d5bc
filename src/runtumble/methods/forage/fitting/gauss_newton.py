"""A derivative-free Gauss-Newton trust region, after DFO-LS (Cartis, Fiala, Marteau and Roberts 2019).

After its opening, an iteration is one evaluation. That is a *trial* of the step that is best on the model of
the residuals; or, when the model's own error could account for the gain that it predicts, a *probe* where the
slopes are least known. Probes are as short as the noise allows. Spare workers probe about the latest trial,
so that its Jacobian is ready if it is accepted.
"""

import math

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.engine.fitting.differences import responses
from runtumble.engine.observations import Observations
from runtumble.methods.forage.fitting.metric import Metric
from runtumble.methods.forage.fitting.opening import Opening
from runtumble.methods.forage.fitting.prediction import Forecast, Prediction, predict
from runtumble.methods.forage.fitting.residual_model import LARGEST_RESPONSE, ResidualModel
from runtumble.methods.forage.fitting.subproblem import Step, Subproblem
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.sqp import SQPSearch
from runtumble.methods.forage.requests import Pipeline, Request, Returns, Steps, evaluate
from runtumble.methods.forage.views import Sample, View, lowest

# All tuned. Lengths are in the metric's units. The first radius Δ, over √dim, and the largest.
_FIRST_RADIUS, _LARGEST_RADIUS = 1.0, 1e3
# A trial that gains these shares of the prediction is no miss, and lets Δ grow to so many of its lengths.
_POOR, _GOOD, _GROWTH = 0.1, 0.6, 3.0
# What a miss multiplies Δ by: if the slopes were sound, and if they may be to blame.
_SHRINKAGE, _MILD_SHRINKAGE = 0.55, 0.85
# It probes when the doubt is this many times the predicted gain: after a success, and after a miss.
_DOUBT, _DOUBT_AFTER_MISS = 6.0, 1.5
# A probe is this share of the step, and at least this share of the length at which curvature meets noise.
_PROBE, _NOISY_PROBE, _SHORTEST_PROBE, _LONGEST_PROBE = 0.06, 1.0, 1e-7, 0.5
# The lengths of further trials for workers that the probes leave free, as shares of the first.
_FURTHER_TRIALS = (0.3, 3.0)
# It has converged when it expects less than this share of the cost, or its steps are this short.
_COST_TOLERANCE, _STEP_TOLERANCE = 1e-11, 1e-11
# A share of the cost that is not worth another basin, nor a long creep.
_SLIGHT = 1e-7
# Iterations per (directions + 2) for which gains may be lost in noise, be lost in rounding, or be slight.
_PATIENCE, _ROUNDED_PATIENCE, _STALL = 2.0, 10.0, 15.0
# It gives up when it expects less than this share of what it lags behind the best.
_HOPELESS = 0.01
# An error this many times the residuals, and their predicted change, is a cliff that the model cannot follow.
_CLIFF = 5.0
# A noisy run repeats its centre once, when the noise first seems to be this share of the predicted gain.
_REPEAT = 0.2
_FINISHING_REACH = 0.1

_Planned = tuple[Array, Forecast]


class GaussNewtonSearch(LocalSearch):
    """One request a `step`. In a noisy run it can go on after it has `converged`, until it `has_ended`.

    Attributes
    ----------
    here : Sample
        Its best evaluation. In a noisy run, the latest feasible centre with the model's cost.
    centre : Sample
        Where the trust region is. It may miss a constraint.
    slack : float
        How far noise, or its own tolerance, may have left its cost from the true minimum.
    """

    def __init__(self, whole: View, start: Sample) -> None:
        super().__init__(whole, start)
        has_value = start.cost <= FEASIBLE_LIMIT or (len(start.outputs) and np.isfinite(start.outputs).all())
        self.done = self.has_ended = not (self.view.dim and has_value)
        self.pipeline, self.centre, self._steps = Pipeline(self.view), self.here, self._run()
        self.radius, self.slack = _FIRST_RADIUS * math.sqrt(self.view.dim), 0.0
        self._noise = self._bias = 0.0
        # Trials that are out; probes since the last trial; iterations since a gain that was not slight.
        self._trials = self._probes = self._idle = 0
        self._missed = self._has_repeated = False
        # For spare workers: where to probe, how far, how many more times, and how many they have made.
        self._anchor, self._probe_length, self._spare, self._turn = self.here.x, 0.0, 0, 0

    def step(self) -> Steps:
        try:
            # Overflow shows as a model or a step that is not finite, which ends the search.
            with np.errstate(all="ignore"):
                request = next(self._steps)
        except StopIteration:
            self.done = self.has_ended = True
        else:
            yield request

    def axes(self) -> Array:
        """For CMA-ES to go on from here."""
        return self._with_integers(
            np.diag(Metric(self.view, self.here.x).size * min(max(self.radius, 1e-3), 0.3))
        )

    def _run(self) -> Steps:
        view = self.view
        yield from self._descend()
        if view.constrained and not (view.noisy or (self.converged and self.centre.cost <= FEASIBLE_LIMIT)):
            # Steps along a curved constraint end a little outside it.
            self.converged, finish = False, SQPSearch(view, self.centre, _FINISHING_REACH)
            while not finish.done:
                yield from finish.step()
            self.here = min(self.here, finish.sample, key=lambda each: each.cost)
            self.converged = finish.cost <= FEASIBLE_LIMIT

    def _descend(self) -> Steps:
        is_going, is_fresh = (yield from self._open()), True
        while is_going and (not is_fresh or self._refit()):
            request = self._propose(is_fresh)
            if request is None and not self.pipeline.out:
                break
            yield request
            is_fresh = False
            for forecasts, rows, seen in self.pipeline.collect():
                self._learn(seen, forecasts[rows])
                is_fresh = True

    def _open(self) -> Returns[bool]:
        view, x = self.view, self.here.x
        known = view.known(4 * (view.dim + 1), self.here.cost)
        own = (
            known[(known.x == x).all(axis=1) & (known.cost == self.here.cost)] if known is not None else None
        )
        if not own or own.residuals is None or np.isnan(own.residuals[-1, 0]):
            own = yield from evaluate(view, x[np.newaxis])
        if own.residuals is None or view.loss is None:
            return False
        self._responses = responses(own)[-1]
        if not np.abs(self._responses).max() < LARGEST_RESPONSE:
            return False
        self.metric = Metric(view, x)
        self.model = ResidualModel(view.dim, len(self._responses), own.residuals.shape[1])
        self.problem = Subproblem(view, self.model, view.loss)
        self.model.add(x, self._responses)
        opening = Opening(view, x, self.metric, self.model)
        for seen in (yield from opening.run(known)):
            self.model.add(seen.x[0], row := responses(seen)[0])
            self._consider(lowest(seen), row, not view.constrained and seen.cost[0] < self.centre.cost)
        self.evaluations += opening.spent
        return len(self.metric.moves) > 0 and self.model.fit(self.centre.x, self.metric.frame)

    def _refit(self) -> bool:
        model = self.model
        self.metric.balance(model.jacobian[:, : model.residuals])
        if not model.fit(self.centre.x, self.metric.frame):
            return False
        if self.view.noisy and (self.centre.cost <= FEASIBLE_LIMIT or self.here.cost > FEASIBLE_LIMIT):
            is_feasible = self.centre.cost <= FEASIBLE_LIMIT
            self.here = (
                self.centre._replace(cost=self.problem.merit(model.value)) if is_feasible else self.centre
            )
        return True

    def _propose(self, is_fresh: bool) -> Request | None:
        """None with nothing out means that it has ended."""
        free, moves = self.view.workers.free, self.metric.moves
        planned: list[_Planned] = []
        if is_fresh and not self._trials:
            if (first := self._choose()) is None:
                return None
            planned, length, self._spare = [first], first[1].length, len(moves) * (1 + self.view.noisy)
            for share in _FURTHER_TRIALS[: max(free - len(moves) - 1, 0)] if first[1].gain else ():
                point, forecast = self._trial(self.problem.solve(share * length, moves), first[1].doubted)
                if forecast.gain > 0 and abs(math.log(forecast.length / length)) > 0.3:
                    planned.append((point, forecast))
        while self._spare and len(planned) < min(free, 2 * len(moves) + 3 - self.pipeline.out):
            self._spare, self._turn = self._spare - 1, self._turn + 1
            rounds, axis = divmod(self._turn, len(moves))
            planned.append(self._probe(self._anchor, (-1) ** rounds * self._probe_length * moves[axis]))
        if not planned:
            return None
        points, forecasts = zip(*planned, strict=True)
        self._trials += sum(each.gain > 0 for each in forecasts)
        move = Move.RUN if forecasts[0].gain else Move.PROBE
        return self.pipeline.submit(np.array(points), move, forecasts, canonical=True)

    def _choose(self) -> _Planned | None:
        """A trial or a probe, or None if there is no more to gain."""
        view, model, moves = self.view, self.model, self.metric.moves
        step = self.problem.solve(self.radius, moves)
        expected = predict(self.problem, step)
        if not math.isfinite(expected.gain + expected.doubt):
            return None
        self._noise, self._bias, self._idle = expected.noise, expected.bias, self._idle + 1
        self.slack = 4 * expected.noise + _SLIGHT * expected.cost + expected.negligible
        tolerance = self._tolerance(expected)
        is_small = expected.gain <= tolerance or expected.length < _STEP_TOLERANCE
        if self._has_finished(expected, tolerance, is_small):
            return None
        if view.noisy and not self._has_repeated and expected.noise > _REPEAT * expected.gain:
            self._has_repeated, still = True, np.zeros(len(moves))
            return self.centre.x, Forecast(self._responses, model.variances(still), is_repeat=True)
        length = max(_PROBE * expected.length, _NOISY_PROBE * expected.noise_length, _SHORTEST_PROBE)
        self._probe_length = min(length, _LONGEST_PROBE)
        is_doubted = expected.doubt > (_DOUBT_AFTER_MISS if self._missed else _DOUBT) * expected.gain
        if not is_small and not (is_doubted and self._probes < len(moves)):
            point, forecast = self._trial(step, expected.doubt > _DOUBT_AFTER_MISS * expected.gain)
            if forecast.gain > 0:
                self._probes, self._anchor = 0, point
                return point, forecast
            # Rounding or a repair has taken the gain away.
            self.radius, self._missed = self.radius * _SHRINKAGE, True
            if self._probes > len(moves) and not view.noisy:
                self.converged = view.root.adjusts
                return None
        probe = model.spread @ np.linalg.svd(expected.weakness)[2][0]
        probe *= self._probe_length / math.sqrt(probe @ probe)
        # Through noise, the side that has had fewer probes cancels more curvature. Else downhill is better.
        if expected.noise:
            probe *= -1 if model.variances(-probe)[0] > model.variances(probe)[0] else 1
        else:
            probe *= -1 if probe @ step.step < 0 else 1
        self._probes, self._anchor = self._probes + 1, self.centre.x
        return self._probe(self.centre.x, probe @ moves)

    def _tolerance(self, expected: Prediction) -> float:
        """The least gain that is worth a trial."""
        is_inside = self.iterations > 2 and expected.length < 0.9 * self.radius
        lag = expected.cost - self.whole.best.cost if is_inside and not self.view.constrained else 0.0
        return max(_COST_TOLERANCE * expected.cost, 0.0 if self.view.noisy else _HOPELESS * lag)

    def _has_finished(self, expected: Prediction, tolerance: float, is_small: bool) -> bool:
        directions, is_exact = len(self.metric.moves), expected.cost < expected.negligible
        is_sure = expected.doubt <= tolerance or self._probes > directions or is_exact
        # A noisy search goes on averaging after it has converged, so it need not wait as long.
        patience = (_PATIENCE if self.view.noisy else _ROUNDED_PATIENCE) * (directions + 2)
        is_lost = expected.gain < 2 * (expected.noise + expected.bias) and self._idle > patience
        if (is_small and is_sure and self.gains) or is_lost or not expected.cost:
            # At a kink or the edge of failures, it is the radius that has made the steps small.
            is_free = self.radius > 1e3 * _STEP_TOLERANCE or expected.length < 0.9 * self.radius
            self.converged = is_free or is_lost or is_exact
            return not (self.view.noisy and expected.noise)
        return self._idle > _STALL * (directions + 2) and not (self.view.noisy and self.converged)

    def _trial(self, step: Step, doubted: bool) -> _Planned:
        view, centre, merit = self.view, self.centre.x, self.problem.merit
        point = centre + step.step @ self.metric.moves
        # The subproblem reaches a bound only to within rounding.
        near = 1e-9 * np.abs(point - centre)
        point = np.where(
            point <= view.lower + near, view.lower, np.where(point >= view.upper - near, view.upper, point)
        )
        point = view.canonical(point[np.newaxis])[0]
        made = (point - centre) @ self.metric.frame
        predicted = self.model.at(made)
        gain = max(merit(self.model.value) - merit(predicted), 0.0)
        return point, Forecast(predicted, self.model.variances(made), gain, math.sqrt(made @ made), doubted)

    def _probe(self, x: Array, move: Array) -> _Planned:
        point = self.metric.probe(x, move)
        step = (point - self.centre.x) @ self.metric.frame
        return point, Forecast(self.model.at(step), self.model.variances(step))

    def _learn(self, seen: Observations, forecasts: tuple[Forecast, ...]) -> None:
        merit, noisy, start = self.problem.merit, self.view.noisy or self._noise > 0, self.centre
        base = self.model.value if noisy else self._responses
        before, trials = merit(base) + self._bias * noisy, []
        for k, (row, forecast) in enumerate(zip(responses(seen, len(base)), forecasts, strict=True)):
            gain = before - merit(row) if np.abs(row).max() < LARGEST_RESPONSE else -math.inf
            if gain > -math.inf:
                self.model.add(seen.x[k], row, self._distrust(row, forecast, base))
                # Through noise the model knows more than one draw does, unless that is far worse.
                moves = (
                    forecast.gain > 0 and gain > -self.slack if noisy else merit(row) < merit(self._responses)
                )
                self._consider(lowest(seen[k : k + 1]), row, moves)
            trials += [(gain, forecast)] * (forecast.gain > 0)
            self.gains.append(max(gain, 0.0))
        self.evaluations, self._trials = self.evaluations + len(seen), self._trials - len(trials)
        if trials:
            self._resize(*max(trials, key=lambda each: each[0]))
        if self.centre is not start:
            self.metric.follow(self.centre.x)
            if before - merit(self._responses) > 2 * self._noise + _SLIGHT * before:
                self._idle = 0

    def _distrust(self, row: Array, forecast: Forecast, base: Array) -> float:
        """Learn from the forecast's error, unless the trial fell off a cliff. Then it counts for less."""
        count = self.model.residuals
        base, predicted = base[:count], forecast.responses[:count]
        error, change = row[:count] - predicted, predicted - base
        if forecast.is_repeat:
            self.model.error.limit_noise(float(error @ error) / 2, float(predicted @ predicted))
            return 1.0
        surprise = math.sqrt(error @ error) / (
            _CLIFF * (math.sqrt(base @ base) + math.sqrt(change @ change)) or 1.0
        )
        if surprise > 1 and forecast.gain:
            return min(surprise, 1e20) ** 4
        curvature, noise, relative = forecast.variances
        variances = curvature, noise, relative + float(predicted @ predicted)
        self.model.error.record(error, self.problem.loss.pulls(base), variances, self.view.noisy)
        return 1.0

    def _consider(self, sample: Sample, row: Array, moves: bool) -> None:
        if moves:
            self.centre, self._responses = sample, row
        if sample.cost < self.here.cost and not self.view.noisy:
            self.here = sample

    def _resize(self, gain: float, forecast: Forecast) -> None:
        ratio = (gain + 2 * self._noise) / (forecast.gain + 2 * self._noise)
        self._missed = ratio < _POOR
        if self._missed:
            is_excused = forecast.doubted and gain > -math.inf
            self.radius = forecast.length * (_MILD_SHRINKAGE if is_excused else _SHRINKAGE)
        else:
            length = forecast.length * (_GROWTH if ratio > _GOOD else 1.0)
            self.radius = min(max(length, _SHRINKAGE * self.radius), _LARGEST_RADIUS)
