"""forage as a user meets it."""

import math

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import runtumble as rt
from runtumble.methods import Forage


def rosenbrock(x):
    return float(np.sum(100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2))


def needed(fun, bounds, target, budget, seeds=3, **settings):
    """The median of evaluations to the target, which is infinite if most runs miss it."""
    runs = [
        rt.minimize(fun, bounds, target=target, max_evals=budget, rng=k, **settings) for k in range(seeds)
    ]
    return np.median([each.nfev if each.fun <= target else math.inf for each in runs])


def test_rosenbrock_in_fewer_evaluations_than_mullers_cma_es():
    assert needed(rosenbrock, [(-2.048, 2.048)] * 5, 1e-10, 1000) < 500


@pytest.mark.parametrize(("scale", "offset"), [(1e-150, 0), (1e150, 0), (1, -1e5)])
def test_scale_and_offset_of_the_cost_do_not_matter(bowl, scale, offset):
    fun = bowl(5, 1e4)
    assert needed(lambda x: scale * fun(x) + offset, fun.bounds, scale * 1e-7 + offset, 1000) < 200


@pytest.mark.parametrize("rescale", [True, False])
def test_units_do_not_matter(bowl, rescale):
    fun, units = bowl(4, 1e4), np.array([1e-9, 1, 1e3, 1e12])
    bounds = np.outer(units, [95, 109])
    assert needed(lambda x: fun(x / units - 100), bounds, 1e-8, 1000, method=Forage(rescale=rescale)) < 200


def test_optimum_on_several_bounds(bowl):
    from scipy.optimize import lsq_linear

    fun = bowl(8, 1e4)
    root = np.linalg.cholesky(fun.hessian).T
    solution = lsq_linear(root, root @ fun.optimum, (-1, 1), method="bvls")
    assert np.count_nonzero(solution.active_mask) > 1
    assert needed(fun, [(-1, 1)] * 8, fun(solution.x) + 1e-7, 2000) < 400


def test_kinks(bowl):
    fun = bowl(4, 10)
    assert needed(lambda x: abs(fun.hessian @ (x - fun.optimum)).max(), fun.bounds, 1e-6, 3000) < 1500


def test_plateaus(bowl):
    fun = bowl(4, 100)
    assert needed(lambda x: math.floor(fun(x) * 4), fun.bounds, 0, 3000) < 800


def test_failures_right_beside_the_optimum(bowl):
    fun = bowl(4, 100)
    assert (
        needed(lambda x: math.nan if x[0] > fun.optimum[0] + 0.01 else fun(x), fun.bounds, 1e-8, 3000) < 800
    )


def test_ripples_on_a_rotated_bowl(bowl):
    fun = bowl(3, 10)
    turn = np.linalg.eigh(fun.hessian)[1]

    def rippled(x):
        return fun(x) + 3 * np.sum(1 - np.cos(2 * np.pi * turn @ (x - fun.optimum)))

    assert needed(rippled, fun.bounds, 1e-8, 4000) < 4000


def test_a_narrow_pit_away_from_the_valley():
    def pitted(x):
        return 74 + rosenbrock(x) - 400 * math.exp(-10 * np.sum((x + 1) ** 2))

    assert needed(pitted, [(-2, 2)] * 2, 34.041, 5000, seeds=5) < 2000


def test_integers_choices_and_reals_that_interact():
    shifts, seen = {"a": 2.0, "b": -1.0, "c": 0.5, "d": 3.0, "e": 1.0}, []
    bounds = {"kind": rt.Choice(list(shifts)), "n": rt.Integer(-20, 20), "x": (-5, 5), "y": (-5, 5)}

    def fun(p):
        seen.append(tuple(p.values()))
        shift = shifts[p["kind"]]
        return (
            abs(shift) + (p["x"] - shift) ** 2 + (p["n"] - 7) ** 2 / 4 + (p["y"] - p["n"] / 4 + p["x"]) ** 2
        )

    result = rt.minimize(fun, bounds, target=0.5 + 1e-8, max_evals=1500, rng=1)
    assert (result.x["kind"], result.x["n"], result.fun) == ("c", 7, pytest.approx(0.5))
    assert len(set(seen)) == len(seen)


