"""Bayesian optimisation: the point of highest score under a Gaussian process of the whole box.

Usually it takes turns with the first descent, and waits the longer the more often it has missed. It *leads*,
taking every evaluation, where a descent has little to go by: with choices, with many variables of which few
matter, and with constraints whose readings are too coarse for differences. Either way it ends as the
evaluations grow, since its time grows with their cube and the other searches then do better.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.methods.forage.bayesian.model import GlobalModel
from runtumble.methods.forage.bayesian.proposal import propose, spread_point
from runtumble.methods.forage.local.trust_region import MOST_VARIABLES as MOST_LOCAL
from runtumble.methods.forage.numerics.precision import last_place
from runtumble.methods.forage.requests import Pipeline, Request, Steps
from runtumble.methods.forage.views import View

if TYPE_CHECKING:
    from runtumble.methods.forage.portfolio.descent import Descents

# Nearer points than this share of a range are the local searches' business.
_LEAST_SEPARATION = 1e-3
# The points that the model holds when it is the only search.
_CAPACITY_BY_HAND = 300
# All tuned. Evaluations after which it ends, and how many more for each further worker.
_END, _END_PER_WORKER = 120, 2
# Points spread over the box before the first model.
_DESIGN = 5
# Misses before it waits an evaluation for each further one, and the share of that once the descent has ended.
_FREE_MISSES, _WAIT_AFTER_DESCENT = 2, 0.25
# A gain is no miss if it is this share of the lower quartile's height. It halves the misses.
_WORTHWHILE = 0.01
# It stops leading after this many misses, and so many more per variable.
_LEADING_MISSES, _MISSES_PER_VARIABLE = 10, 3
# Few variables matter if this share of them has a length scale above so many ranges.
_IDLE_SHARE, _IDLE_LENGTH = 0.4, 3.0
# Readings of up to three digits are coarse, and points then lie this share of a range apart.
_COARSE, _COARSE_SEPARATION = 1e-3, 0.02
# While it takes turns, it has at most this share of the workers.
_SHARE_OF_WORKERS = 0.25


class BayesianSearch:
    """With a `separation` in the run's context it is the only search, and goes on while any point is left."""

    share, urgent, best_cost = 1.0, True, math.inf

    def __init__(self, view: View, descents: Descents) -> None:
        self.view, self.descents, self.pipeline = view, descents, Pipeline(view)
        self.separation = view.root.context.separation
        self.is_alone = self.separation > 0
        self.model = GlobalModel(view, _CAPACITY_BY_HAND if self.is_alone else _END)
        self.leads = self.is_alone or bool(view.unordered.any())
        self._has_led, self._is_exhausted = self.leads, False
        self._read, self._prior = 0, view.root.archive.prior
        self._misses, self._due = 0, 0.0

    def run(self) -> Steps:
        view = self.view
        if self._prior is not None:
            self.model.add(self._prior)
        while not self._is_exhausted:
            if not self.is_alone and view.spent >= _END + _END_PER_WORKER * (view.workers.count - 1):
                break
            if view.constrained and not self._has_led and self._readings_are_coarse():
                self.leads = self._has_led = True
                self.separation = _COARSE_SEPARATION
            request = self._request() if self.leads or self._has_turn() else None
            if not self._is_exhausted:
                yield request
            self._collect()
        self._hand_over()

    def _has_turn(self) -> bool:
        view, descent = self.view, self.descents.latest
        # SQP is quick, and its iterates are no measure of what is to be gained.
        is_free = not descent.urgent if view.constrained else descent.opened
        return (
            is_free and view.spent >= self._due and self.pipeline.out < _SHARE_OF_WORKERS * view.workers.count
        )

    def _readings_are_coarse(self) -> bool:
        """A value at the user's start, or at whole numbers, may be short by design."""
        view = self.view
        if (
            view.spent <= (view.root.domain.start is not None)
            or not len(view.reals)
            or view.spent > _DESIGN * view.dim
        ):
            return False
        outputs = view.root.archive.recent().outputs
        values = np.zeros(0) if outputs is None else outputs[np.abs(outputs[:, 0]) > 0, 0]
        return len(values) > 0 and all(last_place(np.array([each])) > _COARSE * abs(each) for each in values)

    def _request(self) -> Request | None:
        view, model = self.view, self.model
        if view.spent > self._read:
            model.add(view.root.archive.recent(view.spent - self._read))
            self._read = view.spent
        if view.root.archive.prior is not self._prior and (prior := view.root.archive.prior) is not None:
            model.add(prior)
            self._prior = prior
        opening = self.descents.opening
        pending = np.vstack([self.pipeline.pending(), *([opening.pending()] if opening else [])])
        taken, separation = np.vstack([model.x, pending]), max(self.separation, _LEAST_SEPARATION)
        if len(taken) < _DESIGN or len(model.x) < 2:
            point = spread_point(view, taken, separation)
        else:
            model.fit(pending)
            if (
                view.dim > MOST_LOCAL
                and not self._has_led
                and (model.lengths > _IDLE_LENGTH).mean() >= _IDLE_SHARE
            ):
                self.leads = self._has_led = True
            point = propose(view, model, taken, separation)
        if point is None:
            self._is_exhausted = True
            return None
        return self.pipeline.submit(point[np.newaxis], Move.TUMBLE, view.best.cost, canonical=True)

    def _collect(self) -> None:
        view, descent = self.view, self.descents.latest
        for record, _, seen in self.pipeline.collect():
            gain, costs = (
                record - seen.cost.item(0),
                np.sort(self.model.costs[self.model.costs <= FEASIBLE_LIMIT]),
            )
            height = costs.item(len(costs) // 4) - record if len(costs) else 0.0
            self._misses = self._misses // 2 if gain > max(_WORTHWHILE * height, 0) else self._misses + 1
            wait = max(self._misses - _FREE_MISSES, 0) * (_WAIT_AFTER_DESCENT if descent.done else 1)
            self._due = view.spent + wait
            if not self.leads:
                descent.learn(seen)
                if gain > 0 and (descent.done or (view.discrete and not descent.holds(seen))):
                    self.descents.restart()
        if not self.is_alone and self._misses >= _LEADING_MISSES + _MISSES_PER_VARIABLE * view.dim:
            self._hand_over()

    def _hand_over(self) -> None:
        """Let a descent finish what it has found."""
        if self.leads and not self.is_alone:
            self.leads = False
            self.descents.restart(is_near=True)
