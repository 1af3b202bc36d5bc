"""A trust-region search on a Gaussian process, for up to a dozen real variables.

It opens with a step along each variable and two guesses at a round bowl. From then on it evaluates the point
of most expected improvement within a radius Δ of the best. Δ grows after a step that gains what the model
predicted, and otherwise shrinks. It never waits: a free worker gets a point chosen with the pending ones in
mind.
"""

import math
from collections import deque

import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import Move
from runtumble.engine.observations import Observations
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.opening import axis_steps, round_bowl_minimum, warm_start
from runtumble.methods.forage.models.acquisition import Acquisition
from runtumble.methods.forage.models.local_model import LocalModel
from runtumble.methods.forage.numerics.precision import last_place
from runtumble.methods.forage.requests import Pipeline, Request, Steps
from runtumble.methods.forage.views import Sample, View

# All tuned. With more real variables BFGS does as well, in far less time.
MOST_VARIABLES = 12
_GUESSES = 2
# Steps per variable that a model trained on earlier evaluations gets before other searches begin.
_HEAD_START = 20
# Δ grows to this many times a step that gained this share of the prediction.
_GROWTH, _GOOD_RATIO = 1.8, 0.5
# In three variables and with one worker: the most that a gain shrinks Δ by, and what a miss does.
_AFTER_GAIN, _AFTER_MISS = 0.83, 0.71
# With n points out, each result counts for n to minus these powers. It has at most this many per variable
# out.
_GAIN_POWER, _MISS_POWER, _MOST_OUT = 0.5, 0.3, 4
# After a jump to another search's point, Δ is at least this share of it.
_AFTER_JUMP = 0.3
# It gives up when it expects less than this share, over dim, of what it lags behind the best.
_HOPELESS = 0.05
# A rise of this many times the height of the nearest points is a cliff. It puts up with this many, over dim².
_CLIFF, _CLIFFS = 5.0, 150
# The share of recent steps that must be lost in scatter for the surface to count as rugged, and the steps
# per variable before that is judged: its first models are poor on any surface.
_MOSTLY, _WARM_UP = 0.72, 5