def test_integers_alone(bowl):
    fun = bowl(6, 30)
    fun.optimum = np.round(fun.optimum)
    result = rt.minimize(fun, fun.bounds, integrality=[True] * 6, max_evals=2500, rng=1)
    assert result.fun == 0


def test_a_huge_penalty_beside_the_optimum(bowl):
    fun = bowl(4, 100)
    assert needed(lambda x: 1e30 if x[0] > fun.optimum[0] + 0.1 else fun(x), fun.bounds, 1e-8, 3000) < 800


def test_noise_is_averaged_away(bowl):
    fun, rng = bowl(4, 10), np.random.default_rng(0)
    runs = [
        rt.minimize(lambda x: fun(x) + rng.normal(), fun.bounds, noisy=True, max_evals=2000, rng=k)
        for k in range(3)
    ]
    assert np.median([fun(each.x) for each in runs]) < 0.1


def test_noise_that_was_not_declared_does_not_trap_it(bowl):
    fun, rng = bowl(4, 100), np.random.default_rng(0)
    result = rt.minimize(lambda x: fun(x) * (1 + 0.01 * rng.normal()), fun.bounds, max_evals=500, rng=1)
    assert fun(result.x) < 1e-6


def test_hundreds_of_variables():
    def chain(x):
        return float(np.sum((x - 1) ** 2) + 3 * np.sum(np.diff(x) ** 2))

    assert needed(chain, [(-5, 5)] * 150, 1e-6, 10_000, seeds=1) < 6000
    assert needed(chain, [(-5, 5)] * 150, 1.0, 30_000, seeds=1, method=Forage(scout=False)) < 30_000


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize(
    "fun", [rosenbrock, lambda x: np.sum(np.sin(3 * x) + x * x / 9)], ids=["valley", "apart"]
)
def test_every_batch_keeps_the_workers_busy(fun, noisy):
    optimizer = rt.Optimizer([(-3, 3)] * 3, method=Forage(width=7), noisy=noisy, max_evals=10**6, rng=1)
    for _ in range(400):
        trials = optimizer.ask()
        assert len(trials) >= 7
        for trial in trials:
            optimizer.tell(trial, fun(trial.x))


def test_a_run_does_not_depend_on_its_budget():
    short, long = (rt.minimize(rosenbrock, [(-2, 2)] * 3, max_evals=n, keep="all", rng=4) for n in (333, 900))
    assert short.history.tobytes() == long.history[:333].tobytes()


def test_with_no_limit_it_ends_soon_after_the_answer(bowl):
    fun = bowl(4, 100)
    result = rt.minimize(fun, fun.bounds, rng=1)
    assert result.fun < 1e-12
    assert result.nfev < 1500
    assert "nothing better" in result.message


@pytest.mark.parametrize("part", ["scout", "cooperate", "memory", "disperse"])
def test_it_works_with_any_part_off(part):
    assert needed(rosenbrock, [(-2, 2)] * 3, 1e-8, 5000, seeds=1, method=Forage(**{part: False})) < 5000


@pytest.mark.parametrize(
    "fun",
    [lambda x: -x.sum(), lambda x: -(x @ x), lambda x: -np.exp(min(x[0] + x[1], 700)) + x[2] ** 2],
    ids=["plane", "dome", "cliff"],
)
def test_a_cost_with_no_floor_falls_without_overflow(fun):
    assert rt.minimize(fun, x0=[0.1, 0.2, 0.3], max_evals=3000, rng=1).fun < -1e15


def test_a_run_does_not_depend_on_the_threads_of_blas_and_leaves_them_to_the_objective():
    libraries = ThreadpoolController().select(user_api="blas")

    def run(threads):
        def fun(x):
            assert {each.num_threads for each in libraries.lib_controllers} <= {threads}
            return rosenbrock(x)

        with libraries.limit(limits=threads):
            return rt.minimize(fun, [(-2, 2)] * 7, max_evals=150, keep="all", rng=1).history.tobytes()

    assert run(1) == run(2)
