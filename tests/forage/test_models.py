"""The Gaussian process against the textbook's formulas, and its derivatives against differences."""

import numpy as np
import pytest

from runtumble.engine.buffers import floats
from runtumble.methods.forage.models.acquisition import Acquisition
from runtumble.methods.forage.models.gaussian_process import GaussianProcess
from runtumble.methods.forage.models.likelihood import likelihood_slopes
from runtumble.methods.forage.models.local_model import LocalModel
from runtumble.methods.forage.models.warping import unwarp, warp
from runtumble.methods.forage.requests import evaluate

DIM, COUNT, NOISE = 3, 14, 0.05
# Constant, linear, quadratic, cubic, quartic, radial, axial, local.
WEIGHTS = np.array([0.7, 2.0, 0.5, 0.2, 0.05, 0.8, 0.3, 1.5])
RNG = np.random.default_rng(0)
ORIGIN, FRAME = RNG.normal(size=DIM), np.eye(DIM) + 0.3 * RNG.normal(size=(DIM, DIM))
Z, HEIGHTS = 0.7 * RNG.normal(size=(COUNT, DIM)), RNG.random(COUNT)


def kernel(a, b, w, metric=None):
    metric = np.eye(DIM) if metric is None else metric
    t, ra, rb = a @ metric @ b.T, np.sum(a @ metric * a, axis=1), np.sum(b @ metric * b, axis=1)
    along_a, along_b = ((each @ FRAME.T / np.linalg.norm(FRAME, axis=1)) ** 2 for each in (a, b))
    local = 4 / (4 + np.sum((a[:, np.newaxis] - b) ** 2, axis=2))
    return np.polyval(w[4::-1], t) + w[5] * np.outer(ra, rb) + w[6] * along_a @ along_b.T + w[7] * local


def covariance(w, metric=None):
    return kernel(Z, Z, w, metric) + NOISE * np.eye(COUNT)


def fitted(weights, first=COUNT, heights=HEIGHTS, warps=((), ())):
    gp, points = GaussianProcess(DIM, weights.copy(), COUNT), floats(ORIGIN + Z @ FRAME.T)
    given = {"origin": ORIGIN, "frame": FRAME, "inverse": np.linalg.inv(FRAME), "heights": heights}
    for name, value in (given | {"noise": NOISE}).items():
        np.asarray(getattr(gp, name))[:] = value
    gp.load(points, first)
    assert gp.fit(first, *warps)
    assert all(gp.append(points, at) for at in range(first, COUNT))
    gp.solve()
    return gp


def mean(gp, z):
    return gp.mean(floats([ORIGIN + FRAME @ z]), 0)


def central(function, step=1e-4):
    return (function(step) - function(-step)) / (2 * step)


@pytest.mark.parametrize("first", [COUNT, 5], ids=["at once", "appended"])
def test_the_mean_and_the_precisions_are_the_textbooks(first):
    gp, z, inverse = fitted(WEIGHTS, first), np.array([0.3, -0.8, 0.1]), np.linalg.inv(covariance(WEIGHTS))
    assert mean(gp, z) == pytest.approx(kernel(z[np.newaxis], Z, WEIGHTS)[0] @ inverse @ HEIGHTS)
    assert [gp.precision(i) for i in range(COUNT)] == pytest.approx(inverse.diagonal())


@pytest.mark.parametrize("at", [-1, 4])
def test_the_means_derivatives_match_differences(at):
    gp, z, axes = fitted(WEIGHTS), Z[at] if at >= 0 else np.zeros(DIM), np.eye(DIM)

    def slope(point, axis):
        return central(lambda h: mean(gp, point + h * axis))

    gp.differentiate(at)
    assert np.array(gp.gradient) == pytest.approx([slope(z, each) for each in axes], abs=1e-6)
    second = [[central(lambda h, a=a, b=b: slope(z + h * a, b)) for a in axes] for b in axes]
    assert np.array(gp.hessian) == pytest.approx(np.array(second), abs=1e-5)