class GPTrustRegion(LocalSearch):
    """One request a `step`. The opening's steps are about `first_step` long.

    Ripples, cliffs and plateaus would shrink the radius to nothing, so there it stops without converging.
    """

    def __init__(self, whole: View, start: Sample, first_step: float) -> None:
        super().__init__(whole, start)
        dim = self.view.dim
        self.model, self.pipeline = LocalModel(dim), Pipeline(self.view)
        self.model.add(floats([self.here.x]), floats([start.cost]), True)
        self.acquisition = Acquisition(self.model, self.view.box, whole.root.stream)
        self.first_step, self.radius = first_step, 0.7 * first_step * math.sqrt(dim)
        # Uneven lengths cannot keep time with a ripple.
        self._lengths = first_step * whole.rng.uniform(0.7, 1.3, dim) * whole.rng.choice([-1.0, 1.0], dim)
        self._axis_steps, self._guesses, self._guessed_at = 0, _GUESSES, 0
        self._outlook: deque[float] = deque(maxlen=2 * dim + 1)
        self._latest: deque[float] = deque(maxlen=4)
        self._rounding = self._lost = self._improvement = 0.0
        self._cliffs, self._ties = 0.0, 0
        self.rugged, self._head_start = False, 0
        if not self.done and (prior := self.view.prior()) is not None:
            self.radius = warm_start(self.model, prior, self.radius)
            if self.model.count > 2 * dim:
                self._guesses, self._head_start = 0, _HEAD_START * dim

    @property
    def flat(self) -> bool:
        return self._ties > self.view.workers.count or not self.gains

    @property
    def opened(self) -> bool:
        return not self._guesses and self.model.count > self.view.dim and self.iterations >= self._head_start

    def axes(self) -> Array:
        """For CMA-ES to go on from here: the bowl that it believes it is in."""
        return self._with_integers(self.model.metric * (3 * self.radius / math.sqrt(self.view.dim)))

    def learn(self, seen: Observations, *, may_be_best: bool = True) -> None:
        """Take in points that others have evaluated. If one is better, the radius grows with its distance."""
        before = self.here
        self._add(seen, may_be_best)
        if self.cost < before.cost:
            jump = float(np.linalg.norm(np.linalg.solve(self.model.metric, self.here.x - before.x)))
            self.radius = max(self.radius, min(_AFTER_JUMP * jump, self.first_step))

    def _add(self, seen: Observations, may_be_best: bool) -> None:
        model = self.model
        model.add(floats(seen.x), floats(seen.cost), may_be_best)
        self.here = Sample(model.best, model.best_cost)
        self._latest.extend(seen.cost.tolist())

    def step(self) -> Steps:
        view, pipeline = self.view, self.pipeline
        room = _MOST_OUT * (view.dim + 1) - pipeline.out
        request = self._propose(min(view.workers.free, room)) if room > 0 else None
        if not self.done:
            yield request
        for predictions, rows, seen in pipeline.collect():
            before = self.cost
            self._add(seen, True)
            self.evaluations += len(seen)
            if predictions is not None and not self.done:
                self._judge(seen.cost.tolist(), predictions[rows], before)

    def _propose(self, count: int) -> Request | None:
        view, model, pipeline = self.view, self.model, self.pipeline
        if model.count <= view.dim:
            self._axis_steps += count
            return pipeline.submit(
                axis_steps(view, model.best, self._lengths, self._axis_steps - count, count), Move.PROBE
            )
        if self._guesses and model.count > self._guessed_at:
            self._guesses, self._guessed_at = self._guesses - 1, model.count
            point = round_bowl_minimum(view, model, self.first_step * math.sqrt(view.dim))
            if not (point == model.points[: model.count]).all(axis=1).any():
                return pipeline.submit(point[np.newaxis], Move.RUN)
            self._guesses = 0
        if self.iterations % 4 == 0 and self._latest:
            self._rounding = last_place(np.array(self._latest))
        pending = pipeline.pending() if pipeline.out else model.points[:0]
        acquisition = self.acquisition
        points = acquisition.choose(self.radius, count, pending) if model.fit(self._noise) else None
        if points is None:
            self.done = True
            return None
        self._improvement = acquisition.improvement
        notes = list(zip(acquisition.gains, acquisition.lengths, strict=True))
        return pipeline.submit(points, Move.RUN, notes)

    @property
    def _noise(self) -> float:
        # Costs can be short by chance, so they are taken to have three digits at least.
        return max(min(self._rounding, 1e-3 * abs(self.cost)) / 3, 2e-16 * abs(self.cost))

    def _judge(self, costs: list[float], predictions: list[tuple[float, float]], before: float) -> None:
        """Resize the radius by the best of some results, and decide whether to go on."""
        model, dim, count, noise = self.model, self.view.dim, len(costs), self._noise
        gain, (predicted, length) = before - self.cost, predictions[costs.index(min(costs))]
        self.gains += [gain] + [0.0] * (count - 1)

        # More variables take more points to learn, and points that are out together teach less each.
        pace, parallel = 3 / dim, max(min(self.view.workers.count, _MOST_OUT * (dim + 1)), count)
        if gain > 0:
            least = self.radius * _AFTER_GAIN ** (pace**0.7 * count / parallel**_GAIN_POWER)
            self.radius = max(length * (_GROWTH if gain > _GOOD_RATIO * predicted else 1.0), least)
        else:
            self.radius *= _AFTER_MISS ** (pace * count / parallel**_MISS_POWER)
        self.radius = min(self.radius, 30 + 3 * max(map(abs, model.best.tolist())))

        self._outlook.extend([max(gain, self._improvement)] * count)
        behind = self.cost - self.whole.best.cost
        self.converged = max(self._outlook) < max(3 * noise, 1e-13 * abs(before), _HOPELESS * behind / dim)
        # At a kink the points scatter too, but the steps still gain what was predicted.
        lost = model.saturated and gain <= 0.3 * abs(predicted)
        self._lost += (lost - self._lost) * count / (2 * dim + 2 + count)
        if self.iterations > _WARM_UP * dim:
            self.rugged = self._lost > _MOSTLY
            self._cliffs += (
                (model.saturated and max(costs) > before + _CLIFF * model.cost_unit) * count / parallel
            )
        self._ties += self._improvement > 100 * noise and before in costs
        extent = model.extent()
        sound = extent < 1e7 and 1e-13 < self.radius * extent < 1e30
        self.done = (
            self.converged or self.rugged or self._cliffs * dim * dim > _CLIFFS or self.flat or not sound
        )
