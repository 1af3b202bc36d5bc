"""What holds for every registered method."""

import dataclasses
import pickle
import random

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, OptimizeResult

import runtumble as rt
from runtumble.engine.result import Status

BOX = [(-3.0, 7.0), (-6.0, 4.0)]


def sphere(x):
    return (x[0] - 1.3) * (x[0] - 1.3) + (x[1] + 2.1) * (x[1] + 2.1)


def ripple(x):
    """Gives no method a reason to stop early."""
    return sphere(x) + (x[0] * 1e7) % 1


def ample(method, budget):
    """forage needs far fewer evaluations than the papers' methods, and spends far more time on each."""
    return min(budget, 400) if method == "forage" else budget


def same_run(one, other):
    return one.nfev == other.nfev and np.array_equal(one.history, other.history)


@pytest.mark.parametrize("budget", [1, 7, 23])
def test_the_budget_is_exact(method, budget, spy):
    f = spy(sphere)
    result = rt.minimize(f, BOX, method=method, max_evals=budget, rng=0)
    assert len(f.values) == result.nfev == budget
    assert result.success
    assert result.status == Status.BUDGET


def test_the_result_is_the_best_point_seen(method, spy):
    f = spy(sphere)
    result = rt.minimize(f, BOX, method=method, max_evals=600, rng=1)
    assert isinstance(result, OptimizeResult)
    assert result.fun == sphere(result.x) == min(f.values) == result.history.fun[-1]
    assert (result.method, result.seed, result.nfev, result.maxcv) == (method, 1, len(f.values), 0)
    assert [f.values[number - 1] for number in result.history.nfev] == list(result.history.fun)


def test_bounds_are_kept_with_the_optimum_outside(method, spy):
    f = spy(lambda x: 100 * (x[0] - x[1]))
    result = rt.minimize(f, [(0.1, 0.7), (-0.3, 0.3)], method=method, max_evals=3000, rng=2)
    assert np.all((np.array(f.points) >= [0.1, -0.3]) & (np.array(f.points) <= [0.7, 0.3]))
    assert result.fun < -17


def test_a_seed_repeats_the_run_and_leaves_global_generators_alone(method):
    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    first, again, other = (rt.minimize(sphere, BOX, method=method, max_evals=300, rng=s) for s in (0, 0, 1))
    unseeded = rt.minimize(sphere, BOX, method=method, max_evals=300)
    assert same_run(first, again)
    assert not same_run(first, other)
    assert same_run(unseeded, rt.minimize(sphere, BOX, method=method, max_evals=300, rng=unseeded.seed))
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002


def test_a_larger_budget_continues_the_same_run(method):
    short, long = (rt.minimize(ripple, BOX, method=method, max_evals=n, keep="all", rng=3) for n in (97, 300))
    assert np.array_equal(short.history, long.history[: short.nfev])


def test_ask_and_tell_in_reverse_equals_minimize(method):
    options = {"method": method, "max_evals": 400, "keep": "all", "rng": 4}
    optimizer = rt.Optimizer(BOX, **options)
    while not optimizer.done:
        for trial in reversed(optimizer.ask()):
            optimizer.tell(trial, sphere(trial.x))
    assert same_run(optimizer.result, rt.minimize(sphere, BOX, **options))


def test_vectorized_equals_scalar(method):
    options = {"method": method, "max_evals": 400, "keep": "all", "rng": 5}
    assert same_run(rt.minimize(sphere, BOX, vectorized=True, **options), rt.minimize(sphere, BOX, **options))


def test_clearly_better_than_random_search(method):
    rng = np.random.default_rng(6)
    ratios = []
    for seed in range(3):
        shift = rng.uniform(-3, 3, 5)
        box = [(-5, 5)] * 5
        result = rt.minimize(
            lambda x, c: (x - c) @ (x - c),
            box,
            args=(shift,),
            method=method,
            max_evals=ample(method, 20_000),
            rng=seed,
        )
        ratios.append(result.fun / ((rng.uniform(-5, 5, (20_000, 5)) - shift) ** 2).sum(axis=1).min())
    # Muñoz's move is a twentieth of the box's diagonal, which is too long to close in.
    assert np.median(ratios) < (0.6 if method in ("bsfo", "sabsfo") else 0.25)


