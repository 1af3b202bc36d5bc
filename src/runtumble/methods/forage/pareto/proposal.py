"""The point of most expected hypervolume improvement near an anchor, under the local models.

The candidates are random points in the trust region, points between the gap's neighbours, and points about
the analytic centre of the region that fills the gap and meets the constraints.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from runtumble.engine.buffers import Array
from runtumble.methods.forage.bayesian.proposal import mutants
from runtumble.methods.forage.numerics.barrier import Barrier
from runtumble.methods.forage.pareto.front import Front
from runtumble.methods.forage.pareto.surrogate import Surrogate
from runtumble.methods.forage.views import View
from runtumble.numerics.hypervolume import expected_hypervolume_improvement

# All tuned. Candidates: in the trust region, between the neighbours, and about the centre.
_RANDOM, _BETWEEN, _ABOUT = 16, 6, 24
# The most standard deviations of the barrier by which those about the centre move, and then about the best.
_SPREADS = (2.0, 1.0)
# They lie within this many radii. The improvement is that in the nearest boxes.
_SLACK, _BOXES = 1.2, 20
# A constraint's weight in the barrier. An objective's is 1.
_LIMIT_WEIGHT = 0.1
# The barrier's softness is at least these shares of: the model's error; a side of the gap; a constraint's
# change over the radius.
_OF_ERROR, _OF_SIDE, _OF_CHANGE = 0.5, 0.1, 0.003


class Choice(NamedTuple):
    """A point, the objectives predicted there, and its expected gain."""

    point: Array
    objectives: Array
    gain: float


class Proposer:
    """For one gap and one fit of the surrogate. With no gap it looks for a feasible point."""

    def __init__(self, view: View, front: Front, model: Surrogate, gap: int | None, radius: float) -> None:
        self.view, self.front, self.model, self.gap, self.radius = view, front, model, gap, radius
        # How much each output changes over the radius.
        self._changes = np.sqrt((model.gradients**2).sum(axis=1)) * radius
        self._changes += 1e-9 * np.abs(np.nan_to_num(model.values)) + 1e-100
        self._equalities = front.count + np.flatnonzero(view.is_equality)
        self._inequalities = front.count + np.flatnonzero(~view.is_equality)
        if gap is not None:
            lower, upper = front.boxes(front.reference)
            if len(upper) > _BOXES:
                here = front.normalised(model.values[: front.count])
                near = np.maximum(np.maximum(here - upper, lower - here), 0).sum(axis=1).argpartition(_BOXES)
                lower, upper = lower[near[:_BOXES]], upper[near[:_BOXES]]
            self._boxes = lower, upper

    def choose(self) -> Choice | None:
        """None if every candidate has been evaluated."""
        view, model, rng, centre = self.view, self.model, self.view.rng, self.model.centre
        self._moves = ~view.unordered & view.active(centre[np.newaxis])[0]
        directions = rng.standard_normal((_RANDOM, view.dim)) * self._moves
        directions *= self.radius / (_lengths(directions) + 1e-300)
        between = self._between()
        points = self._landed(np.vstack([directions * rng.uniform(0.3, 1, (_RANDOM, 1)), between]))
        medians, deviations = model.predict(points)

        barrier = self._barrier(np.sort(deviations[:_RANDOM], axis=0)[_RANDOM // 2])
        middle = between.sum(axis=0) / _BETWEEN
        path, axes = self._centre(barrier, middle * (middle @ middle < self.radius**2))
        lines = np.array([[0.5], [0.8], [1.1]]) * path[-1]
        about = path[-1] + np.vstack([self._noise(axes, _SPREADS[0]), directions * rng.random((_RANDOM, 1))])
        more = self._landed(_within(np.vstack([path, lines, about]), _SLACK * self.radius))
        if view.discrete:
            more = np.vstack(
                [more, view.root.domain.canonical(mutants(view, centre[np.newaxis], _ABOUT, 0.3))]
            )
        points = np.vstack([points, more])
        medians, deviations = map(np.vstack, zip((medians, deviations), model.predict(more), strict=True))
        scores = self._scores(points, medians, deviations)

        best = points[scores.argmax()] - centre
        reach = max(_SLACK * self.radius, math.sqrt(best @ best))
        more = self._landed(_within(best + self._noise(axes, _SPREADS[1]), reach))
        predicted = model.predict(more)
        points, medians = np.vstack([points, more]), np.vstack([medians, predicted[0]])
        scores = np.append(scores, self._scores(more, *predicted))
        at = scores.argmax()
        return Choice(points[at], medians[at, : self.front.count], scores[at]) if scores[at] > 0 else None

    def _between(self) -> Array:
        """Steps to points between the gap's neighbours."""
        if self.gap is None or len(rows := self.front.neighbours(self.gap)) < 2:
            return np.zeros((0, self.view.dim))
        weights = self.view.rng.dirichlet(np.full(len(rows), 4.0), _BETWEEN)
        return np.asarray(weights @ (self.front.samples.x[rows] - self.model.centre) * self._moves)

    def _barrier(self, errors: Array) -> Barrier:
        """An equality is two opposite inequalities."""
        front, model, k = self.front, self.model, self.front.count
        limits, weights = np.zeros(len(errors)), np.full(len(errors), _LIMIT_WEIGHT)
        softness, weights[:k] = _OF_CHANGE * self._changes, self.gap is not None
        if self.gap is not None:
            limits[:k] = np.minimum(front.gaps.upper[self.gap], front.reference)
            sides = limits[:k] - front.gaps.least[self.gap]
            softness[:k] = _OF_SIDE * np.minimum(
                np.where(sides > 0, sides, 0.1 * self._changes[:k]), self._changes[:k]
            )
        terms = np.append(np.arange(len(errors)), self._equalities)
        signs = np.where(np.arange(len(terms)) < len(errors), 1.0, -1.0)
        weights[self._equalities] = 3.0
        return Barrier(
            np.nan_to_num(limits - model.values)[terms] * signs,
            model.gradients[terms] * signs[:, np.newaxis],
            model.hessians[terms] * signs[:, np.newaxis, np.newaxis],
            np.maximum(np.maximum(softness, _OF_ERROR * errors), 1e-9 * self._changes)[terms],
            weights[terms],
        )

    def _centre(self, barrier: Barrier, start: Array) -> tuple[Array, Array]:
        """Levels move as reals do. Once they are rounded, the reals are placed again."""
        view, centre = self.view, self.model.centre
        box = view.lower - centre, view.upper - centre
        path, axes = barrier.centre(start, self.radius, *box, self._moves)
        if view.discrete and (reals := self._moves & (view.grain == 0)).any():
            rounded = self._landed(path[-1:])[0] - centre
            more, axes = barrier.centre(rounded, max(self.radius, math.sqrt(rounded @ rounded)), *box, reals)
            path = np.vstack([path, more])
        return path, axes

    def _noise(self, axes: Array, spread: float) -> Array:
        rng, dim = self.view.rng, self.view.dim
        return (
            rng.standard_normal((_ABOUT, dim)) @ axes * rng.uniform(0, spread / math.sqrt(dim), (_ABOUT, 1))
        )

    def _landed(self, steps: Array) -> Array:
        """The points that these steps lead to: in the box, on levels, and on the modelled equalities."""
        view, model, rows = self.view, self.model, self._equalities
        points = view.root.domain.canonical(model.centre + steps)
        if len(rows):
            inverse = np.linalg.pinv(model.gradients[rows] * (view.grain == 0)).T
            for _ in range(3):
                moves = model.predict(points)[0][:, rows] @ inverse
                points = view.clip(points - _within(moves, self.radius / 2))
        return points

    def _scores(self, points: Array, medians: Array, deviations: Array) -> Array:
        """The expected gain. Of points with none, those that are nearest to feasible come first."""
        front, k, rows = self.front, self.front.count, self._inequalities
        deviations = np.maximum(deviations, 1e-6 * self._changes)
        levels = np.nan_to_num(medians[:, rows]) if len(rows) else medians[:, :0]
        chances = ndtr(-levels / deviations[:, rows]).prod(axis=1)
        nearness = 1 / (1 + (np.maximum(levels, 0) / self._changes[rows]).sum(axis=1))
        if self.gap is None:
            return np.asarray((nearness + 1e-3 * chances) * self.model.chances(points))
        gains = expected_hypervolume_improvement(
            *self._boxes, front.normalised(medians[:, :k]), deviations[:, :k] / front.range
        )
        return np.asarray((gains.sum(axis=0) * chances + 1e-200 * nearness) * self.model.chances(points))


def _lengths(steps: Array) -> NDArray[np.float64]:
    return np.asarray(np.sqrt((steps * steps).sum(axis=1, keepdims=True)))


def _within(steps: Array, radius: float) -> Array:
    return np.asarray(steps * np.minimum(radius / (_lengths(steps) + 1e-300), 1))
