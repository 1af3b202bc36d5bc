"""The local searches and their numerics, each on its own."""

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.buffers import floats
from runtumble.methods import Forage
from runtumble.methods.forage.local.quasi_newton import QuasiNewtonSearch
from runtumble.methods.forage.local.trust_region import GPTrustRegion
from runtumble.methods.forage.numerics.hessian import DenseHessian, LimitedMemoryHessian
from runtumble.methods.forage.numerics.interpolation import parabola
from runtumble.methods.forage.numerics.precision import last_place, noise_level
from runtumble.methods.forage.numerics.quadratic import Quadratic


def to_the_end(kind, first_step):
    def script(view):
        search = kind(view, view.best, first_step)
        while not search.done:
            yield from search.step()
        return search

    return script


bfgs, trust_region = to_the_end(QuasiNewtonSearch, 1.0), to_the_end(GPTrustRegion, 2.0)


def test_parabola_by_hand():
    # 2 (x - 1)² + 3 at 0, 2 and 5.
    assert parabola(0, 2, 5, 5, 5, 35) == pytest.approx((1, 2))
    assert parabola(0, 1, 2, 0, 1, 0)[0] == np.inf


@pytest.mark.parametrize(
    ("costs", "place"),
    [
        ([1.2345, 1.23, 1.2], 1e-4),
        ([1200.0, 3450.0], 10),
        (np.float32([1.1, 1.7, 1.3]), 2.0**-23),
        ([0.0], 0),
    ],
)
def test_last_place(costs, place):
    assert last_place(np.array(costs, dtype=float)) == pytest.approx(place)


def test_noise_is_measured_through_a_steep_bowl():
    costs = 1e4 * np.linspace(1, 1.05, 6) ** 2 + 1e-3 * np.random.default_rng(0).standard_normal(6)
    assert 2e-4 < noise_level(costs) < 5e-3


@pytest.mark.parametrize(
    ("gradient", "curvatures", "radius", "step"),
    [([-1, 2], [0.5, 1], 10, [2, -2]), ([-3, 4], [-1, -1], 1, [0.6, -0.8])],
)
def test_trust_region_step_by_hand(gradient, curvatures, radius, step):
    quadratic = Quadratic(2)
    assert quadratic.decompose(floats(np.diag(curvatures)))
    quadratic.minimise(floats(gradient), radius)
    assert quadratic.step == pytest.approx(step)


def test_newton_step_slides_along_a_bound():
    hessian = DenseHessian(2, 1.0)
    hessian.matrix = np.array([[2.0, 1.0], [1.0, 2.0]])
    step = hessian.newton_step(np.array([-6.0, -3.0]), np.full(2, -9.0), np.array([1.0, 9.0]))
    assert step == pytest.approx([1, 1])


@pytest.mark.parametrize("kind", [DenseHessian, LimitedMemoryHessian])
def test_bfgs_meets_the_secant_equation(bowl, kind):
    truth, hessian, rng = bowl(4, 100).hessian, kind(4, 1.0), np.random.default_rng(0)
    for s in rng.standard_normal((3, 4)):
        hessian.update(s, truth @ s)
        assert hessian.newton_step(truth @ s, np.full(4, -99.0), np.full(4, 99.0)) == pytest.approx(-s)


def test_damping_keeps_the_hessian_positive_where_the_curvature_is_not():
    hessian, s = DenseHessian(2, 1.0), np.array([1.0, 1.0])
    hessian.update(s, -3 * s, damped=True)
    assert s @ hessian.matrix @ s == pytest.approx(0.2 * s @ s)
    assert np.linalg.eigvalsh(hessian.matrix).min() > 0


@pytest.mark.parametrize("dim", [1, 4, 30])
def test_a_round_bowl_takes_one_step(bowl, dim):
    fun = bowl(dim, 1)
    assert rt.minimize(fun, fun.bounds, target=1e-9, rng=1).nfev <= dim + 4


@pytest.mark.parametrize("workers", [1, 5, 20])
def test_bfgs_descends_an_ill_conditioned_bowl(on_view, bowl, workers):
    assert on_view(bfgs, bowl(6, 1e8), 6, workers=workers).cost < 1e-12


@pytest.mark.parametrize("shown", [lambda f: float(f"{f:.3e}"), np.float32], ids=["printed", "single"])
def test_bfgs_finds_the_resolution(on_view, bowl, shown):
    fun = bowl(5, 100)
    assert fun(on_view(bfgs, lambda x: shown(fun(x)), 5).sample.x) < 1e-8


@pytest.mark.parametrize("workers", [1, 4, 16])
def test_the_trust_region_learns_the_shape_of_a_narrow_bowl(on_view, bowl, workers):
    fun = bowl(4, 1e6)
    search = on_view(trust_region, lambda x: 1 + fun(x) + fun(x) ** 1.5 / 1e4, 4, workers=workers)
    metric = search.model.metric
    assert search.converged
    assert fun(search.sample.x) < 1e-10
    assert np.linalg.cond(metric.T @ fun.hessian @ metric) < 1e3


def test_it_needs_far_fewer_evaluations_than_bfgs():
    times = np.linspace(0, 1, 30)

    def misfit(x):
        return np.sum((np.polyval(x, times) - np.polyval([1, -2, 3, 0.5, 2], times)) ** 2)

    modelled, unmodelled = (
        np.median([rt.minimize(misfit, [(-4, 6)] * 5, method=m, target=1e-8, rng=k).nfev for k in range(7)])
        for m in (Forage(), Forage(memory=False))
    )
    assert modelled < 0.7 * unmodelled


def test_it_lands_exactly_on_the_bounds_that_hold_the_optimum(on_view):
    def tilted(x):
        return 3 * x[0] - x[1] + (x[2] - x[0] / 5) ** 2 + (x[3] + x[2] * x[1] / 5) ** 2

    search = on_view(trust_region, tilted, 4)
    assert search.sample.x[:2].tolist() == [-5, 5]
    assert search.cost == pytest.approx(-20, abs=1e-9)


def test_variables_with_no_effect_do_not_hold_it_up(on_view, bowl):
    fun = bowl(2, 100)
    assert on_view(trust_region, lambda x: 1 + fun(x[:2]) + fun(x[:2]) ** 2, 6).cost < 1 + 1e-9


def test_rounded_costs_are_followed_to_their_last_digit(on_view, bowl):
    fun = bowl(4, 100)
    search = on_view(trust_region, lambda x: float(f"{1 + fun(x):.4e}"), 4)
    assert search.cost == 1
    assert search.view.spent < 80


def test_it_leaves_a_plateau_and_a_rippled_surface_to_others(on_view, bowl):
    fun, rng = bowl(4, 10), np.random.default_rng(0)
    terraced = on_view(trust_region, lambda x: 2.0 ** np.ceil(np.log2(fun(x))) + np.pi, 4)
    rippled = on_view(trust_region, lambda x: fun(x) + 5 * rng.random(), 4)
    assert (terraced.flat, terraced.converged) == (True, False)
    assert (rippled.rugged, rippled.converged) == (True, False)
    assert max(terraced.view.spent, rippled.view.spent) < 150


def test_the_first_points_favour_no_part_of_the_box():
    starts = np.ravel([rt.Optimizer([(0, 1)] * 10, rng=k).ask()[0].x for k in range(40)])
    assert np.histogram(starts, 4, (0, 1))[0].min() > 70
