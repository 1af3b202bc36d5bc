"""Maximising the global model's score, by sampling and by mutating the best samples."""

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.methods.forage.bayesian.model import GlobalModel
from runtumble.methods.forage.views import View

# All tuned. Mutations start from this many points, and their steps lie between these shares of a range.
_PARENTS, _SHORTEST, _LONGEST = 4, 0.003, 0.3
# This many of the best candidates are made canonical, which may move them, and scored again.
_FINALISTS = 12
# Random candidates; then mutants in each of a few rounds.
_UNIFORM, _MUTANTS, _ROUNDS = 100, 60, 2
# More tries would push the first points into the corners.
_SPREAD_TRIES, _LAST_RESORT = 3, 500


def propose(view: View, model: GlobalModel, taken: Array, separation: float) -> Array | None:
    """The best point that differs from each one `taken`, by `separation` of some range or by a level."""
    lowest = view.clip(model.x[model.costs.argsort(kind="stable")[:_PARENTS]])
    parents = np.vstack([lowest[[0] * (_PARENTS - 1)], lowest])
    points = np.vstack([uniform_points(view, _UNIFORM), mutants(view, parents, 2 * _MUTANTS, 1.0)])
    return refine(view, model, points, taken, separation)


def refine(view: View, model: GlobalModel, points: Array, taken: Array, separation: float) -> Array | None:
    """The same, from these candidates."""
    scores = _scores(view, model, points)
    for turn in range(_ROUNDS):
        parents = points[np.argsort(-scores, kind="stable")[: _PARENTS >> turn]]
        more = mutants(view, parents, _MUTANTS, 0.5**turn)
        points, scores = np.vstack([points, more]), np.append(scores, _scores(view, model, more))
    order = np.argsort(-scores, kind="stable")
    for first in range(0, len(order), _FINALISTS):
        rows = order[first : first + _FINALISTS]
        finalists = view.canonical(points[rows])
        if (is_new := _gaps(view, finalists, taken) >= separation).any():
            finals = model.score(finalists) if view.root.adjusts else scores[rows]
            return np.asarray(finalists[np.where(is_new, finals, -np.inf).argmax()])
    return spread_point(view, taken, separation, _LAST_RESORT)


def spread_point(view: View, taken: Array, separation: float, tries: int = _SPREAD_TRIES) -> Array | None:
    """Of a few random points the furthest from those `taken`, if that is far enough."""
    points = view.sample(tries)
    gaps = _gaps(view, points, taken)
    return points[gaps.argmax()] if gaps.max() >= separation else None


def _gaps(view: View, points: Array, taken: Array) -> Array:
    """To the nearest taken point: the largest share of a range. Another level is at least a tenth."""
    shares = np.abs(points[:, np.newaxis] - taken) / (view.home_upper - view.home_lower)
    if view.discrete:
        other = np.where(view.unordered, 0.5, np.maximum(shares, 0.1))
        shares = np.where((view.grain > 0) & (shares > 1e-9), other, shares)
    return np.asarray(shares.max(axis=2).min(axis=1, initial=np.inf))


def _scores(view: View, model: GlobalModel, points: Array) -> Array:
    domain = view.root.domain
    scores = model.score(domain.canonical(points) if domain.is_conditional else points)
    if view.rules and not view.is_equality[-view.rules :].any():
        scores[(domain.rule_levels(points) > 0).any(axis=1)] -= 1e6
    return scores


def uniform_points(view: View, count: int) -> Array:
    return _on_levels(view, view.rng.uniform(view.home_lower, view.home_upper, (count, view.dim)))


def mutants(view: View, parents: Array, count: int, shrink: float) -> Array:
    """A random share of the variables moves. A number takes a Gaussian step, and a choice any option."""
    rng, shape = view.rng, (count, view.dim)
    points = parents[np.arange(count) % len(parents)]
    steps = (
        shrink
        * _LONGEST
        * (_SHORTEST / _LONGEST) ** rng.random((count, 1))
        * (view.home_upper - view.home_lower)
    )
    moves = rng.random(shape) < rng.random((count, 1)) * np.where(view.grain, 0.4, 1.3)
    moves[np.arange(count), rng.integers(view.dim, size=count)] = True
    moved = points + np.maximum(steps, view.grain) * rng.standard_normal(shape)
    if view.unordered.any():
        moved = np.where(view.unordered, rng.uniform(view.home_lower, view.home_upper, shape), moved)
    return _on_levels(view, view.clip(np.where(moves, moved, points)))


def _on_levels(view: View, points: Array) -> Array:
    """Quicker than `canonical`, and as good unless the levels are uneven."""
    if not view.discrete:
        return points
    grain = np.where(view.grain, view.grain, 1.0)
    cells = np.floor((np.minimum(points, view.upper - grain / 2) - view.home_lower) / grain)
    return np.where(view.grain, view.home_lower + (cells + 0.5) * grain, points)
