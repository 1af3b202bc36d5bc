"""Müller's bacterium: its distributions, each of its switches, and the marker."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import runtumble as rt
from runtumble import lab
from runtumble.engine.dish import Move
from runtumble.engine.stream import Stream
from runtumble.methods.muller.bacterium import Bacterium
from runtumble.methods.muller.compass import Compass
from runtumble.methods.muller.gait import strategy
from runtumble.methods.muller.marker import Marker, most_dimensions

OPEN = [(None, None)] * 2
BASIC = {"refinements": 0, "correct_sensitivity": False, "escape_plateaus": False, "final_patience": 10**9}
TURN = stats.truncnorm(-62 / 26, 118 / 26, 62, 26)


def moves(history):
    """The length of each step, and the turn before each but the first, in degrees to the left."""
    steps = np.diff(history.x[:, 0] + 1j * history.x[:, 1])
    return np.abs(steps), np.degrees(np.angle(steps[1:] / steps[:-1]))


def descend(bench, slopes, **options):
    """A bacterium with T0 = 0.01 and b = 50, after steps that met the given slopes."""
    dish = bench(lambda x: 0.0)
    bacterium = Bacterium(dish.dish, rt.methods.BC(**options))
    dish.drive(bacterium.place(np.zeros(2)))
    bacterium.tune(1e-6, 0.01, 50.0, 100.0)
    for slope in slopes:
        bacterium.set_out()
        dish.fun = lambda x, slope=slope: bacterium.cost + slope * bacterium.duration
        dish.serve()
        bacterium.arrive()
    return bacterium


def test_eq_13_to_15():
    assert strategy(rt.methods.BC(), 1e-10) == pytest.approx((1.86e-5, 1426, 4019), rel=2e-3)
    assert strategy(rt.methods.BC(min_time=1, sensitivity=2, correlation_time=3), 1e-10) == (1, 2, 3)


@pytest.mark.parametrize("turn", ["plane", "polar"])
def test_on_the_flat_durations_are_exponential_and_turns_are_those_of_e_coli(trace, turn):
    options = BASIC | {"min_time": 0.3, "turn": turn}
    lengths, turns = moves(trace("bc", lambda x: 0.0, OPEN, options, x0=[0, 0], max_evals=6000).history)
    assert stats.kstest(lengths, "expon", (0, 0.3)).pvalue > 0.01
    assert stats.kstest(np.abs(turns), TURN.cdf).pvalue > 0.01
    assert stats.binomtest(int((turns > 0).sum()), len(turns)).pvalue > 0.01


@pytest.mark.parametrize("correlation", ["product", "quotient"])
@pytest.mark.parametrize("turn_after", ["previous", "current"])
def test_after_a_descent_runs_are_longer_and_turns_narrower(trace, turn_after, correlation):
    options = BASIC | {"min_time": 0.1, "sensitivity": 4, "correlation_time": 2}
    options |= {"turn_after": turn_after, "correlation": correlation}
    history = trace("bc", lambda x: x[0], OPEN, options, x0=[0, 0], max_evals=6000).history
    lengths, turns = moves(history)
    slopes = (np.diff(history.fun) / lengths)[:-1]
    down = slopes < 0
    assert np.array_equal(history.move[2:] == Move.RUN, down)
    assert stats.kstest(lengths[1:] / (0.1 * (1 - 4 * slopes * down)), "expon").pvalue > 0.01  # eq 3
    duration = lengths[:-1] if turn_after == "previous" else lengths[1:]
    freedom = 1 - np.exp(-duration * (2 if correlation == "product" else 0.5))  # eq 6 to 9
    assert stats.kstest((np.abs(turns) / freedom)[down], TURN.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("slopes", "options", "sensitivity"),
    [
        ([5, -3], {}, 50 / 4),
        ([5, -3], {"correct_sensitivity": False}, 50),
        ([9, 5, -3], {"slope_memory": 2}, 50 / 2),
        ([-0.5] * 5, {"correct_sensitivity": False, "plateau_gain": 2}, 50 * 8),
        ([-0.5] * 5, {"correct_sensitivity": False, "plateau_gain": 2, "plateau_steps": 5}, 50 * 2),
        ([-0.5] * 5, {"correct_sensitivity": False, "plateau_slope": 1e5}, 50),
        ([-0.5] * 5, {"correct_sensitivity": False, "escape_plateaus": False}, 50),
        ([-0.5] * 4 + [0.5, -0.5], {"correct_sensitivity": False}, 50),
    ],
)
def test_the_correction_and_the_plateau_rule_scale_b(bench, slopes, options, sensitivity):
    expected = 0.01 * (1 - sensitivity * slopes[-1])
    assert descend(bench, slopes, **options).mean_duration() == pytest.approx(expected)


def test_the_second_factor_of_eq_23_applies_once_after_a_change_of_parameters(bench):
    bacterium = descend(bench, [5, -3])
    bacterium.tune(1e-6, 0.01, 50.0, 100.0)
    assert bacterium.mean_duration() == pytest.approx(0.01 * (1 + 3 * 50 / 4 / (1 - bacterium.change)))


def test_the_curvature_reading_divides_b_by_the_change_of_slope_per_length(bench):
    bacterium = descend(bench, [5, -3], correction="curvature")
    assert bacterium.mean_duration() == pytest.approx(0.01 * (1 + 3 * 50 / (1 + 8 / bacterium.duration)))


def test_refinement_takes_geometric_stages_of_the_given_patience(trace):
    options = {"initial_precision": 1e-2, "precision": 1e-10, "refinements": 2, "patience": 900}
    result = trace("bc", lambda x: 0.0, OPEN, options | {"final_patience": 700}, x0=[0, 0])
    assert result.nfev == 1 + 900 + 900 + 700
    means = [stage.mean() for stage in np.split(moves(result.history)[0], [900, 1800])]
    assert means == pytest.approx([each**0.3 * 10**-1.73 for each in (1e-2, 1e-6, 1e-10)], rel=0.12)


@pytest.mark.parametrize(("border", "touches"), [("reflect", False), ("clip", True)])
def test_borders(trace, border, touches):
    options = BASIC | {"min_time": 3, "border": border}
    x = trace("bc", lambda x: 0.0, [(0, 1)] * 2, options, max_evals=200).history.x
    assert np.isin(x, (0, 1)).any() == touches


@pytest.mark.parametrize(("polar", "low", "high"), [(False, 0.8, 1.25), (True, 0, 1e-3)])
def test_in_20_d_only_the_plane_turn_treats_coordinates_alike(polar, low, high):
    compass, headings = Compass(Stream(np.random.default_rng(0)), 20, polar), []
    for _ in range(4000):
        compass.turn(1.0)
        headings.append(compass.heading.copy())
    assert np.linalg.norm(headings, axis=1) == pytest.approx(1)
    sizes = np.median(np.abs(headings), axis=0)
    assert low < sizes[0] / sizes[-1] < high
    if not polar:
        cosines = np.einsum("ij,ij->i", headings[1:], headings[:-1])
        assert stats.kstest(np.degrees(np.arccos(cosines)), TURN.cdf).pvalue > 0.01


@pytest.mark.parametrize(("turn", "low", "high"), [("plane", 0, 1e-5), ("polar", 1, 20)])
def test_in_20_d_only_the_plane_turn_solves_the_sphere(turn, low, high):
    sphere = lab.benchmark("quadratic", 20, bounds=(None, None), x0=0)
    method = rt.methods.BC(turn=turn, rescale=False)
    assert low <= lab.solve(method, sphere, max_evals=100_000, rng=0).fun < high


def full_grid_peak(trail, costs, spacing):
    """Eq 28, summed on every node."""
    axis = spacing * np.arange(-round(2 / spacing), round(2 / spacing) + 1)
    nodes = np.array(list(itertools.product(axis, repeat=trail.shape[1])))
    squares = ((nodes[:, None] - trail) ** 2).sum(axis=2)
    return nodes[(np.exp(-squares / 0.05) * (squares <= 0.25) / (100 * costs + 0.1)).sum(axis=1).argmax()]


@pytest.mark.parametrize(("dim", "spacing"), [(1, 0.1), (2, 0.1), (2, 0.25), (3, 0.25), (4, 0.4)])
def test_the_marker_finds_the_peak_of_the_full_grid(dim, spacing):
    rng = np.random.default_rng(dim)
    for _ in range(5):
        trail, costs = rng.uniform(-1, 1, (60, dim)), rng.uniform(1, 2, 60)
        assert Marker(trail, costs, spacing, 0.5, 0.05).peak() == pytest.approx(
            full_grid_peak(trail, costs, spacing)
        )


@pytest.mark.parametrize("shift", [0, -1e-3, -50, -1e200])
def test_one_low_visit_outweighs_many_high_ones_whatever_the_sign(shift):
    trail, costs = np.array([[3.0, 3.0]] * 20 + [[-1e30, 1.0]]), np.array([5.0] * 20 + [0.0])
    costs = costs * max(1, -shift / 100) + shift
    assert Marker(trail, costs, 0.25, 0.5, 0.05).peak().tolist() == [-1e30, 1]


def test_the_local_search_starts_at_the_markers_peak_and_has_its_limit(trace):
    options = {"global_steps": 3000, "local_steps": 5}
    result = trace("bc-global", lab.benchmark("rastrigin", 2).fun, [(-1.5, 1.5)] * 2, options)
    trail, local = result.history[1:3001], result.history[3001:]
    assert len(local) == 1 + 5
    assert "local_steps" in result.message
    assert local.x[0] == pytest.approx(full_grid_peak(trail.x, trail.fun, 0.25))


def test_a_jump_lengthens_one_step_after_every_ten_calm_ones(trace):
    options = {
        "global_steps": 4400,
        "jump_gain": 1e4,
        "min_time": 1,
        "sensitivity": 1e6,
        "jump_precision": 1e9,
    }
    history = trace("bc-global", lambda x: 1e-8 * x[0], OPEN, options, x0=[0, 0], max_evals=4401).history
    by_place = moves(history)[0].reshape(-1, 10).mean(axis=0)
    assert by_place[0] > 10
    assert by_place[1:] == pytest.approx(1, abs=0.2)


def test_bc_global_finds_the_narrow_basin_of_an_objective_below_zero():
    valley = lab.benchmark("modified-rosenbrock")
    result = rt.minimize(lambda x: valley.fun(x) - 1000, valley.bounds, method="bc-global", rng=0)
    assert math.isclose(result.fun, valley.optimum - 1000, abs_tol=5)


def test_bc_global_refuses_too_many_variables_before_any_evaluation():
    assert (most_dimensions(0.25, 0.5), most_dimensions(0.1, 0.5)) == (16, 8)
    with pytest.raises(ValueError, match=r"at most 16 variables.*17"):
        rt.minimize(lambda x: pytest.fail("evaluated"), [(0, 1)] * 17, method="bc-global")
    with pytest.raises(ValueError, match="marker_radius"):
        rt.methods.BCGlobal(spacing=1e-9)
