"""`forage` reaches optima that lie on their constraints."""

import numpy as np
import pytest

import runtumble as rt
from runtumble.methods import Forage

BOX = [(-4, 7)] * 4


def in_a_ball(x):
    """The minimum is -2."""
    return rt.Outcome(x.sum(), [x @ x - 1])


def on_a_sphere(x):
    """The minimum is -2."""
    return rt.Outcome(x.sum(), equalities=[x @ x - 1, x[0] - x[1]])


def in_a_corner(x):
    """The minimum is 4."""
    return rt.Outcome(x @ x, 1 - x)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("model", "minimum"), [(in_a_ball, -2), (on_a_sphere, -2), (in_a_corner, 4)])
def test_smooth_problems_take_few_evaluations(model, minimum, seed):
    result = rt.minimize(model, BOX, max_evals=250, rng=seed)
    assert result.success
    assert result.fun == pytest.approx(minimum, abs=1e-7)


@pytest.mark.parametrize("model", [in_a_ball, on_a_sphere])
def test_the_colony_alone_gets_there_too(model):
    result = rt.minimize(model, BOX, method=Forage(scout=False), target=-2 + 1e-6, max_evals=4000, rng=0)
    assert result.success
    assert result.fun == pytest.approx(-2, abs=1e-6)


@pytest.mark.parametrize(("value_unit", "limit_unit"), [(1e-9, 1e9), (1e30, 1e-30)])
def test_the_units_of_values_and_constraints_do_not_matter(value_unit, limit_unit):
    def model(x):
        return rt.Outcome(value_unit * (x.sum() + 100), [limit_unit * (x @ x - 1)])

    assert rt.minimize(model, BOX, max_evals=300, rng=0).fun / value_unit == pytest.approx(98, abs=1e-6)


def test_maximising():
    assert rt.maximize(in_a_ball, BOX, max_evals=250, rng=0).fun == pytest.approx(2, abs=1e-7)


def test_values_printed_with_five_digits():
    def model(x):
        return rt.Outcome(float(f"{x.sum():.5g}"), [float(f"{x @ x:.5g}") - 1])

    assert rt.minimize(model, BOX, max_evals=600, rng=0).fun < -1.999


def test_a_kink_and_a_region_that_fails():
    def model(x):
        return np.nan if x[0] > 3 else rt.Outcome(np.abs(x).max(), [4 - x.sum()])

    result = rt.minimize(model, BOX, x0=[6, 0, 0, 0], target=1 + 1e-6, max_evals=4000, rng=0)
    assert result.fun == pytest.approx(1, abs=1e-6)


def test_a_constraint_that_says_only_pass_or_fail():
    result = rt.minimize(lambda x: rt.Outcome(x @ x, [float(x[0] < 1)]), BOX[:2], max_evals=1500, rng=0)
    assert result.fun == pytest.approx(1, abs=1e-3)


def test_finding_any_feasible_point():
    result = rt.minimize(lambda x: rt.Outcome(0, [(x - 2) @ (x - 2) - 0.01]), BOX, max_evals=400, rng=0)
    assert result.success


def test_integers_choices_and_reals_together():
    def model(v):
        strength = {"steel": 3, "brass": 2}[v["metal"]] * v["bolts"] * v["area"]
        return rt.Outcome(v["bolts"] * (1 + v["area"] ** 2), [20 - strength])

    bounds = {"bolts": rt.Integer(1, 20), "metal": rt.Choice(["brass", "steel"]), "area": (0.1, 5)}
    result = rt.minimize(model, bounds, max_evals=800, rng=0)
    assert (result.x["bolts"], result.x["metal"]) == (7, "steel")
    assert result.x["area"] == pytest.approx(20 / 21, abs=1e-6)


def test_only_integers():
    weights, worth = np.array([5, 4, 3, 7]), np.array([10, 7, 4, 15])
    result = rt.maximize(
        lambda x: rt.Outcome(worth @ x, [weights @ x - 26]),
        [(0, 6)] * 4,
        integrality=True,
        max_evals=400,
        rng=0,
    )
    assert result.fun == 55


def test_noise():
    rng = np.random.default_rng(0)
    result = rt.minimize(
        lambda x: rt.Outcome(x @ x + rng.normal(), [2 - x[0]]), BOX[:2], noisy=True, max_evals=1500, rng=0
    )
    assert result.success
    assert result.x @ result.x < 4.6


def test_wide_batches_are_full():
    result = rt.minimize(in_a_ball, BOX, method=Forage(width=8), target=-2 + 1e-6, max_evals=2000, rng=0)
    assert result.nit < 70
    assert result.nfev > 6 * result.nit


def test_sixty_variables():
    result = rt.minimize(lambda x: rt.Outcome(x @ x, [60 - x.sum()]), [(-4, 7)] * 60, max_evals=1000, rng=0)
    assert result.fun == pytest.approx(60, abs=1e-6)


def test_a_run_with_no_limit_settles():
    result = rt.minimize(lambda x: rt.Outcome(x @ x, [1 - x[0]]), BOX[:2], rng=0)
    assert "nothing better" in result.message
    assert result.fun == pytest.approx(1, abs=1e-9)


def test_every_option_of_a_choice_is_soon_tried_with_the_reals_fitted_to_it():
    metals = {"steel": (7850, 210e9), "titanium": (4500, 110e9), "lead": (11300, 16e9), "alloy": (2700, 70e9)}
    bounds = {"width": rt.Real(0.01, 0.2, log=True), "height": (0.02, 0.3), "metal": rt.Choice(list(metals))}

    def beam(v):
        (density, stiffness), width, height = metals[v["metal"]], v["width"], v["height"]
        sag = 1.6e7 / (stiffness * width * height**3)
        return rt.Outcome(2 * density * width * height, [sag - 1, height / width - 8])

    runs = [rt.minimize(beam, bounds, max_evals=200, rng=k) for k in range(5)]
    assert [each.x["metal"] for each in runs] == ["alloy"] * 5
    assert np.median([each.fun for each in runs]) == pytest.approx(28.864, abs=1e-2)


def test_a_limit_that_does_not_bind_leaves_separate_variables_to_be_searched_apart():
    def ripples(x):
        return rt.Outcome(np.sum((x - 1.3) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1.3)))), [x.sum() - 9])

    assert rt.minimize(ripples, [(-4, 7)] * 6, target=1e-6, max_evals=2000, rng=1).fun <= 1e-6


def test_every_batch_keeps_the_workers_busy():
    optimizer = rt.Optimizer(BOX, method=Forage(width=12), max_evals=10**6, rng=1)
    for _ in range(200):
        trials = optimizer.ask()
        assert len(trials) >= 12
        for trial in trials:
            optimizer.tell(trial, in_a_ball(trial.x))
    assert optimizer.result.fun == pytest.approx(-2, abs=1e-7)