def test_a_run_with_no_limit_ends(method):
    result = rt.minimize(sphere, BOX, method=method, rng=7)
    assert result.success
    assert result.fun < 0.01


def test_x0_is_evaluated_first_to_the_last_digit(method, spy):
    f = spy(sphere)
    rt.minimize(f, BOX, x0=[0.1, 1 / 3], method=method, max_evals=60, rng=0)
    assert list(f.points[0]) == [0.1, 1 / 3]


def test_open_sides(method):
    result = rt.minimize(
        sphere, [(0, None), (None, None)], x0=[2, -1], method=method, max_evals=ample(method, 20_000), rng=0
    )
    assert result.fun < 0.02


def test_the_target_stops_the_run_at_once(method, spy):
    f = spy(sphere)
    result = rt.minimize(f, BOX, method=method, target=0.05, max_evals=20_000, rng=8)
    assert result.status == Status.TARGET
    assert f.values[-1] <= 0.05 < min(f.values[:-1])


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_points_without_a_value_rank_last(method, bad):
    def half(x):
        return bad if x[0] > 2 else sphere(x)

    result = rt.minimize(half, BOX, x0=[6, 0], method=method, max_evals=4000, rng=9)
    assert result.success
    assert result.failures > 0
    assert result.fun < 0.05


def test_no_value_anywhere(method):
    result = rt.minimize(lambda x: np.nan, BOX, method=method, max_evals=300, rng=0)
    assert not result.success
    assert "finite" in result.message
    assert np.isnan(result.x).all()


@pytest.mark.parametrize("level", [0.0, 1e308, -1e308])
def test_a_flat_function_of_any_height(method, level):
    result = rt.minimize(lambda x: level, BOX, method=method, max_evals=800, rng=0)
    assert result.success
    assert result.fun == level


def test_the_function_may_overwrite_or_keep_its_argument(method):
    kept = []

    def vandal(x):
        value = sphere(x)
        x[:] = len(kept)
        kept.append(x)
        return value

    options = {"method": method, "max_evals": 300, "keep": "all", "rng": 0}
    assert same_run(rt.minimize(vandal, BOX, **options), rt.minimize(sphere, BOX, **options))
    assert [x[0] for x in kept] == list(range(len(kept)))


def test_a_fixed_variable_is_passed_exactly_and_costs_no_search(method, spy):
    f = spy(lambda x: sphere(x[1:]))
    fixed = rt.minimize(f, [(0.3, 0.3), *BOX], method=method, max_evals=300, rng=0)
    assert {x[0] for x in f.points} == {0.3}
    assert fixed.fun == rt.minimize(sphere, BOX, method=method, max_evals=300, rng=0).fun


def test_one_variable(method):
    result = rt.minimize(lambda x: (x[0] - 2.2) ** 2, [(-1, 4)], method=method, max_evals=3000, rng=0)
    assert result.x == pytest.approx([2.2], abs=0.03)


def test_units_make_no_difference(method):
    units = np.array([2.0**-20, 2.0**20])
    odd = rt.minimize(lambda x: sphere(x / units), BOX * units[:, None], method=method, max_evals=500, rng=0)
    assert odd.fun == rt.minimize(sphere, BOX, method=method, max_evals=500, rng=0).fun


def test_maximize_keeps_the_users_sign(method):
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result.fun)

    result = rt.maximize(lambda x: -3 - sphere(x), BOX, method=method, target=-3.05, callback=watch, rng=0)
    assert result.status == Status.TARGET
    assert -3.05 <= result.fun == seen[-1] == result.history.fun.max() <= -3
    assert seen == sorted(seen)


