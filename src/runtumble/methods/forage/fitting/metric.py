"""The units in which a fit's steps are measured: 1 is about the length over which the residuals bend."""

import numpy as np
from scipy.linalg import null_space

from runtumble.engine.buffers import Array
from runtumble.methods.forage.views import View

# All tuned. The unit is this many times a variable's own value, but at most this length in the view.
_OWN, _LONGEST = 8.0, 2.0
# A variable that passes through 0 keeps this share of its size at each move.
_MEMORY = 0.7
# Moré (1978) scales each variable by its column of the Jacobian. This is the power of that, and its limit.
_POWER, _LIMIT = 0.5, 1e4


class Metric:
    """A step s moves a point by ``s @ moves``, and a move d is the step ``d @ frame``.

    Steps span only the directions that keep the kept equalities.
    """

    def __init__(self, view: View, x: Array) -> None:
        self.view, self._balance = view, np.ones(view.dim)
        own, usual = np.abs(x - view.zero), np.fmin(view.unit, _LONGEST)
        self._own = np.where(own > 1e-9 * usual, own, usual)
        self._own[np.isnan(view.zero)] = _LONGEST
        self._is_open = np.isinf(view.upper - view.lower)
        self._normals = _equality_normals(view, x)
        self.follow(x)

    def follow(self, x: Array) -> None:
        self._own = np.fmax(
            np.abs(x - self.view.zero), np.where(np.isnan(self.view.zero), 1, _MEMORY) * self._own
        )
        self.size = np.minimum(_OWN * self._own, np.maximum(_LONGEST, self._own * self._is_open))
        self._update()

    def widen(self, direction: int, factor: float) -> bool:
        """For a variable whose own value has proved too small to matter. False if the box is the limit."""
        if len(self._normals) or self.size[direction] >= _LONGEST:
            return False
        self._own[direction] *= factor
        self.size[direction] = min(factor * self.size[direction], _LONGEST)
        self._update()
        return True

    def balance(self, jacobian: Array) -> None:
        """`jacobian` has a row for each direction of the present frame."""
        effects = np.sqrt((jacobian * jacobian).sum(axis=1))
        if not len(self._normals) and 0 < effects.max() < 1e150:
            effects = np.log(np.maximum(effects / self._balance, effects.max() / _LIMIT))
            self._balance = np.exp(_POWER * (effects.sum() / len(effects) - effects))
            self._update()

    def probe(self, x: Array, move: Array) -> Array:
        """The point along this move or against it, whichever the bounds and the kept rules spoil less."""
        view = self.view
        if not view.root.adjusts and (view.clip(point := x + move) == point).all():
            return point
        if (grain := view.resolution(x)).any():
            move = move / min(np.abs(move / np.maximum(grain, 1e-300)).max(), 1.0)
        points = view.canonical(view.clip(np.array([x + move, x - move])))
        made = np.abs(((points - x) @ self.frame) @ (move @ self.frame))
        return np.asarray(points[int(made[1] > 1.01 * made[0])])

    def _update(self) -> None:
        unit = np.maximum(self.size * self._balance, 1e-300)
        if len(self._normals):
            basis = null_space(self._normals * unit)
            self.moves, self.frame = basis.T * unit, basis / unit[:, np.newaxis]
        else:
            self.moves, self.frame = np.diag(unit), np.diag(1 / unit)


def _equality_normals(view: View, x: Array) -> Array:
    equal = view.is_equality[len(view.is_equality) - view.rules :]
    if not equal.any():
        return np.zeros((0, view.dim))
    steps = np.where(x + 1e-4 <= view.upper, 1e-4, -1e-4)
    levels = view.root.domain.rule_levels(view.to_root(np.vstack([x, x + np.diag(steps)])))[:, equal]
    return np.asarray((levels[1:] - levels[0]).T / steps)
