"""The pilot: a scout that follows the constraints' boundary, by sequential quadratic programming."""

import math
from collections import deque
from collections.abc import Generator

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move, Steps
from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.methods.forage.constraint_view import ConstraintView, Fix
from runtumble.methods.forage.local.differences import sense_slopes
from runtumble.methods.forage.local.sqp_model import SQPModel

# A pilot's matrices are dense.
MOST_PILOTED = 1500
_MOST_RUNS = 30
# Probes climb this ladder when slopes mislead, as they do where values are rounded. On the first rung
# they look only ahead, and shrink with the runs.
_LADDER = (1e-7, 1e-5, 1e-3, 3e-2, 0.5)
_SHORTEST_PROBE, _SHORTEST_RUN = 1e-10, 1e-14
_SHORTENINGS, _CORRECTIONS, _RESTORATIONS = 7, 4, 8
_OVERSHOOT = 0.1
# It gives up when its last few runs gained less than this share of its distance from the best.
_HOPELESS, _RUNS_JUDGED = 0.05, 5


class SQPSearch:
    """Moves the real variables from one point to a local optimum, a sensing and a run a `step`.

    It compares points by their merit: the value, plus each constraint's miss at a price above its multiplier.
    """

    def __init__(self, gauge: ConstraintView, start: Fix, reach: float) -> None:
        self.gauge, self.probe, self.chart = gauge, gauge.probe, SQPModel(gauge)
        self.fix, self.reach = start, reach
        self.done = not len(self.probe.reals) or math.isnan(start.reading[0])
        self.prices = np.zeros(len(gauge.equal))
        self.last_run = np.full(len(self.probe.reals), reach)
        self.trail: deque[Array] = deque(maxlen=_RUNS_JUDGED)
        self.runs = self.rung = self.setbacks = 0

    def step(self) -> Steps:
        yield from self._advance()
        self.done |= self.runs >= _MOST_RUNS * (self.probe.dim + 5)

    def _advance(self) -> Steps:
        chart, (point, reading) = self.chart, self.fix
        chart.learn((yield from self._sense()), self.last_run)
        self.runs += 1
        step = chart.best_step(point, reading, self.reach)
        if step is None:
            yield from self._finish()
            return
        needed = 1.5 * np.abs(chart.multipliers)
        self.prices = np.maximum(needed, (self.prices + needed) / 2)
        promise = self._merit(reading) - self._merit(reading + chart.slopes @ step)
        if promise <= 4e-16 * abs(reading[0]) or np.abs(step).max() < _SHORTEST_RUN:
            yield from self._finish()
        elif (yield from self._run(step, promise)):
            self.done = self._hopeless()
        elif promise < 1e-11 * abs(reading[0]) or not self._recover():
            yield from self._finish()

    def _sense(self) -> Generator[None, None, Array]:
        """Lengthen the probes until the value, and each constraint that is missed, shows a slope."""
        wanted = np.append(True, self.gauge.misses(self.fix.reading) > 0)
        while True:
            shrunk = min(max(0.1 * np.abs(self.last_run).max(), _SHORTEST_PROBE), _LADDER[0])
            length = _LADDER[self.rung] if self.rung else shrunk
            slopes = yield from sense_slopes(self.gauge, *self.fix, length, two_sided=self.rung > 0)
            if slopes[wanted].any(axis=1).all() or self.rung == len(_LADDER) - 1:
                return slopes
            self.rung += 1

    def _hopeless(self) -> bool:
        self.trail.append(self.fix.reading)
        merit = self._merit(self.fix.reading)
        gain = self._merit(self.trail[0]) - merit
        return len(self.trail) == _RUNS_JUDGED and gain < _HOPELESS * (merit - self.probe.best_cost)

    def _recover(self) -> bool:
        """After a run that failed, distrust the curvature, then the probes. False if neither helps."""
        self.chart.curvature = None
        self.setbacks += 1
        self.rung += self.setbacks > 1
        return self.rung < len(_LADDER) and _LADDER[self.rung] <= 30 * self.reach

    def _merit(self, reading: Array) -> float:
        merit = float(reading[0] + self.prices @ self.gauge.misses(reading))
        return math.inf if math.isnan(merit) else merit

    def _try(self, start: Array, steps: Array) -> Generator[None, None, tuple[int, Fix]]:
        """Which of these steps is best, and where it leads."""
        points = np.tile(start, (len(steps), 1))
        points[:, self.probe.reals] += steps
        points = self.probe.clip(points)
        readings = yield from self.gauge.read(points, Move.RUN)
        best = int(np.argmin([self._merit(each) for each in readings]))
        return best, Fix(points[best], readings[best])

    def _lengths(self) -> Array:
        """Multiples of a step to try at once: the step itself, and others for spare workers."""
        return np.asarray(0.6 ** np.r_[0, 1, -1, 2 : self.probe.width][: self.probe.width])

    def _run(self, step: Array, promise: float) -> Generator[None, None, bool]:
        """Shorten the step until the merit falls."""
        origin, merit, share = self.fix.point, self._merit(self.fix.reading), 1.0
        for attempt in range(_SHORTENINGS):
            shares = share * self._lengths()
            best, fix = yield from self._try(origin, np.outer(shares, step))
            share, fall = float(shares[best]), merit - self._merit(fix.reading)
            length = float(np.abs(fix.point - origin).max())
            if fall >= 0.3 * share * promise or attempt < 2:
                fix = yield from self._correct(fix, length)
            if merit - self._merit(fix.reading) > 1e-4 * share * promise:
                self.fix, self.last_run = fix, (fix.point - origin)[self.probe.reals]
                self.reach = min(max(self.reach / (4 if attempt else 1), 2 * length), 1e50)
                return True
            # The lowest point of the parabola through what was promised and what was found.
            share *= min(max(0.5 * share * promise / (share * promise - fall), 0.1), 0.5)
        return False

    def _correct(self, fix: Fix, reach: float) -> Generator[None, None, Fix]:
        """Step back onto curved constraints with the slopes already known, for as long as that pays."""
        for _ in range(_CORRECTIONS):
            fine = self.prices @ self.gauge.misses(fix.reading)
            step = self.chart.way_back(*fix, _OVERSHOOT, reach) if fine > 0 else None
            if step is None:
                break
            _, corrected = yield from self._try(fix.point, np.outer(self._lengths(), step))
            if not self._merit(corrected.reading) < self._merit(fix.reading):
                break
            fix = corrected
            if self.prices @ self.gauge.misses(fix.reading) > 0.5 * fine:
                break
        return fix

    def _finish(self) -> Steps:
        """End on a feasible point, since one that misses by a rounding error is of no use."""
        self.done = True
        for attempt in range(_RESTORATIONS):
            misses = self.gauge.misses(self.fix.reading)
            if (misses <= EQUALITY_TOLERANCE * self.gauge.equal).all():
                return
            step = self.chart.way_back(*self.fix, _OVERSHOOT * 3**attempt, max(self.reach, 1e-3))
            if step is None:
                return
            _, fix = yield from self._try(self.fix.point, step[np.newaxis])
            if self.gauge.misses(fix.reading).max() <= misses.max():
                self.fix = fix
