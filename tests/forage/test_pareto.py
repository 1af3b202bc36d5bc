"""The search for a front covers it, with every kind of problem."""

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import runtumble as rt
from runtumble.methods.forage.numerics.barrier import Barrier
from runtumble.methods.forage.pareto import front as front_module
from runtumble.numerics.hypervolume import UpperBounds, expected_hypervolume_improvement

A, B = np.array([1.0, -2.0, 0.5]), np.array([-1.5, 1.0, 2.0])
BOX = [(-5, 5)] * 3


def spheres(x):
    """The front is √f1 + √f2 = 1, which dominates 5/6 of the unit square."""
    return np.array([(x - A) @ (x - A), (x - B) @ (x - B)]) / ((A - B) @ (A - B))


def missed(values, best=5 / 6):
    return 1 - moocore.hypervolume(values, ref=np.ones(values.shape[1])) / best


def named(v):
    return spheres(np.array([v["a"], v["b"], v["c"]]))


REALS = dict.fromkeys("abc", (-5, 5))


def test_a_convex_front_is_covered_to_its_ends():
    front = rt.pareto(spheres, BOX, max_evals=150, rng=1).fun
    assert missed(front) < 0.015
    assert front.min(axis=0).max() < 1e-3


def test_a_concave_front_is_covered():
    def quarter_circle(x):
        radius = 1 + (x[1] - 0.3) ** 2 + (x[2] - x[0]) ** 2
        return radius * np.cos(x[0] * np.pi / 2), radius * np.sin(x[0] * np.pi / 2)

    assert missed(rt.pareto(quarter_circle, [(0, 1)] * 3, max_evals=200, rng=1).fun, 1 - np.pi / 4) < 0.06


def test_every_piece_of_a_broken_front_is_found():
    def zdt3(x):
        g = 1 + 9 * x[1]
        return x[0], g * (1 - np.sqrt(x[0] / g) - x[0] / g * np.sin(10 * np.pi * x[0]))

    x = rt.pareto(zdt3, [(0, 1)] * 2, max_evals=300, rng=1).x
    assert set(np.round(x[x[:, 1] < 1e-3, 0] / 0.205)) == {0, 1, 2, 3, 4}


@pytest.mark.parametrize("count", [3, 5])
def test_more_objectives_beat_ten_times_as_many_random_points(count):
    rng = np.random.default_rng(count)
    centres = rng.uniform(-2, 2, (count, 4))

    def fun(x):
        return ((x - centres) ** 2).sum(axis=1) / 20

    front = rt.pareto(fun, [(-5, 5)] * 4, max_evals=100, rng=1).fun
    assert missed(front) < missed(np.array([fun(x) for x in rng.uniform(-5, 5, (1000, 4))]))


def test_units_and_directions_need_no_scaling():
    units, offsets = np.array([1e-9, -1e7]), np.array([1e-7, 3e8])
    result = rt.pareto(
        lambda x: spheres(x) * units + offsets, BOX, maximize=[False, True], max_evals=150, rng=1
    )
    assert missed((result.fun - offsets) / units) < 0.015


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": [(-1e4, 2e4)] * 3},
        {"x0": [40, 60, -50]},
        {"bounds": BOX, "method": rt.methods.Forage(width=8)},
    ],
    ids=["wide box", "far start", "batches"],
)
def test_other_starts_and_widths(options):
    assert missed(rt.pareto(spheres, **options, max_evals=300, rng=1).fun) < 0.02


def test_trials_that_come_back_in_any_order():
    optimizer = rt.Optimizer(BOX, maximize=[False, False], asynchronous=True, max_evals=200, rng=1)
    rng, out = np.random.default_rng(0), []
    while out := out + optimizer.ask(max(8 - len(out), 1)):
        trial = out.pop(rng.integers(len(out)))
        optimizer.tell(trial, spheres(trial.x))
    assert missed(optimizer.result.fun) < 0.02


def test_a_front_that_lies_on_a_curved_constraint():
    result = rt.pareto(
        lambda x: rt.Outcome(x[:2], [(x - 1) @ (x - 1) - 1]), [(-1, 3)] * 3, max_evals=200, rng=1
    )
    assert missed(result.fun, np.pi / 4) < 0.025