def test_the_likelihoods_derivatives_match_differences():
    weights, seen, expected = WEIGHTS * [0, 1, 1, 1, 1, 1, 1, 0], np.zeros(8), np.zeros(8)

    def twice_log_likelihood(w, metric=None):
        matrix = covariance(w, metric)
        return -HEIGHTS @ np.linalg.solve(matrix, HEIGHTS) - np.linalg.slogdet(matrix)[1]

    precision = floats(np.linalg.inv(covariance(weights)))
    in_metric = likelihood_slopes(fitted(weights), precision, floats(seen), floats(expected))
    slopes = [central(lambda h, e=e: twice_log_likelihood(weights + h * e), 1e-6) for e in np.eye(8)[1:7]]
    assert (seen - expected)[1:7] == pytest.approx(slopes, rel=1e-5)
    change = np.array([[0.3, 1, -2], [1, -1, 0.5], [-2, 0.5, 2]])
    slope = central(lambda h: twice_log_likelihood(weights, np.eye(DIM) + h * change), 1e-6)
    assert np.sum(in_metric * change) == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("power", [1, 2, 0.5, 0])
def test_a_warps_slope_is_the_one_in_the_likelihood(power):
    assert central(lambda h: warp(0.8 + h, power, 0.3)) == pytest.approx(1.1 ** (power - 1))
    if power:
        assert unwarp(warp(0.8, power, 0.3), power, 0.3) == pytest.approx(0.8)


def test_a_norm_is_squared_and_a_quartic_rooted():
    bowl, only_bowls, warps = (
        np.sum(Z * Z, axis=1),
        np.array([0, 0, 0, 0, 0, 1e4, 0, 0]),
        ((2.0, 0.5), (1e-6,)),
    )
    assert [fitted(only_bowls, heights=bowl**k, warps=warps).power for k in (0.5, 2)] == [2, 0.5]


def test_a_full_model_keeps_its_best():
    model, points = LocalModel(1), np.arange(40.0)[:, np.newaxis]
    model.add(floats(points), floats(np.where(points[:, 0] == 2, 1e300, np.abs(points[:, 0] - 1) + 3)), True)
    assert model.count < 40
    assert (model.failures, model.best_cost, model.best.tolist()) == (1, 3.0, [1.0])


def trained(view, centre):
    model = LocalModel(view.dim)
    seen = yield from evaluate(view, view.clip(centre + view.rng.normal(0, 1, (20, view.dim))))
    model.add(floats(seen.x), floats(seen.cost), True)
    return model, Acquisition(model, view.box, view.root.stream)


@pytest.mark.parametrize("shown", [lambda f: f, np.sqrt, np.square], ids=["quadratic", "norm", "quartic"])
def test_the_model_leads_far_below_the_points_that_it_rests_on(on_view, bowl, shown):
    fun = bowl(3, 10)

    def script(view):
        model, acquisition = yield from trained(view, fun.optimum)
        before = fun(model.best)
        for _ in range(4):
            assert model.fit(0.0)
            seen = yield from evaluate(view, acquisition.choose(1.0, 1, np.empty((0, 3))))
            model.add(floats(seen.x), floats(seen.cost), True)
        return before, fun(model.best)

    before, after = on_view(script, lambda x: shown(fun(x)), 3)
    assert after < before / 10


def test_a_pending_point_is_not_chosen_again(on_view, bowl):
    fun = bowl(3, 10)

    def script(view):
        model, acquisition = yield from trained(view, fun.optimum)
        model.fit(0.0)
        pending = np.empty((0, 3))
        for _ in range(6):
            pending = np.vstack([pending, acquisition.choose(1.0, 1, pending)])
        return pending

    points = on_view(script, lambda x: fun(x) + np.sin(x[0]), 3)
    assert (np.linalg.norm(points[:, np.newaxis] - points, axis=2) + np.eye(6)).min() > 0.05
