"""A derivative-free Gauss-Newton trust region, after DFO-LS (Cartis, Fiala, Marteau and Roberts 2019).

It opens with a short step along each variable. From then on an iteration is one evaluation: the step that is
best on `residual_model`, or, when the model's own error could account for the gain that it predicts, a probe
where the slopes are least known. Probes are as short as the noise allows. Spare workers probe about the
latest trial, so that its Jacobian is ready if it is accepted.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.engine.fitting.differences import responses
from runtumble.engine.observations import Observations
from runtumble.methods.forage.fitting.metric import Metric
from runtumble.methods.forage.fitting.residual_model import ResidualModel
from runtumble.methods.forage.fitting.subproblem import Step, Subproblem
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.sqp import SQPSearch
from runtumble.methods.forage.requests import Pipeline, Request, Returns, Steps, evaluate
from runtumble.methods.forage.views import Sample, View, lowest

# All tuned. Lengths are in the metric's units. The opening's steps, without noise and with, and the first Δ.
_OPENING, _NOISY_OPENING, _FIRST_RADIUS = 0.02, 0.15, 1.0
# A step that gains these shares of the prediction is a success, and lets Δ grow to so many steps.
_POOR, _GOOD, _GROWTH = 0.1, 0.6, 2.5
# What Δ is multiplied by after a miss: if the slopes were sound, and if they may be to blame.
_SHRINKAGE, _MILD_SHRINKAGE = 0.5, 0.8
# It probes when the gain that errors alone would predict is this share of the prediction: after a success,
# and after a miss.
_DOUBT, _DOUBT_AFTER_MISS = 3.0, 0.3
# A probe's length, as a share of the step's; and at least this share of that at which curvature meets noise.
_PROBE, _NOISY_PROBE, _SHORTEST_PROBE, _LONGEST_PROBE = 0.1, 1.0, 1e-7, 0.5
# It has converged when it expects less than this share of the cost, or its steps are this short.
_COST_TOLERANCE, _STEP_TOLERANCE = 1e-11, 1e-11
# Evaluations per (directions + 2) for which gains may be lost in noise, or be too small to matter.
_PATIENCE, _STALL = 2.0, 15.0
# It gives up when it expects less than this share of what it lags behind the best.
_HOPELESS = 0.01
# An error this many times the residuals, and their predicted change, is a cliff that the model cannot follow.
_CLIFF = 3.0
_FINISHING_REACH = 0.1


class _Forecast(NamedTuple):
    """What was expected of a point. Only a trial has a `gain`."""

    responses: Array
    variances: tuple[float, float, float]
    gain: float = 0.0
    length: float = 0.0
    doubted: bool = False


class GaussNewtonSearch(LocalSearch):
    """One request a `step`. `here` is its best evaluation, and in a noisy run the model's centre and cost.

    Attributes
    ----------
    slack : float
        How far noise, or its own tolerance, may have left its cost from the true minimum.
    """

    def __init__(self, whole: View, start: Sample) -> None:
        super().__init__(whole, start)
        self.done = not self.view.dim or (
            self.done and not (len(start.outputs) and np.isfinite(start.outputs).all())
        )
        self.pipeline, self.centre = Pipeline(self.view), self.here.x
        self.radius, self.slack = _FIRST_RADIUS, 0.0
        self.model: ResidualModel
        self._steps, self._at = self._run(), self.here
        self._trials = self._probes = self._turn = self._idle = 0
        self._missed = self.has_ended = False
        self._anchor, self._probe_length = self.centre, _OPENING

    def step(self) -> Steps:
        try:
            request = next(self._steps)
        except StopIteration:
            self.done = self.has_ended = True
        else:
            yield request

    def axes(self) -> Array:
        """For CMA-ES to go on from here."""
        return self._with_integers(
            np.diag(Metric(self.view, self.centre).size * min(max(self.radius, 1e-3), 0.3))
        )

    def _run(self) -> Steps:
        if (yield from self._open()):
            yield from self._iterate()
        if (
            self.view.constrained
            and not self.view.noisy
            and not (self.converged and self._at.cost <= FEASIBLE_LIMIT)
        ):
            # Steps along a curved constraint end a little outside it.
            self.converged, finish = False, SQPSearch(self.view, self._at, _FINISHING_REACH)
            while not finish.done:
                yield from finish.step()
            self.here = min(self.here, finish.sample, key=lambda each: each.cost)
            self.converged = finish.cost <= FEASIBLE_LIMIT

    def _iterate(self) -> Steps:
        fresh = True
        while True:
            if fresh and not self._refit():
                return
            with np.errstate(all="ignore"):
                request = self._propose(fresh)
            if request is None and not self.pipeline.out:
                return
            yield request
            arrivals = self.pipeline.collect()
            with np.errstate(all="ignore"):
                for forecasts, rows, seen in arrivals:
                    self._learn(seen, forecasts[rows])
            fresh = bool(arrivals)

    def _open(self) -> Returns[bool]:
        """Take what is known nearby, and step along the directions that it leaves out."""
        view, x = self.view, self.centre
        known = view.known(4 * (view.dim + 1), self.here.cost)
        own = known[(known.x == x).all(axis=1)] if known is not None else None
        if not own:
            own = yield from evaluate(view, x[np.newaxis])
        if own.residuals is None or view.loss is None or not np.isfinite(start := responses(own)[-1]).all():
            return False
        count, length = own.residuals.shape[1], _NOISY_OPENING if view.noisy else _OPENING
        self.metric, self.model = Metric(view, x), ResidualModel(view.dim, len(start), count)
        self.problem, self._responses = Subproblem(view, self.model, view.loss), start
        self.model.add(x, start)
        self.radius *= math.sqrt(view.dim)
        directions = np.arange(len(self.metric.moves)) if known is None else self._adopt(known, length)
        lengths = np.full(len(directions), length)
        size = float(np.linalg.norm(start[:count]))
        for _ in range(5):
            if not len(directions):
                break
            moves = self.metric.moves[directions] * lengths[:, np.newaxis]
            seen = yield from evaluate(view, np.array([self._probe(x, each) for each in moves]))
            self.evaluations += len(seen)
            rows = np.full((len(seen), len(start)), math.nan) if seen.residuals is None else responses(seen)
            again = np.zeros(len(seen), dtype=bool)
            for k, row in enumerate(rows):
                change = float(np.linalg.norm(np.clip(row - start, -1e150, 1e150)[:count]))
                if not (np.isfinite(row).all() and change < 1e140) or (
                    change > 1e3 * size and lengths[k] > 1e-4
                ):
                    again[k], lengths[k] = True, -0.1 * lengths[k]
                elif change < 1e-4 * length * size and self.metric.widen(directions[k], 100.0):
                    again[k] = True
                elif not change and abs(lengths[k]) < 1:
                    again[k], lengths[k] = True, -10 * lengths[k]
                else:
                    self._take(seen, k, row)
            directions, lengths = directions[again], lengths[again]
        return len(self.metric.moves) > 0 and self.model.count > 1

    def _adopt(self, known: Observations, length: float) -> Indices:
        """Take the points nearby, spread over the scales. Return the axes that they leave unexplored."""
        model, rows = self.model, responses(known)
        steps = (known.x - self.centre) @ self.metric.frame
        distances = np.linalg.norm(steps, axis=1)
        usable = np.flatnonzero(
            (distances > 1e-2 * length) & (distances < 10 * length) & (np.abs(rows) < 1e140).all(axis=1)
        )
        usable = usable[distances[usable].argsort(kind="stable")]
        usable = usable[
            np.unique(np.linspace(0, len(usable) - 1, min(len(usable), model.capacity // 2)).astype(int))
        ]
        for k in usable.tolist():
            model.add(known.x[k], rows[k])
        _, values, right = np.linalg.svd(steps[usable] / np.maximum(distances[usable, np.newaxis], length))
        unexplored = right[int((values > 0.1).sum()) :]
        return (
            np.sort(qr(unexplored, mode="r", pivoting=True)[1][: len(unexplored)])
            if len(unexplored)
            else usable[:0]
        )

    def _probe(self, x: Array, move: Array) -> Array:
        """The point along this move or against it, whichever the bounds and the kept rules spoil less."""
        view = self.view
        if view.root.adjusts:
            grain = view.resolution(x)
            move = move / min(np.abs(move / np.maximum(grain, 1e-300)).max(), 1.0) if grain.any() else move
        elif (view.clip(point := x + move) == point).all():
            return point
        points = view.canonical(view.clip(np.array([x + move, x - move])))
        made = np.abs(((points - x) @ self.metric.frame) @ (move @ self.metric.frame))
        return np.asarray(points[int(made[1] > 1.01 * made[0])])

    def _refit(self) -> bool:
        model, metric = self.model, self.metric
        with np.errstate(all="ignore"):
            if not (self.gains or model.fit(self.centre, metric.frame)):
                return False
            metric.balance(model.jacobian[:, : model.residuals])
            if not model.fit(self.centre, metric.frame):
                return False
        if self.view.noisy:
            self.here = Sample(self.centre, self.problem.merit(model.value), self.here.outputs)
        return True

    def _propose(self, fresh: bool) -> Request | None:
        """None with nothing out means that it has ended."""
        view, directions = self.view, len(self.metric.moves)
        points: list[Array] = []
        forecasts: list[_Forecast] = []
        if fresh and not self._trials:
            if (first := self._choose()) is None:
                return None
            points, forecasts = [first[0]], [first[1]]
            if first[1].gain and view.workers.free > directions + 1:
                for factor in (0.3, 3.0)[: view.workers.free - directions - 1]:
                    step = self.problem.solve(factor * first[1].length, self.metric.moves)
                    point, forecast = self._trial(step, first[1].doubted)
                    if forecast.gain > 0 and abs(math.log(forecast.length / first[1].length)) > 0.3:
                        points, forecasts = [*points, point], [*forecasts, forecast]
        while len(points) < min(
            view.workers.free, directions + 3 - self.pipeline.out
        ) and self._turn < directions + (directions if view.noisy else 0):
            self._turn, self._axis = self._turn + 1, getattr(self, "_axis", 0) + 1
            side = 1 if self._axis // directions % 2 else -1
            points.append(
                self._probe(
                    self._anchor, side * self._probe_length * self.metric.moves[self._axis % directions]
                )
            )
            forecasts.append(self._forecast(points[-1]))
        if not points:
            return None
        self._trials += sum(each.gain > 0 for each in forecasts)
        move = Move.RUN if forecasts[0].gain else Move.PROBE
        return self.pipeline.submit(np.array(points), move, forecasts, canonical=True)

    def _choose(self) -> tuple[Array, _Forecast] | None:
        """A trial or a probe, or None if there is no more to gain."""
        view, model, problem, error = self.view, self.model, self.problem, self.model.error
        directions, residuals = len(self.metric.moves), model.value[: model.residuals]
        step = problem.solve(self.radius, self.metric.moves)
        if not np.isfinite(step.step).all():
            return None
        cost, pulls = problem.merit(model.value), self._pulls(residuals)
        gain, length = cost - problem.merit(step.responses), math.sqrt(step.step @ step.step)
        # The slopes' errors give the gradient an error, on which the model would predict a gain of `doubt`.
        weakness = step.reach.T @ model.spread
        along = error.curvature * error.alignment * float(pulls @ pulls)
        doubt = min(along * float((weakness * weakness).sum()) / 2, cost)
        ratio = float(error.noise_ratio(residuals @ residuals))
        noise = math.sqrt(along * ratio) + error.curvature * ratio / 2
        exact = 1e-18 * float((model.jacobian[:, : model.residuals] ** 2).sum())
        self.slack = 4 * noise + 1e-7 * cost + exact

        tolerance = _COST_TOLERANCE * cost
        if not view.noisy and not view.constrained and self.iterations > 2:
            tolerance = max(
                tolerance, _HOPELESS * (cost - self.whole.best.cost) * (length < 0.9 * self.radius)
            )
        self._idle += 1
        is_small = gain <= tolerance or length < _STEP_TOLERANCE
        is_lost = gain < 2 * noise and self._idle > _PATIENCE * (directions + 2)
        is_sure = doubt <= tolerance or self._probes > directions or cost <= 1e-8 * exact
        if (is_small and is_sure and self.gains) or is_lost or not cost:
            self.converged = (
                self.radius > 1e3 * _STEP_TOLERANCE or length < 0.9 * self.radius or is_lost or cost < exact
            )
            if not view.noisy or not cost:
                return None
        elif self._idle > _STALL * (directions + 2) and not view.noisy:
            return None

        self._turn = 0
        self._probe_length = min(
            max(_PROBE * length, _NOISY_PROBE * ratio**0.25, _SHORTEST_PROBE), _LONGEST_PROBE
        )
        doubted = doubt > (_DOUBT_AFTER_MISS if self._missed else _DOUBT) * gain
        if not is_small and not (doubted and self._probes < directions):
            point, forecast = self._trial(step, doubt > _DOUBT_AFTER_MISS * gain)
            if forecast.gain > 0:
                self._probes, self._anchor = 0, point
                return point, forecast
            # Rounding or a repair has taken the gain away.
            self.radius, self._missed = self.radius * _SHRINKAGE, True
            if self._probes > directions and not view.noisy:
                self.converged = view.root.adjusts
                return None
        worst = model.spread @ np.linalg.svd(weakness)[2][0]
        worst *= self._probe_length / math.sqrt(worst @ worst)
        # Through noise, a probe on the side that has had fewer cancels more of the curvature.
        if (ratio and model.variances(-worst)[0] > model.variances(worst)[0]) or (
            not ratio and worst @ step.step < 0
        ):
            worst = -worst
        self._probes, self._anchor = self._probes + 1, self.centre
        point = self._probe(self.centre, worst @ self.metric.moves)
        return point, self._forecast(point)

    def _trial(self, step: Step, doubted: bool) -> tuple[Array, _Forecast]:
        view, problem = self.view, self.problem
        point = self.centre + step.step @ self.metric.moves
        # The subproblem reaches a bound only to within rounding.
        near = 1e-9 * np.abs(point - self.centre)
        point = np.where(
            point <= view.lower + near, view.lower, np.where(point >= view.upper - near, view.upper, point)
        )
        point = view.canonical(point[np.newaxis])[0]
        forecast, made = self._forecast(point), (point - self.centre) @ self.metric.frame
        gain = problem.merit(self.model.value) - problem.merit(forecast.responses)
        return point, forecast._replace(gain=max(gain, 0.0), length=math.sqrt(made @ made), doubted=doubted)

    def _forecast(self, point: Array) -> _Forecast:
        step = (point - self.centre) @ self.metric.frame
        return _Forecast(self.model.at(step), self.model.variances(step))

    def _pulls(self, residuals: Array) -> Array:
        loss = self.problem.loss
        return loss.weights(residuals)[0] * residuals if loss.is_robust else residuals

    def _learn(self, seen: Observations, forecasts: list[_Forecast]) -> None:
        model, count, merit = self.model, self.model.residuals, self.problem.merit
        self.evaluations += len(seen)
        rows = np.full((len(seen), len(model.value)), math.nan) if seen.residuals is None else responses(seen)
        base = model.value if self.view.noisy else self._responses
        before, start, trials = merit(base), self.centre, []
        for k, (row, forecast) in enumerate(zip(rows, forecasts, strict=True)):
            self._trials -= forecast.gain > 0
            gain = -math.inf
            if np.abs(row).max() < 1e140:
                error, change = (row - forecast.responses)[:count], (forecast.responses - base)[:count]
                expected = math.sqrt(base[:count] @ base[:count]) + math.sqrt(change @ change)
                surprise = math.sqrt(error @ error) / (_CLIFF * expected or 1.0)
                if surprise < 1 or not forecast.gain:
                    curvature, noise, relative = forecast.variances
                    relative += float(forecast.responses[:count] @ forecast.responses[:count])
                    model.error.record(
                        error, self._pulls(base[:count]), (curvature, noise, relative), self.view.noisy
                    )
                gain = before - merit(row)
                self._take(
                    seen,
                    k,
                    row,
                    max(surprise, 1.0) ** 4
                    if forecast.gain and surprise < 1e30
                    else 1.0
                    if not forecast.gain
                    else 1e120,
                    forecast,
                )
            if forecast.gain:
                trials.append((gain, forecast))
            self.gains.append(max(gain, 0.0))
        if trials:
            self._resize(*max(trials, key=lambda each: each[0]))
        if self.centre is not start:
            self.metric.follow(self.centre)
            if before - merit(self._responses) > max(self.slack / 2 - 0.49e-7 * before, 0):
                self._idle = 0

    def _take(
        self, seen: Observations, k: int, row: Array, distrust: float = 1.0, forecast: _Forecast | None = None
    ) -> None:
        """Add a point to the model, and move there if it is better."""
        merit, x = self.problem.merit, seen.x[k]
        self.model.add(x, row, distrust)
        if self.view.noisy and forecast is not None:
            moves = forecast.gain > 0 and merit(row) < merit(self.model.value) + self.slack
        else:
            moves = merit(row) < merit(self._responses) and (
                forecast is not None or not self.view.constrained
            )
        if moves:
            self.centre, self._responses, self._at = x, row, lowest(seen[k : k + 1])
        if seen.cost[k] < self.here.cost and not self.view.noisy:
            self.here = lowest(seen[k : k + 1])

    def _resize(self, gain: float, forecast: _Forecast) -> None:
        noise = self.slack / 2 if self.model.error.noise_ratio(np.ones(1)) else 0.0
        ratio = (gain + noise) / (forecast.gain + noise)
        self._missed = ratio < _POOR
        if ratio > _GOOD:
            self.radius = max(_GROWTH * forecast.length, _SHRINKAGE * self.radius)
        elif ratio > _POOR:
            self.radius = max(forecast.length, _SHRINKAGE * self.radius)
        else:
            self.radius = forecast.length * (
                _MILD_SHRINKAGE if forecast.doubted and gain > -math.inf else _SHRINKAGE
            )
        self.radius = min(self.radius, 1e3)
