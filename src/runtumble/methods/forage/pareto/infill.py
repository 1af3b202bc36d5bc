"""A trust-region search that fills the gaps of the front, moves it forward and extends its ends.

Each step goes to the gap whose size times its *promise* is greatest, from one of the points about it. The
promise is a running mean of what such steps gained, so a gap that cannot be filled is tried ever more seldom.
New gaps inherit it, and a new point inherits the radius.
"""

import math
from typing import NamedTuple

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.methods.forage.pareto.base import FrontSearch
from runtumble.methods.forage.pareto.proposal import Proposer
from runtumble.methods.forage.pareto.surrogate import Surrogate
from runtumble.methods.forage.requests import Request, Steps

# The radius is at most the width of the box, or this where a side is open.
_LEAST_RADIUS, _MOST_RADIUS = 1e-9, 1e9
# All tuned. Random points before the first model.
_DESIGN = 3
# The weight of the latest step in a gap's promise, and the share of its size that a step can hope to gain.
_PROMISE_RATE, _FULL_GAIN = 0.4, 0.25
# The same weight in the guess at how far an end can be extended, and the most that is guessed.
_BEYOND_RATE, _MOST_BEYOND = 0.15, 0.3
# The radius grows to this many times a step that gained this share of the prediction.
_GROWTH, _GOOD_RATIO = 1.8, 0.3
# In three variables: the most that a gain shrinks the radius by, and what a miss does.
_AFTER_GAIN, _AFTER_MISS = 0.9, 0.8
# After a gain and after a miss, the radius is at most so many times the step.
_STEPS_AFTER_GAIN, _STEPS_AFTER_MISS = 8.0, 4.0
# A gain of less than this share of the gap's size times its promise is a miss.
_WORTHWHILE = 0.01
# The most steps back onto the equalities, each of which must at least halve the violation.
_CORRECTIONS = 8
# The most points per variable that it has out.
_MOST_OUT = 4


class _Step(NamedTuple):
    """What is needed to judge a step. `corner` is NaN but for the objectives in which the gap is an end."""

    anchor: int
    predicted: float = 0.0
    size: float = 0.0
    hoped: float = 0.0
    corner: Array | None = None
    jacobian: Array | None = None
    violation: float = math.inf
    corrected: int = 0
    corrections: int = 0


class InfillSearch(FrontSearch):
    least_share, first_credit = 0.3, 1.0

    def run(self) -> Steps:
        view, pipeline = self.view, self.pipeline
        self._model = Surrogate(view, self.samples)
        self._most_radius = min((view.upper - view.lower).max(), _MOST_RADIUS)
        while True:
            for step, _, seen in pipeline.collect():
                if step is not None:
                    row = self.samples.find(seen.x[0])
                    if (request := self._correction(step, row)) is not None:
                        yield request
                    else:
                        self._judge(step, row)
            if self.samples.added < _DESIGN:
                yield pipeline.submit(view.sample(1), Move.PLACE)
            elif not pipeline.arrivals:
                yield self._request() if pipeline.out < _MOST_OUT * (view.dim + 1) else None

    def _request(self) -> Request | None:
        view, front, model = self.view, self.front, self._model
        gap, step = None, _Step(front.least_violating())
        if len(front.members):
            sizes = front.sizes()
            gap = int((sizes * front.promise).argmax())
            front.promise[gap] *= 1 - _PROMISE_RATE
            rows, upper = front.neighbours(gap), front.gaps.upper[gap]
            corner = np.where(upper == front.gaps.least[gap], upper, math.nan)
            anchor = int(rows[view.rng.integers(len(rows))])
            step = _Step(anchor, 0.0, sizes[gap], sizes[gap] * front.promise[gap], corner)
        radius = front.radii[step.anchor]
        model.fit(step.anchor, radius)
        choice = Proposer(view, front, model, gap, radius).choose()
        if choice is None:
            front.radii[step.anchor] = min(2 * radius, self._most_radius)
            return None
        step = step._replace(predicted=choice.gain)
        if len(model.equalities):
            slopes = model.gradients + model.hessians @ (choice.point - model.centre)
            step = step._replace(jacobian=slopes[front.count :] * (view.grain == 0))
        return self._submit(choice.point, Move.RUN, None if gap is None else choice.objectives, step)

    def _correction(self, step: _Step, row: int) -> Request | None:
        """No model meets an equality exactly, so a promising point gets Newton steps back onto them."""
        view, samples = self.view, self.samples
        if step.jacobian is None or samples.cost[row] <= FEASIBLE_LIMIT or step.corrections == _CORRECTIONS:
            return None
        x, levels = samples.x[row], samples.outputs[row, self.front.count :]
        broken = view.is_equality | (levels > 0)
        violation = float(np.abs(levels[broken]).max())
        if not (violation < step.violation / 2 and self.front.gaps.admits(self.front.objectives(row))):
            return None
        # Broyden's update, along the last correction.
        moved, jacobian = x - samples.x[step.corrected], step.jacobian
        if step.corrections and moved.any():
            error = levels - samples.outputs[step.corrected, self.front.count :] - jacobian @ moved
            jacobian = jacobian + np.outer(np.nan_to_num(error), moved) / (moved @ moved)
        inverse = np.linalg.pinv(jacobian[broken] * ((view.lower < x) & (x < view.upper)))
        move = -inverse @ (levels * np.where(view.is_equality, 1, 2))[broken]
        if not 0 < math.hypot(*move) <= self.front.radii[step.anchor]:
            return None
        step = step._replace(
            jacobian=jacobian, violation=violation, corrected=row, corrections=step.corrections + 1
        )
        return self._submit(view.clip(x + move), Move.RUN, None, step)

    def _judge(self, step: _Step, row: int) -> None:
        front, samples, anchor = self.front, self.samples, step.anchor
        gain, radius, pace = front.gains[row], front.radii[anchor], 3 / self.view.dim
        if step.corner is None:
            succeeded = is_good = samples.cost[row] < samples.cost[anchor]
        else:
            succeeded, is_good = gain > _WORTHWHILE * step.hoped, gain > _GOOD_RATIO * step.predicted
            is_end = ~np.isnan(step.corner)
            extension = ((step.corner - front.objectives(row)) / front.range)[is_end] if gain else 0.0
            front.beyond[is_end] += _BEYOND_RATE * (
                np.clip(2 * extension, 0, _MOST_BEYOND) - front.beyond[is_end]
            )
        length = math.dist(samples.x[row], samples.x[anchor])
        if succeeded:
            radius = min(radius, _STEPS_AFTER_GAIN * length) * _AFTER_GAIN**pace
            radius = max(radius, length * (_GROWTH if is_good else 1.0))
        else:
            radius = min(radius, _STEPS_AFTER_MISS * length) * _AFTER_MISS**pace
        front.radii[[anchor, row]] = min(max(radius, _LEAST_RADIUS), self._most_radius)
        if gain and step.size:
            new = (front.gaps.defining == row).any(axis=1)
            earned = _PROMISE_RATE * gain / (_FULL_GAIN * step.size + 1e-300)
            front.promise[new] = np.minimum(front.promise[new] + earned, 1.0)
