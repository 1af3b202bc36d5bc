"""The front that the engine keeps, against moocore's, and its knee."""

import moocore
import numpy as np
import pytest

from runtumble.engine.outcome import Evaluation
from runtumble.engine.tradeoff.directions import Directions
from runtumble.engine.tradeoff.front import MOST_DESIGNS, Front
from runtumble.engine.tradeoff.geometry import added_volume, knee


def front_of(values, maximize=(False,), **options):
    front = Front(Directions(maximize), **options)
    for number, each in enumerate(values.tolist(), 1):
        front.check(evaluation := Evaluation(each[0], objectives=tuple(each)))
        front.add(number, np.zeros(1), evaluation)
    return front


@pytest.mark.parametrize("count", [2, 3, 5])
def test_it_is_the_first_of_each_non_dominated_vector(count):
    values = np.random.default_rng(count).normal(size=(600, count)).round(1)
    maximize = tuple(k == 1 for k in range(count))
    wanted = values[moocore.is_nondominated(values, maximise=list(maximize))]
    designs = front_of(values, maximize).designs()
    assert [each.evaluation.objectives for each in designs] == sorted(map(tuple, wanted.tolist()))
    assert all(values.tolist().index(list(each.evaluation.objectives)) == each.number - 1 for each in designs)


def test_thinning_keeps_the_ends_and_the_sparse_part_in_any_units():
    shares = np.random.default_rng(1).uniform(size=MOST_DESIGNS + 500) ** 4
    front = front_of(np.column_stack([1e-9 * shares, 1e12 * (1 - shares)]))
    kept = np.array([each.evaluation.objectives[0] for each in front.designs()]) / 1e-9
    assert front.thinned
    assert len(front) <= MOST_DESIGNS
    assert kept[-1] == pytest.approx(shares.max(), rel=1e-12)
    assert kept[0] < 1e-12
    assert np.diff(kept).max() == pytest.approx(np.diff(np.sort(shares)).max())


def test_added_volume_is_the_difference_of_two_hypervolumes():
    points = np.vstack([np.eye(3), np.random.default_rng(2).dirichlet([1, 1, 1], 20)])
    gain = moocore.hypervolume(points, ref=[1.1] * 3) - moocore.hypervolume(points[:-1], ref=[1.1] * 3)
    scaled = points * [1e-9, 1, 1e12] + [0, 5, 0]
    assert added_volume(scaled[:-1], scaled[-1], np.zeros(3)) == pytest.approx(gain)


def test_the_knee_needs_a_bulge_and_ignores_units():
    t = np.linspace(0, 1, 11)
    assert knee(np.column_stack([1e-9 * t**2, 1e12 * (1 - t) ** 2, np.full(11, 7.0)])) == 5
    assert knee(np.column_stack([t, 1 - t])) is None
    # The compromise is best in the last objective, and worst in none.
    assert knee(np.array([[0, 1, 1], [1, 0, 1], [0.3, 0.3, 0]])) == 2
    sphere = np.abs(np.random.default_rng(3).normal(size=(200, 3)))
    assert knee(np.vstack([np.eye(3), sphere / np.linalg.norm(sphere, axis=1, keepdims=True)])) is None
