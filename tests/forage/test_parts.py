"""Each part of forage on its own."""

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.buffers import floats
from runtumble.methods.forage.cma.injection import Injection
from runtumble.methods.forage.cma.search import CMASearch
from runtumble.methods.forage.cma.state import CMAState
from runtumble.methods.forage.decomposition.coordinate_search import CoordinateSearch, separable
from runtumble.methods.forage.decomposition.grouping import find_groups
from runtumble.methods.forage.local.line_search import parabola
from runtumble.methods.forage.local.quasi_newton import QuasiNewtonSearch
from runtumble.methods.forage.models.surrogate import RankingSurrogate
from runtumble.methods.forage.numerics.hessian import DenseHessian
from runtumble.methods.forage.numerics.precision import last_place, measure_noise
from runtumble.methods.forage.views import SubspaceView


def rastrigin(x):
    return float(np.sum((x - 1.3) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1.3)))))


def scout_to_the_end(probe):
    scout = QuasiNewtonSearch(probe, probe.best, probe.best_cost)
    while not scout.done:
        yield from scout.step()
    return scout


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


def test_noise_is_measured_through_a_steep_bowl(on_probe):
    rng = np.random.default_rng(0)
    noise = on_probe(
        lambda probe: measure_noise(probe, probe.best, probe.best_cost, np.full(2, 0.01)),
        lambda x: 1e4 * (x @ x) + 1e-3 * rng.standard_normal(),
        [(-5, 5)] * 2,
    )
    assert 2e-4 < noise < 5e-3


def test_newton_step_slides_along_a_bound():
    curvature = DenseHessian(2, 1.0)
    curvature.matrix = np.array([[2.0, 1.0], [1.0, 2.0]])
    step = curvature.newton(np.array([-6.0, -3.0]), np.full(2, -9.0), np.array([1.0, 9.0]))
    assert step == pytest.approx([1, 1])


@pytest.mark.parametrize("dim", [1, 4, 30])
def test_a_round_bowl_takes_one_step(bowl, dim):
    fun = bowl(dim, 1)
    assert rt.minimize(fun, fun.bounds, target=1e-9, rng=1).nfev <= dim + 4


@pytest.mark.parametrize("width", [1, 5])
def test_scout_descends_an_ill_conditioned_bowl(on_probe, bowl, width):
    fun = bowl(6, 1e8)
    scout = on_probe(scout_to_the_end, fun, fun.bounds, width=width)
    assert scout.best_cost < 1e-12


@pytest.mark.parametrize("shown", [lambda f: float(f"{f:.3e}"), np.float32], ids=["printed", "single"])
def test_scout_finds_the_resolution(on_probe, bowl, shown):
    fun = bowl(5, 100)
    scout = on_probe(scout_to_the_end, lambda x: shown(fun(x)), fun.bounds)
    assert fun(scout.best) < 1e-8


@pytest.mark.parametrize(
    ("fun", "apart"),
    [
        (rastrigin, True),
        (lambda x: float(f"{rastrigin(x):.5e}"), True),
        (lambda x: rastrigin(x) + 0.01 * x[2] * x[6], False),
        (lambda x: 1.0, False),
    ],
)
def test_separability(on_probe, fun, apart):
    def script(probe):
        return separable(probe, probe.best, probe.best_cost, lambda points, costs: None)

    assert on_probe(script, fun, [(-5, 5)] * 7) is apart


def test_sweep_solves_rastrigin(on_probe):
    def script(probe):
        sweep = CoordinateSearch(probe)
        while sweep.paying:
            yield from sweep.step()
        return probe

    probe = on_probe(script, rastrigin, [(-5, 5)] * 8)
    assert probe.best_cost < 1e-8
    assert probe.spent < 8 * 120


def test_groups_are_found_through_chains(on_probe):
    def fun(x):
        return (x[0] - x[3]) ** 2 + (x[3] * x[5]) ** 2 + np.sin(x[1] + x[6]) + x[2] ** 4 + abs(x[4])

    groups = on_probe(find_groups, fun, [(-5, 5)] * 7)
    assert [each.tolist() for each in groups] == [[0, 3, 5], [1, 6], [2], [4]]


def test_a_group_of_a_group_keeps_its_own_variables(on_probe):
    def script(probe):
        outer = SubspaceView(probe, np.array([1, 2]), np.zeros(3), np.inf)
        inner = SubspaceView(outer, outer.reals, np.zeros(2), np.inf)
        return inner.discrete, (yield from inner.taste(np.array([[4.0]])))[0]

    settings = {"integrality": [True, True, False]}
    assert on_probe(script, lambda x: x @ [100, 10, 1], [(-5, 5)] * 3, **settings) == (False, 4.0)


@pytest.mark.parametrize("warp", [lambda f: f, np.sqrt], ids=["quadratic", "norm"])
def test_memory_ranks_new_points_and_proposes_the_optimum(on_probe, bowl, warp):
    fun = bowl(3, 30)

    def script(probe):
        cloud, memory = CMAState(probe, fun.optimum + 0.3, 0.5, 40), RankingSurrogate(3, False)
        cloud.draw()
        costs = yield from probe.taste(cloud.points)
        memory.add(floats(cloud.points[:-5]), floats(costs[:-5]))
        memory.fit(cloud)
        memory.add(floats(cloud.points[-5:]), floats(costs[-5:]))
        Injection(cloud, memory).draw()
        return memory, cloud.points, costs.min()

    memory, points, lowest = on_probe(script, lambda x: warp(fun(x)), fun.bounds)
    truth = [fun(each) for each in points]
    assert memory.agreement > 0.9
    assert (
        np.corrcoef(np.argsort(memory.predict(floats(points))).argsort(), np.argsort(truth).argsort())[0, 1]
        > 0.98
    )
    assert warp(truth[0]) < lowest / 2


def colony_until(goal, memory):
    def script(probe):
        colony = CMASearch(probe, probe.best, 2.0, 8, memory=memory)
        while colony.best_cost > goal and not colony.done:
            yield from colony.step()
        return colony

    return script


def test_colony_learns_the_bowls_shape(on_probe, bowl):
    fun = bowl(4, 1e5)
    colony = on_probe(colony_until(1e-10, memory=False), fun, fun.bounds)
    assert colony.best_cost <= 1e-10
    assert np.linalg.cond(colony.cloud.axes.T @ fun.hessian @ colony.cloud.axes) < 30


def test_memory_saves_most_evaluations(on_probe, bowl):
    fun = bowl(4, 1e4)
    without, with_memory = (on_probe(colony_until(1e-8, each), fun, fun.bounds) for each in (False, True))
    assert with_memory.best_cost <= 1e-8
    assert with_memory.probe.spent < without.probe.spent / 4
