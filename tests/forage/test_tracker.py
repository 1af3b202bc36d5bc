"""The tracker, its model, and the funnel that fits the same model to the bottoms of hollows."""

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.buffers import floats
from runtumble.methods import Forage
from runtumble.methods.forage.cma.restarts import CMARestarts
from runtumble.methods.forage.local.trust_region import GPTrustRegion
from runtumble.methods.forage.models.acquisition import Acquisition
from runtumble.methods.forage.models.sample_set import SampleSet
from runtumble.methods.forage.numerics.trust_region import trusted_step
from runtumble.methods.forage.restarts.base import Multistart
from runtumble.methods.forage.restarts.minima_model import MinimaModel


def track(probe):
    tracker = GPTrustRegion(probe, probe.best, probe.best_cost, 2.0)
    while not tracker.done:
        yield from tracker.step()
    return tracker


def test_trusted_step_by_hand():
    step = np.zeros(2)
    trusted_step(floats([-1.0, 2.0]), floats([0.5, 1.0]), 10.0, floats(step))
    assert step == pytest.approx([2, -2])
    trusted_step(floats([-3.0, 4.0]), floats([-1.0, -1.0]), 1.0, floats(step))
    assert step == pytest.approx([0.6, -0.8])


def test_a_full_trail_keeps_its_best():
    trail = SampleSet(1, 3)
    trail.add(floats([[4.0], [1.0], [2.0], [7.0], [9.0]]), floats([5.0, 3.0, 1e300, 4.0, 6.0]))
    assert (trail.count, trail.failures, trail.best_cost, trail.best.tolist()) == (3, 1, 3.0, [1.0])


@pytest.mark.parametrize("warp", [lambda f: f, np.sqrt, np.square], ids=["quadratic", "norm", "quartic"])
def test_the_model_leads_far_below_the_points_that_it_rests_on(on_probe, bowl, warp):
    fun = bowl(3, 10)

    def script(probe):
        prospects, points = Acquisition(probe), probe.clip(fun.optimum + probe.rng.normal(0, 1, (20, 3)))
        prospects.trail.add(floats(points), floats((yield from probe.taste(points))))
        for _ in range(4):
            chosen = prospects.choose(1.0, 0.0)
            prospects.trail.add(floats(chosen), floats((yield from probe.taste(chosen))))
        return min(map(fun, points)), fun(prospects.trail.best)

    before, after = on_probe(script, lambda x: warp(fun(x)), fun.bounds)
    assert after < before / 10


@pytest.mark.parametrize("width", [1, 4])
def test_it_learns_the_shape_of_a_narrow_bowl(on_probe, bowl, width):
    fun = bowl(4, 1e6)
    tracker = on_probe(track, lambda x: 1 + fun(x) + fun(x) ** 1.5 / 1e4, fun.bounds, width=width)
    frame = tracker.prospects.trail.frame
    assert tracker.converged
    assert fun(tracker.best) < 1e-10
    assert np.linalg.cond(frame.T @ fun.hessian @ frame) < 1e3


def test_it_needs_far_fewer_evaluations_than_a_scout():
    times = np.linspace(0, 1, 30)

    def misfit(x):
        return np.sum((np.polyval(x, times) - np.polyval([1, -2, 3, 0.5, 2], times)) ** 2)

    tracked, scouted = (
        np.median([rt.minimize(misfit, [(-4, 6)] * 5, method=m, target=1e-8, rng=k).nfev for k in range(7)])
        for m in (Forage(), Forage(memory=False))
    )
    assert tracked < 0.7 * scouted


def test_it_lands_exactly_on_the_bounds_that_hold_the_optimum(on_probe):
    def tilted(x):
        return 3 * x[0] - x[1] + (x[2] - x[0] / 5) ** 2 + (x[3] + x[2] * x[1] / 5) ** 2

    tracker = on_probe(track, tilted, [(-5, 5)] * 4)
    assert tracker.best[:2].tolist() == [-5, 5]
    assert tracker.best_cost == pytest.approx(-20, abs=1e-9)


def test_variables_with_no_effect_do_not_hold_it_up(on_probe, bowl):
    fun = bowl(2, 100)
    tracker = on_probe(track, lambda x: 1 + fun(x[:2]) + fun(x[:2]) ** 2, [(-5, 5)] * 6)
    assert tracker.best_cost < 1 + 1e-9


def test_rounded_costs_are_followed_to_their_last_digit(on_probe, bowl):
    fun = bowl(4, 100)
    tracker = on_probe(track, lambda x: float(f"{1 + fun(x):.4e}"), fun.bounds)
    assert tracker.best_cost == 1
    assert tracker.probe.spent < 80


def test_it_leaves_a_plateau_and_a_rippled_surface_to_others(on_probe, bowl):
    fun, rng = bowl(4, 10), np.random.default_rng(0)
    terraced = on_probe(track, lambda x: 2.0 ** np.ceil(np.log2(fun(x))) + np.pi, fun.bounds)
    rippled = on_probe(track, lambda x: fun(x) + 5 * rng.random(), fun.bounds)
    assert (terraced.level, terraced.converged) == (True, False)
    assert (rippled.rippled, rippled.converged) == (True, False)
    assert max(terraced.probe.spent, rippled.probe.spent) < 150


def test_the_funnel_finds_the_lowest_of_a_thousand_hollows(on_probe, bowl):
    fun = bowl(3, 2)
    turn = np.linalg.eigh(fun.hessian)[1]

    def hollows(x):
        return fun(x) + 10 * np.sum(1 - np.cos(2 * np.pi * turn @ (x - fun.optimum)))

    def script(probe):
        funnel = MinimaModel(Multistart(CMARestarts(probe, True, True), probe.best_cost, smooth=False))
        while probe.best_cost > 1e-8:
            yield from funnel.step()
        return probe.spent

    assert np.median([on_probe(script, hollows, fun.bounds, rng=k) for k in range(3)]) < 1500


def test_the_first_points_favour_no_part_of_the_box():
    starts = np.ravel([rt.Optimizer([(0, 1)] * 10, rng=k).ask()[0].x for k in range(40)])
    assert np.histogram(starts, 4, (0, 1))[0].min() > 70
