"""The Jacobian at one point, from differences whose errors are known.

Each difference is a step s and the change d ≈ J s that it makes, both divided by the error of d. The
singular values of these changes then say, direction by direction, how far the signal stands above the error.
Steps are in units of each variable's `size`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from runtumble.engine.buffers import Array
from runtumble.engine.domain import Domain
from runtumble.engine.observations import Observations

#: A direction whose signal is below this many errors cannot be told from one that changes nothing.
DETECTABLE = 4.0
# A variable this much nearer to 0 than the user's 1, or the box, shows no size of its own.
_LEAST_SIZE = 1e-9
_HALF_BOX = 5.0


def sizes_at(domain: Domain, x: Array) -> Array:
    """How far each coordinate must move to change its variable by about its own value."""
    size = np.fmin(
        np.abs(x - domain.zero), np.maximum(_HALF_BOX, np.abs(x) * np.isinf(domain.upper - domain.lower))
    )
    size = np.where(np.isnan(domain.zero), np.minimum(1 / domain.scaling.scale, _HALF_BOX), size)
    usual = np.fmin(domain.unit, 1.0)
    return np.where(size > _LEAST_SIZE * usual, size, usual)


def responses(seen: Observations, width: int = 0) -> Array:
    """The residuals, then the constraints' levels. A failed point has NaN, `width` times if all are."""
    if seen.residuals is None:
        return np.full((len(seen), width), math.nan)
    return seen.residuals if seen.outputs is None else np.hstack([seen.residuals, seen.outputs[:, 1:]])


class Spectrum(NamedTuple):
    """Steps, a column each, whose changes are `signals` times the orthonormal `changes`. Their error is 1."""

    steps: Array
    signals: Array
    changes: Array


class Differences:
    """The differences about `x`, which has `count` residuals.

    Attributes
    ----------
    reals : ndarray of int
        The coordinates that can be varied smoothly.
    axes : ndarray
        Orthonormal steps in them, a column each, that keep the kept equalities.
    rule_levels, rule_slopes : ndarray
        The kept rules at `x`, and their Jacobian.
    """

    def __init__(self, domain: Domain, x: Array, count: int) -> None:
        self.domain, self.x, self.count = domain, x, count
        self.reals = np.flatnonzero(~domain.scaling.integer & domain.active(x))
        self.size = sizes_at(domain, x)[self.reals]
        self.rule_levels, self.rule_slopes = self._rules()
        self.axes = _free_of(self.rule_slopes[domain.rule_is_equality])
        self._steps: list[Array] = []
        self._changes: list[Array] = []

    def points(self, steps: Array) -> Array:
        points = np.tile(self.x, (len(steps), 1))
        points[:, self.reals] += steps * self.size
        return points

    def steps_to(self, points: Array) -> Array:
        return np.asarray((points - self.x)[:, self.reals] / self.size)

    def add(self, step: Array, change: Array, error: float) -> None:
        if step.any() and np.isfinite(change[: self.count]).all() and 0 < error < math.inf:
            self._steps.append(step / error)
            self._changes.append(np.nan_to_num(change) / error)

    def jacobian(self) -> Array | None:
        """A row for each response and a column for each real, by weighted least squares."""
        if not self._steps:
            return None
        steps, changes = self._combined()
        return np.asarray(changes @ np.linalg.pinv(steps, rcond=1e-15))

    def spectrum(self, held: Array | None = None) -> Spectrum:
        """Of the measured steps s with ``held @ s = 0``. Those that were never made have no signal."""
        steps, changes = self._combined() if self._steps else (self.axes[:, :0], np.zeros((self.count, 0)))
        changes = changes[: self.count]
        if steps.shape[1] < self.axes.shape[1]:
            unmade = self.axes @ _free_of(steps.T @ self.axes) * np.abs(steps).max(initial=1.0)
            steps, changes = np.hstack([steps, unmade]), np.pad(changes, [(0, 0), (0, unmade.shape[1])])
        if held is not None and len(held):
            free = _free_of(held @ steps)
            steps, changes = steps @ free, changes @ free
        padded = np.pad(changes, [(0, max(steps.shape[1] - self.count, 0)), (0, 0)])
        left, signals, right = np.linalg.svd(padded, full_matrices=False)
        return Spectrum(steps @ right.T, signals, left[: self.count])

    def _combined(self) -> tuple[Array, Array]:
        """Independent combinations of the differences, each still with an error of 1."""
        steps = np.transpose(self._steps)
        along = self.axes.T @ steps
        lengths = np.linalg.norm(along, axis=1, keepdims=True)
        _, values, right = np.linalg.svd(along / np.where(lengths, lengths, 1.0), full_matrices=False)
        mix = right[values > 1e-13 * values[0]].T
        return self.axes @ along @ mix, np.transpose(self._changes) @ mix

    def _rules(self) -> tuple[Array, Array]:
        domain, reals = self.domain, len(self.reals)
        levels = domain.rule_levels(self.x[np.newaxis])[0]
        if not (len(levels) and reals):
            return levels, np.zeros((len(levels), reals))
        ahead, behind = (domain.canonical(self.points(side * 1e-4 * np.eye(reals))) for side in (1, -1))
        lengths = np.diag(self.steps_to(ahead) - self.steps_to(behind))
        with np.errstate(all="ignore"):
            slopes = (domain.rule_levels(ahead) - domain.rule_levels(behind)).T / lengths
        return levels, np.nan_to_num(slopes, posinf=0.0, neginf=0.0)


def _free_of(rows: Array) -> Array:
    """An orthonormal basis, in columns, of the vectors that these rows send to 0."""
    lengths = np.linalg.norm(rows, axis=1)
    if not lengths.any():
        return np.eye(rows.shape[1])
    return np.asarray(null_space(rows[lengths > 0] / lengths[lengths > 0, np.newaxis], rcond=1e-11))
