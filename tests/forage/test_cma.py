"""CMA-ES: its update against CyberAgent's cmaes, and a run with and without its surrogate."""

import weakref

import numpy as np
import pytest
from cmaes import CMA

from runtumble.engine.buffers import floats, ints
from runtumble.engine.stream import Stream
from runtumble.methods.forage.cma.injection import Injection
from runtumble.methods.forage.cma.search import CMASearch
from runtumble.methods.forage.cma.state import CMAState
from runtumble.methods.forage.models.surrogate import RankingSurrogate


def new_state(mean, sigma, size):
    box = np.outer([-np.inf, np.inf], np.ones(len(mean)))
    return CMAState(mean, sigma, size, box, np.zeros(len(mean)), Stream(np.random.default_rng(0)))


@pytest.mark.parametrize(("dim", "size"), [(2, 6), (5, 8), (10, 40)])
def test_the_rates_are_the_tutorials_but_for_the_two_that_are_raised(dim, size):
    ours, theirs = new_state(np.zeros(dim), 1.0, size), CMA(np.zeros(dim), 1.0, population_size=size)
    assert (ours.mu_eff, ours.c_1, ours.c_c) == pytest.approx((theirs._mu_eff, theirs._c1, theirs._cc))
    assert np.array(ours.weights)[: ours.mu] == pytest.approx(theirs._weights[: ours.mu])
    assert ours.c_sigma == pytest.approx(1 / (1 / theirs._c_sigma - 2 / (ours.mu_eff + 2)))
    assert ours.c_mu == pytest.approx(theirs._cmu + 0.5 / ((dim + 2) ** 2 + ours.mu_eff))


@pytest.mark.parametrize(("dim", "size"), [(2, 6), (5, 8), (10, 40)])
def test_the_update_is_the_references(bowl, dim, size):
    fun, ours = bowl(dim, 100), new_state(np.ones(dim), 2.0, size)
    theirs = CMA(np.ones(dim), 2.0, population_size=size)
    theirs._c_sigma, theirs._d_sigma, theirs._cmu = ours.c_sigma, ours.d_sigma, ours.c_mu
    theirs._weights = np.array(ours.weights)
    for _ in range(25):
        ours.sample()
        costs = np.array([fun(each) for each in ours.points])
        # Our p_sigma is theirs, turned from C's symmetric root to its Cholesky factor.
        values, vectors = np.linalg.eigh(theirs._C)
        turn = vectors / np.sqrt(values) @ vectors.T @ ours.A
        theirs._p_sigma = turn @ np.array(ours.p_sigma)
        theirs.tell(list(zip(ours.points.copy(), costs, strict=True)))
        ours.update(ints(costs.argsort()))
        assert ours.mean == pytest.approx(theirs.mean, abs=1e-7)
        assert ours.sigma == pytest.approx(theirs._sigma, rel=1e-6)
        assert np.array(ours.p_c) == pytest.approx(theirs._pc, abs=1e-6)
        assert np.tril(ours.C) == pytest.approx(np.tril(theirs._C), abs=1e-6)


def test_an_injected_point_is_met_exactly_unless_it_is_far():
    state = new_state(np.zeros(3), 0.5, 6)
    state.set_axes(np.array([[2.0, 0, 0], [1, 1, 0], [0, -1, 0.5]]))
    state.inject(1, floats([0.3, 0.1, -0.2]), 1.5)
    state.inject(2, floats([300, 100, -200]), 1.5)
    assert state.points[1] == pytest.approx([0.3, 0.1, -0.2])
    assert np.linalg.norm(np.linalg.solve(0.5 * state.A, state.points[2])) == pytest.approx(1.5 * state.chi_n)


@pytest.mark.parametrize("shown", [lambda f: f, np.sqrt], ids=["quadratic", "norm"])
def test_the_surrogate_ranks_new_points_and_proposes_the_optimum(bowl, shown):
    fun = bowl(3, 30)
    state, surrogate = new_state(fun.optimum + 0.3, 0.5, 40), RankingSurrogate(3, False)
    state.sample()
    costs = np.array([shown(fun(each)) for each in state.points])
    surrogate.add(state.points[:-5], costs[:-5])
    surrogate.fit(state)
    surrogate.add(state.points[-5:], costs[-5:])
    Injection(state, surrogate).sample()
    truth, predicted = [fun(each) for each in state.points], surrogate.predict(floats(state.points))
    assert surrogate.agreement > 0.9
    assert np.corrcoef(predicted.argsort().argsort(), np.argsort(truth).argsort())[0, 1] > 0.98
    assert shown(truth[0]) < costs.min() / 2


def until(goal, surrogate):
    def script(view):
        run = CMASearch(view, view.best.x, 2.0, 8, surrogate=surrogate)
        while run.cost > goal and not run.done:
            yield from run.step()
        return run

    return script


@pytest.mark.parametrize("workers", [1, 12])
def test_it_learns_the_bowls_shape_also_from_late_results(on_view, bowl, workers):
    fun = bowl(4, 1e5)
    run = on_view(until(1e-10, surrogate=False), fun, 4, workers=workers)
    assert run.cost <= 1e-10
    assert np.linalg.cond(run.state.A.T @ fun.hessian @ run.state.A) < 30


def test_the_surrogate_saves_most_evaluations(on_view, bowl):
    without, modelled = (on_view(until(1e-8, each), bowl(4, 1e4), 4) for each in (False, True))
    assert modelled.cost <= 1e-8
    assert modelled.evaluations < without.evaluations / 4


def test_a_finished_search_is_freed_without_the_garbage_collector(on_view):
    def script(view):
        search = CMASearch(view, view.best.x, 1.0, 8)
        yield from search.step()
        alive = weakref.ref(search)
        del search
        return alive() is None

    assert on_view(script, lambda x: x @ x, 3)
