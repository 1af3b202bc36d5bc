"""Choosing the evaluations for a fit's final Jacobian.

First the noise is measured: by repeats, or by fourth differences along a line, after Moré and Wild,
"Estimating computational noise" (2011). Then comes a central difference for each variable, long enough to
stand clear of that noise. Directions whose signal is still weak get longer differences of their own.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import TypeAlias, TypeVar

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.fitting.differences import Differences, responses
from runtumble.engine.observations import Observations

T = TypeVar("T")
_Asks: TypeAlias = Generator[Array, Observations, T]

#: The evaluations that measure the noise.
NOISE_POINTS = 4
# All tuned. Lengths are in units of each variable's size.
_LINE, _SHORTEST, _LONGEST = 3e-4, 1e-5, 0.3
# The signal, in errors, that a difference aims for, and the least that is good enough.
_AIM, _ENOUGH = 300.0, 25.0
_GROWTH, _ROUNDS = 100.0, 4
# Arithmetic alone leaves this much noise, relative to the change when a variable doubles.
_ROUNDING = 1e-14


class Measurement:
    """Fills `differences`, with at most `left` evaluations.

    `centre` has the responses at its point, and `slopes` a guess at the length of each column.
    """

    def __init__(
        self, differences: Differences, centre: Array, slopes: Array, left: int, rng: np.random.Generator
    ) -> None:
        self.differences, self.centre, self.slopes, self.left = differences, centre, slopes, left
        self.rng, self.noise = rng, 0.0
        domain, reals = differences.domain, differences.reals
        self._finest = domain.resolution(differences.x)[reals] / differences.size
        # A variable that is merely near 0 may need steps on the scale of its box.
        self._longest = _LONGEST * np.maximum(1, np.fmin(domain.unit[reals], 10.0) / differences.size)
        self._longest = np.maximum(self._longest, self._finest)

    def measure_noise(self) -> _Asks[None]:
        """A line on which printed digits hardly change is drawn longer."""
        found = self.differences
        direction = found.axes @ self.rng.uniform(0.5, 1, found.axes.shape[1])
        inwards = np.where(found.x < found.domain.home_lower / 2 + found.domain.home_upper / 2, 1, -1)
        if found.axes.shape[1] == len(found.reals):
            direction *= inwards[found.reals]
        for length in _LINE * 20.0 ** np.arange(3):
            step = length * direction
            if self._finest.any():
                finest = np.where(self._finest, self._finest, 1.0)
                step = np.where(
                    self._finest, np.copysign(np.ceil(np.abs(step) / finest), step) * finest, step
                )
            multiples = np.arange(1.0, 1 + NOISE_POINTS)[:, np.newaxis]
            step = max(step, -step, key=lambda each: self._fits(multiples * each).sum())
            _, changes = yield from self._evaluate(multiples * step)
            line = np.vstack([np.zeros(found.count), changes[:, : found.count]])
            if np.isnan(line).any() or not self._fits(multiples * step).all():
                return
            self.noise = float(np.linalg.norm(np.diff(line, NOISE_POINTS, axis=0))) / math.sqrt(70)
            moves = np.diff(line[:, line.any(axis=0)], axis=0) != 0
            if (moves.size and moves.mean() > 0.4) or self.left < NOISE_POINTS + 2 * found.axes.shape[1]:
                return

    def measure_slopes(self, repeats: bool) -> _Asks[None]:
        """With `repeats`, weak differences are made again for as long as evaluations are left."""
        found = self.differences
        self.noise = max(self.noise, _ROUNDING * float(np.linalg.norm(self.slopes)), 1e-150)
        slopes = np.maximum(self.slopes @ np.abs(found.axes), 1e-150)
        steps = (found.axes * np.clip(_AIM * self.noise / slopes, _SHORTEST, _LONGEST)).T
        for _ in range(_ROUNDS):
            if len(steps) and self.left >= 2:
                steps = steps[(yield from self._difference(steps))] / math.sqrt(_GROWTH)
        for _ in range(self.left if repeats else _ROUNDS):
            spectrum = found.spectrum()
            weak = spectrum.signals < _ENOUGH
            steps = spectrum.steps[:, weak].T * self.noise
            room = 1 / np.abs(steps / self._longest).max(axis=1, initial=1e-300)
            growth = np.minimum(np.minimum(_AIM / np.maximum(spectrum.signals[weak], 1), _GROWTH), room)
            # The weakest first, in case the evaluations run out.
            steps = (steps * growth[:, np.newaxis])[(growth > 2) | repeats][::-1]
            if not len(steps) or self.left < 2 or (yield from self._difference(steps)).all():
                return

    def _difference(self, steps: Array) -> _Asks[np.ndarray[tuple[int], np.dtype[np.bool_]]]:
        """Add a difference for each step, and say which were too long for the curvature."""
        found, too_long = self.differences, np.zeros(len(steps), dtype=bool)
        # Uneven lengths keep a run that is extended from asking for these points again.
        steps = (steps * self.rng.uniform(0.8, 1, (len(steps), 1)))[: self.left // 2]
        coarse = np.abs(steps / np.where(self._finest, self._finest, 1e-300)).max(axis=1, keepdims=True)
        steps = steps / np.minimum(coarse, 1)
        ahead, behind = self._fits(steps)[:, np.newaxis], self._fits(-steps)[:, np.newaxis]
        steps = np.where(behind & ~ahead, -steps, steps)
        made, changes = yield from self._evaluate(
            np.vstack([steps, np.where(ahead == behind, -1, 2) * steps])
        )
        for k, step in enumerate(steps):
            pair = [k, k + len(steps)]
            too_long[k] = self._add(made[pair], changes[pair], made[pair] @ step / (step @ step))
        if (jacobian := found.jacobian()) is not None:
            self.slopes = np.linalg.norm(jacobian[: found.count], axis=0)
        return too_long

    def _add(self, steps: Array, changes: Array, lengths: Array) -> bool:
        """Combine two points at these `lengths` along a line so that the curvature cancels."""
        found, (a, b) = self.differences, lengths
        usable = np.isfinite(changes[:, : found.count]).all(axis=1) & (np.abs(lengths) > 0.01)
        if not usable.all() or abs(a - b) < 0.01:
            for step, change in list(zip(steps[usable], changes[usable], strict=True))[:1]:
                signal = float(np.linalg.norm(change[: found.count]))
                found.add(step, change, 2 * self.noise + signal * float(np.abs(step).max()))
            return not usable.any()
        weights = np.array([b / a, -a / b]) / (b - a)
        change = weights @ changes
        signal = float(np.linalg.norm(change[: found.count]))
        bend = float(np.linalg.norm((changes[0] / a - changes[1] / b)[: found.count])) / abs(a - b)
        bend = max(bend - 2 * self.noise, 0.0)
        # Each term of the Taylor series is taken to be smaller than the last by the same ratio.
        gross = signal if np.count_nonzero(steps[0]) == 1 else max(signal, self.slopes @ np.abs(steps[0]))
        truncation = bend * min(2 * bend / (gross or 1.0), 1.0)
        noise = self.noise * math.hypot(*weights, weights.sum())
        found.add(weights @ steps, change, noise + truncation)
        return truncation > max(3 * noise, signal / _AIM)

    def _fits(self, steps: Array) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
        return self.differences.domain.contains(self.differences.points(steps))

    def _evaluate(self, steps: Array) -> _Asks[tuple[Array, Array]]:
        """The steps as they could be made, and the change in the responses."""
        found = self.differences
        self.left -= len(steps)
        seen = yield found.domain.repair(found.points(steps), found.x)
        return found.steps_to(seen.x), responses(seen, len(self.centre)) - self.centre
