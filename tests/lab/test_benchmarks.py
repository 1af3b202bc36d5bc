import importlib.util
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import runtumble as rt
from runtumble import lab
from runtumble.lab import formulas

NAMES = lab.benchmark_names()


def lowest_found(problem):
    """Search a grid, then descend from its best points."""
    axes = [np.linspace(low, high, 90) for low, high in problem.bounds]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    starts = grid[np.argsort([problem.fun(x) for x in grid])[:5]]
    return min(
        optimize.minimize(problem.fun, x, bounds=problem.bounds).fun for x in [*starts, problem.solution]
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("shift", "rotate"), [(False, False), (True, False), (True, True)])
def test_the_stated_minimum_is_in_the_box_and_nothing_there_is_lower(name, shift, rotate):
    problem = lab.benchmark(name, 2).instance(3, shift=shift, rotate=rotate)
    lower, upper = np.transpose(problem.bounds)
    assert np.all((lower <= problem.solution) & (problem.solution <= upper))
    assert problem.fun(problem.solution) == pytest.approx(problem.optimum, abs=1e-12)
    assert lowest_found(problem) > problem.optimum - 1e-12


@pytest.mark.parametrize(
    ("name", "dim", "published"),
    [
        ("modified-rosenbrock", 2, 34.0402),
        ("alvarez", 2, 1.5),
        ("six-hump-camel", 2, -1.0316),
        ("pfunc", 2, -3.9867),
        ("peaks", 2, -6.5511),
        ("schwefel", 30, -12569.4866),
    ],
)
def test_minima_are_the_published_ones(name, dim, published):
    assert round(lab.benchmark(name, dim).optimum, 4) == published


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        ("sphere", [1, 2, 3], 14),
        ("quadratic", [0, 3], 5),
        ("quartic", [0, 3], 17),
        ("sextic", [0, 3], 65),
        ("rosenbrock", [0.5, -1, 2], optimize.rosen([0.5, -1, 2])),
        ("rastrigin", [0.5, 1], 21.25),
        ("griewank", [np.pi, 0, np.pi * 3**0.5], np.pi**2 / 1000),
        ("griewank-200", [np.pi, 0], 2 + np.pi**2 / 200),
        ("ackley", [1, 1, 1], 20 - 20 * np.exp(-0.2)),
        ("schwefel", [4, -9], 4 * np.sin(2) - 9 * np.sin(3)),
        ("modified-rosenbrock", [1, 1], 74),
        ("alvarez", [-3.093, 1.534], 1.5983),
        ("alvarez", [3.117, 0.519], 1.72356),
        ("schaffer-f6", [3, 4], 0.5 + (np.sin(5) ** 2 - 0.5) / 1.025**2),
        ("schaffer-f7", [0, 1], 1 + np.sin(50) ** 2),
    ],
)
def test_values_away_from_the_minimum(name, x, value):
    assert lab.benchmark(name, len(x)).fun(x) == pytest.approx(value, rel=3e-5)


@pytest.mark.parametrize("kind", [list, np.array])
def test_pairs_of_bounds_give_the_number_of_variables(kind):
    assert lab.benchmark("sphere", bounds=kind([(-1, 2)] * 3)).bounds == [(-1, 2)] * 3


def test_each_seed_has_its_own_instance():
    sphere = lab.benchmark("sphere", 3)
    solutions = np.array([sphere.instance(seed).solution for seed in range(200)])
    assert np.array_equal(solutions[7], sphere.instance(7).solution)
    assert 4 < np.abs(solutions).max() <= 0.8 * 5.12


def test_the_shift_is_unrelated_to_the_start_that_the_same_seed_gives():
    problems = [lab.benchmark("sphere", 1).instance(seed) for seed in range(100)]
    starts = [rt.minimize(each.fun, each.bounds, max_evals=1, rng=k).x[0] for k, each in enumerate(problems)]
    assert abs(np.corrcoef(starts, [each.solution[0] for each in problems])[0, 1]) < 0.3


def test_rotation_keeps_distances_and_mixes_the_axes():
    x = np.random.default_rng(0).uniform(-5, 5, 6)
    sphere, rastrigin = (lab.benchmark(name, 6) for name in ("sphere", "rastrigin"))
    assert sphere.instance(1, shift=False, rotate=True).fun(x) == pytest.approx(x @ x)
    assert rastrigin.instance(1, shift=False, rotate=True).fun(np.eye(6)[0]) > 10 * rastrigin.fun(
        np.eye(6)[0]
    )


@pytest.mark.parametrize("name", NAMES)
def test_a_pickled_instance_is_the_same_function(name):
    problem = lab.benchmark(name).instance(1, rotate=True)
    x = problem.solution + 0.1
    assert pickle.loads(pickle.dumps(problem)).fun(x) == problem.fun(x) > problem.optimum


@pytest.mark.parametrize("name", NAMES)
def test_a_runaway_point_gives_no_exception(name):
    problem = lab.benchmark(name, 2)
    assert not any(problem.fun([far, -far]) < problem.optimum for far in (1e149, 1e308, np.inf, np.nan))


def test_the_interpreted_formulas_give_the_same_bits(monkeypatch):
    class Plain:
        pass

    monkeypatch.setattr("runtumble.engine.native.Native", Plain)
    spec = importlib.util.spec_from_file_location("plain", Path(formulas.__file__).with_name("formulas.py"))
    plain = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(plain)
    for name in NAMES:
        problem = lab.benchmark(name).instance(2, rotate=True)
        kind, arguments = problem.fun.__reduce__()
        twin = getattr(plain, kind.__name__)(*arguments)
        for x in np.random.default_rng(0).uniform(*np.transpose(problem.bounds), (20, problem.dim)):
            assert problem.fun(x) == twin.evaluate(x.copy().data)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: lab.benchmark("rastrigen"), "Did you mean 'rastrigin'"),
        (lambda: lab.benchmark("peaks", 3), "has 2 variables, not 3"),
        (lambda: lab.benchmark("rosenbrock", 1), "at least 2"),
        (lambda: lab.benchmark("sphere", 10**9), "at most 2000"),
        (lambda: lab.benchmark("sphere", bounds=(1, 2)), "leave out the minimum"),
        (lambda: lab.benchmark("sphere", 3, bounds=[(-1, 1)] * 2), "2 pairs"),
        (lambda: lab.benchmark("sphere", bounds=(None, None), x0=1).instance(1), "open side"),
        (lambda: lab.benchmark("sphere", 3).fun([1, 2]), "2 variables"),
        (lambda: lab.Problem(sum, [(5, 2)]), "above the upper bound"),
    ],
)
def test_mistakes_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()
