"""A global search of each variable apart, for f(x) = Σ g_k(x_k), in a shared context (Chen et al. 2009).

A trial changes one variable of the context, and so measures g_k. The best place of each is then joined into a
new context. A result from an older context still counts, since it measured the same g_k.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.engine.observations import Observations
from runtumble.methods.forage.decomposition.brent_step import BrentStep
from runtumble.methods.forage.decomposition.separability import is_separable
from runtumble.methods.forage.numerics.precision import last_place
from runtumble.methods.forage.requests import Pipeline, Request, Steps
from runtumble.methods.forage.views import Sample, View

if TYPE_CHECKING:
    from runtumble.methods.forage.portfolio.descent import Descents

_LINES_PER_REQUEST = 128
# All tuned. Evaluations per variable: the most in all, and the most without gain while it is urgent.
_MOST_PER_LINE, _PATIENCE = 300, 20
_SHARE = 0.5
# With many workers: the most points out for one variable, and the results per variable between two joins.
_MOST_OUT, _JOIN_AFTER = 3, 0.5


class _Trials(NamedTuple):
    """Each row changes one variable of `context` to a place."""

    context: Sample
    moves: list[tuple[int, float]]


class CoordinateSearch:
    """Tests, once the first descent has opened, whether the variables separate, and searches them if so.

    It ends once the gains fail to add up, or every line has been searched finely.
    """

    share = _SHARE

    def __init__(self, view: View, descents: Descents) -> None:
        self.view, self.descents, self.pipeline = view, descents, Pipeline(view)
        self.separable, self.urgent = False, True
        self.context = view.best._replace(cost=math.inf)

    @property
    def best_cost(self) -> float:
        return self.context.cost

    def run(self) -> Steps:
        view, start = self.view, self.view.best
        while not self.descents.latest.opened:
            yield None
        self.separable = yield from is_separable(view, start, self.descents.latest.learn)
        if self.separable and view.best.cost <= FEASIBLE_LIMIT:
            self._begin()
            while self._step():
                yield self._request
                self._collect()
                if self.urgent and (self._idle >= _PATIENCE * view.dim or self._presses_outwards()):
                    self.urgent = False
                    self.descents.restart()
                    yield None
            if self.urgent:
                self.descents.restart()

    def _begin(self) -> None:
        view = self.view
        self.context = view.best
        low, high = np.minimum(view.home_lower, view.best.x), np.maximum(view.home_upper, view.best.x)
        columns = (low, high, view.best.x, view.spacing, view.unordered)
        self.lines = [BrentStep(*each) for each in zip(*(column.tolist() for column in columns), strict=True)]
        self._turn = self._idle = self._since_join = 0
        self._rounding, self._adds_up = 0.0, True
        self._joined, self._costs = view.best.x, np.zeros(0)
        self._request: Request | None = None

    @property
    def _noise(self) -> float:
        return max(1e-15 * abs(self.context.cost), self._rounding)

    def _presses_outwards(self) -> bool:
        """Whether the gains have stopped at the end of a line, beyond which only a descent can go."""
        view, x = self.view, self.context.x
        if self._idle < 2 * view.dim:
            return False
        return bool(
            ((view.lower < x) & (x <= view.home_lower) | (view.home_upper <= x) & (x < view.upper)).any()
        )

    def _step(self) -> bool:
        """Choose the next request. False once the search is over."""
        view, lines = self.view, self.lines
        if not self._adds_up or len(lines[0].places) > _MOST_PER_LINE:
            return False
        enough = min(view.dim, _LINES_PER_REQUEST) * (_JOIN_AFTER if self.pipeline.out else 0)
        if self._since_join > enough:
            joined = view.clip(np.array([line.best for line in lines]))
            if (joined != self._joined).any():
                self._joined, self._since_join = joined, 0
                places = [line.best for line in lines]
                self._request = self.pipeline.submit(joined[np.newaxis], Move.RUN, places)
                return True
        count = min(view.dim, _LINES_PER_REQUEST) if view.workers.count == 1 else view.workers.free
        moves: list[tuple[int, float]] = []
        for _ in range(max(count, view.dim) if view.workers.count > 1 else count):
            k, self._turn = self._turn, (self._turn + 1) % view.dim
            if len(lines[k].pending) < _MOST_OUT and (place := lines[k].suggest(self._noise)) is not None:
                moves.append((k, place))
                if len(moves) == count:
                    break
        if not moves:
            self._request = None
            return self.pipeline.out > 0
        points = np.tile(self.context.x, (len(moves), 1))
        for point, (k, place) in zip(points, moves, strict=True):
            point[k] = place
        self._request = self.pipeline.submit(view.clip(points), Move.TUMBLE, _Trials(self.context, moves))
        return True

    def _collect(self) -> None:
        for note, rows, seen in self.pipeline.collect():
            if isinstance(note, _Trials):
                self._record(note.context, note.moves[rows], seen)
            else:
                self._join(note, Sample(seen.x[0], seen.cost.item(0)))

    def _record(self, context: Sample, moves: list[tuple[int, float]], seen: Observations) -> None:
        gains = []
        for (k, place), cost in zip(moves, seen.cost.tolist(), strict=True):
            line = self.lines[k]
            before = line.best_cost
            line.record(place, cost - context.cost + line.cost_near(context.x.item(k)))
            gains.append(before - line.best_cost)
        self._since_join += len(moves)
        self._costs = np.append(self._costs[-3:], seen.cost) if len(seen) < 4 else seen.cost
        self._rounding = min(last_place(np.sort(self._costs)), 1e-3 * abs(float(seen.cost.min())))
        self._idle = 0 if sum(gains) > 10 * self._noise else self._idle + len(moves)
        improved = [k for k, line in enumerate(self.lines) if line.best_cost < 0]
        if context is self.context and len(improved) == 1 and any(gains):
            # The joined point is this trial, which need not be evaluated again.
            row = int(np.argmax(gains))
            self._joined = self.view.clip(np.array([line.best for line in self.lines]))
            self._join([line.best for line in self.lines], Sample(seen.x[row], seen.cost.item(row)))

    def _join(self, places: list[float], joined: Sample) -> None:
        predicted = sum(line.cost_near(place) for line, place in zip(self.lines, places, strict=True))
        if predicted >= 0:
            return
        tolerance = 10 * self.view.dim * max(self._noise, last_place(self._costs))
        self._adds_up = joined.cost <= self.context.cost + predicted / 2 + tolerance
        self.context = joined
        for line, place in zip(self.lines, places, strict=True):
            line.measure_from(place)