@pytest.mark.parametrize("kept", [True, False])
def test_a_front_on_an_equality(kept):
    normal = np.cross(A - B, [1, 1, 1])
    plane = LinearConstraint(normal, normal @ A, normal @ A, keep_feasible=kept)
    assert missed(rt.pareto(spheres, BOX, constraints=plane, max_evals=200, rng=1).fun) < 0.015


def test_the_best_option_differs_along_the_front():
    shifts = {"poor": [0.3, 0.3], "light": [0, 0.1], "stiff": [0.1, 0], "worse": [0.5, 0.2]}
    bounds = REALS | {"kind": rt.Choice(list(shifts)), "n": rt.Integer(0, 6)}
    result = rt.pareto(
        lambda v: named(v) + shifts[v["kind"]] + abs(v["n"] - 2) / 10, bounds, max_evals=400, rng=1
    )
    ends = result.x[0], result.x[-1]
    assert [(each["kind"], each["n"]) for each in ends] == [("light", 2), ("stiff", 2)]


def test_failures_beside_the_front():
    def fun(x):
        return np.nan if x[2] > 2.1 or x[0] > 1.1 or x[1] * 1e6 % 1 < 0.1 else spheres(x)

    assert missed(rt.pareto(fun, BOX, max_evals=250, rng=1).fun) < 0.02


def test_points_far_from_the_front_teach_the_models():
    far = [x for x in np.random.default_rng(0).uniform(-5, 5, (100, 3)) if spheres(x).min() > 1]
    warm = rt.pareto(spheres, BOX, prior=[(x, spheres(x)) for x in far], max_evals=8, rng=1)
    assert missed(warm.fun) < 0.5 * missed(rt.pareto(spheres, BOX, max_evals=8, rng=1).fun)


def test_the_search_goes_on_once_it_has_thinned_its_front(monkeypatch):
    monkeypatch.setitem(front_module._MOST_MEMBERS, 2, 40)
    assert missed(rt.pareto(spheres, BOX, max_evals=300, rng=1).fun) < 0.008


def boxes_of(points):
    bounds = UpperBounds(points.shape[1])
    for label, y in enumerate(points):
        if bounds.admits(y):
            bounds.add(y, label)
    return bounds


@pytest.mark.parametrize("levels", [4, 10**9], ids=["ties", "no ties"])
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_the_boxes_give_moocores_hypervolume(count, levels):
    points, corner = np.random.default_rng(count).integers(levels, size=(40, count)) / levels, np.ones(count)
    for k in range(1, len(points)):
        after, before = (moocore.hypervolume(points[:n], ref=corner) for n in (k + 1, k))
        assert boxes_of(points[:k]).improvement(points[k], corner, corner) == pytest.approx(after - before)


def test_the_expected_improvement_is_the_mean_of_draws():
    rng, corner = np.random.default_rng(0), np.ones(3)
    bounds, mean, deviation = boxes_of(rng.random((12, 3))), np.full((1, 3), 0.4), np.array([[0.1, 0.2, 0.3]])
    gains = [bounds.improvement(y, corner, corner) for y in rng.normal(mean, deviation, (20_000, 3))]
    boxes = np.maximum(bounds.lower, -10), np.minimum(bounds.upper, corner)
    assert expected_hypervolume_improvement(*boxes, mean, deviation).sum() == pytest.approx(
        np.mean(gains), rel=0.03
    )


def test_the_barriers_centre_is_where_its_differences_vanish(monkeypatch):
    monkeypatch.setattr("runtumble.methods.forage.numerics.barrier._TOLERANCE", 0)
    monkeypatch.setattr("runtumble.methods.forage.numerics.barrier._ITERATIONS", 30)
    rng = np.random.default_rng(0)
    roots, weights, wall = rng.normal(size=(4, 3, 3)), rng.uniform(0.5, 2, 4), np.full(3, 10.0)
    barrier = Barrier(
        np.ones(4), rng.normal(size=(4, 3)), roots @ roots.swapaxes(1, 2), np.full(4, 0.01), weights
    )
    path, axes = barrier.centre(np.zeros(3), 1e3, -wall, wall, np.ones(3, dtype=bool))

    def merit(steps):
        return np.arcsinh(barrier.margins_at(path[-1] + steps) / 0.02) @ weights

    ahead, here, behind = merit(1e-3 * axes), merit(0 * axes), merit(-1e-3 * axes)
    assert (ahead - behind) / 2e-3 == pytest.approx(0, abs=1e-5)
    assert (ahead - 2 * here + behind) / 1e-6 == pytest.approx(-1, rel=1e-3)
