"""Bayesian optimisation of a trade-off over the whole box. It finds pieces of the front that lie apart.

Each objective has a Gaussian process, on a sample that is spread over all that has been evaluated. The score
is the expected hypervolume improvement, with a reference point that is drawn anew each time, often far out.
"""

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.methods.forage.bayesian.model import GlobalModel
from runtumble.methods.forage.bayesian.proposal import mutants, refine, spread_point, uniform_points
from runtumble.methods.forage.bayesian.warps import Warps
from runtumble.methods.forage.pareto.base import FrontSearch
from runtumble.methods.forage.pareto.front import Front
from runtumble.methods.forage.requests import Request, Steps
from runtumble.methods.forage.views import View
from runtumble.numerics.gaussian_process import GaussianProcess
from runtumble.numerics.hypervolume import expected_hypervolume_improvement

# The points that the model holds when it is the only search.
_CAPACITY_BY_HAND = 300
# All tuned. The points that it holds otherwise, and how much more isolated a member of the front counts as.
_CAPACITY, _MEMBER_WEIGHT = 100, 2.0
# It leaves out points that are nearer than this to an earlier one, in a box that is 10 wide.
_SAME_PLACE = 0.01
# Points before the first model. Its own lie this share of a range from those that it holds.
_DESIGN, _SEPARATION = 5, 0.02
# The reference point lies between so many ranges beyond the front.
_NEAREST, _FURTHEST = 0.2, 10.0
# Standard deviations that count as one, and the boxes that are sampled for the improvement.
_EXPLORATION, _BOXES = 1.5, 40
# A new point is not expected more than so many ranges below the front.
_DEPTH = 0.3
# Candidates of each of three kinds.
_CANDIDATES = 40
# It has at most this share of the workers.
_SHARE_OF_WORKERS = 0.5


class FrontModel(GlobalModel):
    """Scores by hypervolume. The constraints and failures are modelled as for one objective."""

    stale = 0.25

    def __init__(self, view: View, front: Front, capacity: int) -> None:
        super().__init__(view, capacity)
        self.front = front

    def select(self) -> None:
        """Take the most isolated of the front's samples."""
        samples, k = self.front.samples, self.front.count
        isolation = (samples.isolation * np.where(samples.kept, _MEMBER_WEIGHT, 1))[: samples.count]
        count = min(max(int((isolation > _SAME_PLACE).sum()), _DESIGN), self.capacity)
        rows = np.argsort(-isolation, kind="stable")[:count]
        outputs = samples.outputs[rows, : k + self._count_of_levels]
        self.x, self._values, self._added = samples.x[rows], outputs[:, :k], samples.added
        self._outputs = np.delete(outputs, slice(1, k), axis=1)

    def predict(self, points: Array) -> Array | None:
        """The objectives' medians at a point, unless there is no model."""
        return self._predict(self._encode(points[np.newaxis]))[0][0] if self._processes else None

    def _fit_objective(self, x: Array, pending: Array, tune: bool) -> None:
        known = ~np.isnan(self._values[:, 0])
        believed, x = np.vstack([pending, x[~known]]), x[known]
        self._processes: dict[int, tuple[GaussianProcess, Warps]] = {}
        for j, values in enumerate(self._values[known].T if len(self.front.members) and len(x) else ()):
            if np.ptp(values) > 0:
                gp, y = self._warped_regression(j, x, warps := Warps(values), tune, True)
                self._processes[j] = self._believing(j, gp, x, y, believed, True), warps
        if self._processes:
            self._sample_boxes()

    def _sample_boxes(self) -> None:
        """Systematic sampling in proportion to volume, with weights that undo the bias."""
        front, rng = self.front, self.view.rng
        margin = _NEAREST * (_FURTHEST / _NEAREST) ** rng.random()
        lower, upper = front.boxes(front.ideal + (1 + margin) * front.range)
        volumes = np.maximum(upper - np.maximum(lower, -_DEPTH), 0).prod(axis=1) + 1e-300
        chances = volumes * (_BOXES / volumes.sum()) if len(volumes) > _BOXES else np.ones(len(volumes))
        drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0))
        self._boxes, self._weights = (lower[drawn], upper[drawn]), 1 / np.minimum(chances[drawn], 1)

    def _predict(self, x: Array) -> tuple[Array, Array]:
        """The medians, and deviations taken on their lower side. An objective that never varied has none."""
        medians, deviations = np.tile(self.front.ideal, (len(x), 1)), np.zeros((len(x), self.front.count))
        for j, (gp, warps) in self._processes.items():
            mean, deviation = gp.predict(x)
            medians[:, j] = warps.values(self._warps[j], mean)
            deviations[:, j] = medians[:, j] - warps.values(self._warps[j], mean - _EXPLORATION * deviation)
        return medians, deviations

    def _log_improvement(self, x: Array) -> Array:
        if not self._processes:
            return np.zeros(len(x))
        medians, deviations = self._predict(x)
        volumes = expected_hypervolume_improvement(
            *self._boxes, self.front.normalised(medians), deviations / self.front.range
        )
        return np.asarray(np.log(self._weights @ volumes + 1e-300))


class GlobalSearch(FrontSearch):
    """With a `separation` in the run's context it is the only search, and goes on while any point is left."""

    least_share, first_credit = 0.1, 1.0

    def run(self) -> Steps:
        view, by_hand = self.view, self.view.root.context.separation > 0
        model = FrontModel(view, self.front, _CAPACITY_BY_HAND if by_hand else _CAPACITY)
        while True:
            self.pipeline.collect()
            waits = (
                self.samples.added < _DESIGN or self.pipeline.out >= _SHARE_OF_WORKERS * view.workers.count
            )
            if waits and not by_hand:
                yield None
            elif (request := self._request(model)) is not None:
                yield request
            else:
                return

    def _request(self, model: FrontModel) -> Request | None:
        view, separation = self.view, self.view.root.context.separation
        model.select()
        pending = np.vstack([each.pending() for each in (self.pipeline, *self.also_pending)])
        taken = np.vstack([self.samples.x[: self.samples.count] if separation else model.x, pending])
        if len(model.x) < _DESIGN:
            point, expected = spread_point(view, taken, separation), None
        else:
            model.fit(pending)
            point = refine(view, model, self._candidates(), taken, separation or _SEPARATION)
            expected = None if point is None else model.predict(point)
        return None if point is None else self._submit(point, Move.TUMBLE, expected)

    def _candidates(self) -> Array:
        """Random points; mutants of the front's; and the same with one variable drawn anew."""
        view, front, count = self.view, self.front, _CANDIDATES
        rows = (
            view.rng.choice(front.members, count) if len(front.members) else [front.least_violating()] * count
        )
        parents, uniform = view.clip(self.samples.x[rows]), uniform_points(view, count)
        is_redrawn = view.rng.integers(view.dim, size=(count, 1)) == np.arange(view.dim)
        return np.vstack(
            [uniform, mutants(view, parents, count, 1.5), np.where(is_redrawn, uniform, parents)]
        )