def test_a_feasible_point_beats_an_infeasible_one(method):
    at_least_half = NonlinearConstraint(lambda x: x[0], 0.5, np.inf)
    result = rt.minimize(
        lambda x: x[0],
        [(-5, 5)],
        constraints=at_least_half,
        method=method,
        max_evals=ample(method, 4000),
        rng=0,
    )
    assert result.success
    assert 0.5 <= result.x[0] < 0.6
    assert result.maxcv == 0


def test_contradictory_constraints_give_the_least_violating_point(method, spy):
    f = spy(lambda x: rt.Outcome(x[0], constraints=[2 - x[0], x[0]]))
    result = rt.minimize(f, [(-5, 5)], method=method, max_evals=ample(method, 2000), rng=0)
    assert not result.success
    assert "feasible" in result.message
    assert result.maxcv == min(max(each.constraints) for each in f.values) < 1.1


def test_a_small_integer_grid_is_never_paid_for_twice(method, spy):
    f = spy(lambda x: (x[0] - 2) ** 2 + (x[1] - 3) ** 2)
    result = rt.minimize(f, [(1, 3), (1, 3)], integrality=True, method=method, rng=0)
    assert len({tuple(x) for x in f.points}) == len(f.points) == result.nfev <= 9
    assert result.success
    assert result.fun == min(f.values)


def test_named_variables_of_every_kind(method, spy):
    bounds = {
        "r": rt.Real(1e3, 1e6, log=True),
        "n": rt.Integer(1, 4),
        "kind": rt.Choice(["a", None]),
        "x": (-5, 5),
    }
    f = spy(lambda v: (np.log10(v["r"]) - 4) ** 2 + v["n"] + (v["kind"] is None) + v["x"] ** 2)
    result = rt.minimize(f, bounds, method=method, max_evals=800, rng=0)
    assert all(type(v["n"]) is int and 1 <= v["n"] <= 4 and 1e3 <= v["r"] <= 1e6 for v in f.points)
    assert {v["kind"] for v in f.points} <= {"a", None}
    assert f.fun(result.x) == result.fun < f.values[0]


def test_failures_are_skipped_and_counted(method):
    calls = iter(range(1, 10**6))

    def flaky(x):
        if next(calls) % 5 == 0:
            raise RuntimeError("the mesh is tangled")
        return sphere(x)

    result = rt.minimize(flaky, BOX, method=method, on_error="skip", max_evals=4000, rng=0)
    assert result.errors == {"RuntimeError: the mesh is tangled": result.nfev // 5}
    assert f"{result.failures} of {result.nfev}" in result.message
    assert result.fun < 0.05


def test_noise_gives_a_mean_and_not_the_luckiest_draw(method, spy):
    rng = np.random.default_rng(0)
    f = spy(lambda x: sphere(x) + rng.normal())
    result = rt.minimize(f, BOX, method=method, noisy=True, max_evals=1500, rng=0)
    assert result.nfev == len(f.values) <= 1500
    assert 0.05 < result.stderr < 0.2
    assert abs(result.fun - sphere(result.x)) < 3.5 * result.stderr


@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_small_colonies_work_or_are_refused_at_once(method, size):
    if "size" not in {field.name for field in dataclasses.fields(rt.methods.get(method))}:
        with pytest.raises(TypeError, match="size"):
            rt.methods.get(method, size=size)
        return
    try:
        chosen = rt.methods.get(method, size=size)
    except ValueError as error:
        assert "size must be at least" in str(error)  # noqa: PT017
        return
    result = rt.minimize(sphere, BOX, x0=[6, 3], method=chosen, max_evals=600, rng=0)
    assert result.fun < sphere([6, 3])


def test_options_are_frozen_documented_and_picklable(method):
    chosen = rt.methods.get(method)
    assert pickle.loads(pickle.dumps(chosen)) == chosen
    assert all(field.metadata["doc"] for field in dataclasses.fields(chosen))
    with pytest.raises(dataclasses.FrozenInstanceError):
        chosen.rescale = False
