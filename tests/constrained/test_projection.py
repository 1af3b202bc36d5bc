import numpy as np
import pytest
from scipy.optimize import linprog

from runtumble.numerics.quadratic_program import nearest_point


def test_a_corner_by_hand():
    normals, limits = np.array([[2.0, 0], [0, 1], [1, 1]]), np.array([2.0, 1, 5])
    point, multipliers = nearest_point(normals, limits, np.zeros(3, dtype=bool), np.array([3.0, 4]))
    assert point == pytest.approx([1, 1])
    assert multipliers == pytest.approx([1, 3, 0])


@pytest.mark.parametrize("seed", range(60))
def test_the_answer_is_optimal_or_there_is_none(seed):
    rng = np.random.default_rng(seed)
    dim, count = rng.integers(1, 7), rng.integers(1, 12)
    normals, limits = rng.normal(size=(count, dim)), rng.normal(0.5, 1, count)
    equal = rng.random(count) < 0.15
    # A repeated constraint and an empty one must do no harm.
    normals, limits = (
        np.vstack([normals, 3 * normals[0], np.zeros(dim)]),
        np.append(limits, [3 * limits[0], 1]),
    )
    equal, start = np.append(equal, [equal[0], False]), rng.normal(0, 3, dim)

    found = nearest_point(normals, limits, equal, start)

    check = linprog(
        np.zeros(dim), normals[~equal], limits[~equal], normals[equal], limits[equal], (None, None)
    )
    assert (found is not None) == check.success
    if found is not None:
        point, multipliers = found
        excess = normals @ point - limits
        assert np.where(equal, np.abs(excess), excess).max() < 1e-9
        assert point - start + multipliers @ normals == pytest.approx(0, abs=1e-8)
        assert multipliers[~equal].min() > -1e-9
        assert multipliers * excess == pytest.approx(0, abs=1e-8)
