"""runtumble and its peers, set up for plain, constrained and noisy problems."""

import ast
import contextlib
import warnings
from functools import partial

import numpy as np

import runtumble as rt
from benchmarks.counting import Finished


def runtumble(f, rng, method="forage", *options, **settings):
    chosen = {name: ast.literal_eval(value) for name, value in (each.split("=") for each in options)}
    return rt.minimize(
        f,
        f.bounds,
        method=rt.methods.get(method, **chosen),
        integrality=f.integrality,
        max_evals=f.budget,
        rng=int(rng.integers(2**31)),
        progress=False,
        **settings,
    )


def cma_arguments(f, rng):
    """pycma's start, step and options, with each variable's step in proportion to its range."""
    options = {"verbose": -9, "seed": int(rng.integers(1, 2**31))}
    if f.integrality is None:
        return (
            lambda u: f(f.lower + np.asarray(u) * (f.upper - f.lower)),
            lambda: rng.uniform(0.1, 0.9, len(f.lower)),
            0.2,
            options | {"bounds": [0, 1]},
        )
    options["bounds"] = [f.lower - 0.499 * f.integrality, f.upper + 0.499 * f.integrality]
    options["integer_variables"] = np.flatnonzero(f.integrality).tolist()
    options["CMA_stds"] = f.upper - f.lower
    return lambda x: f(np.where(f.integrality, np.round(x), x)), lambda: f.start(rng), 0.2, options


def pycma(f, rng):
    import cma

    cma.fmin2(*cma_arguments(f, rng), restarts=9)


def lq_cma(f, rng):
    import cma

    cma.fmin_lq_surr2(*cma_arguments(f, rng), restarts=9)


def scipy_de(f, rng):
    from scipy.optimize import differential_evolution

    while True:
        differential_evolution(
            f, f.bounds, tol=0, atol=1e-10, maxiter=10**6, integrality=f.integrality, rng=rng
        )


def scipy_annealing(f, rng):
    from scipy.optimize import dual_annealing

    while True:
        dual_annealing(f, f.bounds, rng=rng)


def scipy_slsqp(f, rng):
    from scipy.optimize import minimize

    while True:
        minimize(f, f.start(rng), method="SLSQP", bounds=f.bounds, options={"ftol": 1e-15, "maxiter": 1000})


def random_search(f, rng):
    while True:
        f(rng.uniform(f.lower, f.upper))


SOLVERS = {
    each.__name__: each
    for each in (runtumble, pycma, lq_cma, scipy_de, scipy_annealing, scipy_slsqp, random_search)
}


def constrained_runtumble(f, rng):
    rt.minimize(
        f, f.bounds, integrality=f.integrality, method="forage", max_evals=f.budget, rng=rng, progress=False
    )


def constrained_pycma(f, rng):
    """CMA-ES on pycma's augmented Lagrangian, restarted with twice the population."""
    import cma

    def scaled(u):
        return f.lower + np.asarray(u) * (f.upper - f.lower)

    size = 4 + int(3 * np.log(len(f.lower)))
    while True:
        options = {"bounds": [0, 1], "verbose": -9, "seed": int(rng.integers(1, 2**31)), "popsize": size}
        merit = cma.ConstrainedFitnessAL(
            lambda u: f.once(scaled(u)).value, lambda u: list(f.inequalities(scaled(u))), logging=0
        )
        cma.fmin2(
            merit,
            rng.uniform(0.1, 0.9, len(f.lower)),
            0.2,
            options | {"tolstagnation": 0},
            callback=merit.update,
        )
        size *= 2


def constrained_scipy_de(f, rng):
    from scipy.optimize import NonlinearConstraint, differential_evolution

    limits = NonlinearConstraint(f.inequalities, -np.inf, 0)
    while True:
        differential_evolution(
            lambda x: f.once(x).value,
            f.bounds,
            constraints=limits,
            integrality=f.integrality,
            tol=0,
            atol=1e-10,
            maxiter=f.budget // (15 * len(f.lower)),
            polish=False,
            rng=rng,
        )


CONSTRAINED = {
    "runtumble": constrained_runtumble,
    "pycma": constrained_pycma,
    "scipy_de": constrained_scipy_de,
}


def run(solver, f, seed, among=SOLVERS, **settings):
    """Run a solver until `f` has had enough, and return `f`."""
    name, *arguments = solver.split(":")
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        among[name](f, np.random.default_rng(seed), *arguments, **settings)
    return f


def noisy_runtumble(f, dim, budget, seed):
    return rt.minimize(f, [(-5, 5)] * dim, noisy=True, max_evals=budget, rng=seed, progress=False).x


def noisy_pycma(f, dim, budget, seed, handle_noise=False):
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "verbose": -9, "seed": seed + 1, "maxfevals": budget}
    handler = cma.NoiseHandler(dim) if handle_noise else None
    _, strategy = cma.fmin2(f, lambda: rng.uniform(-4, 4, dim), 2, options, restarts=9, noise_handler=handler)
    return strategy.result.xfavorite


def noisy_scipy_de(f, dim, budget, seed):
    from scipy.optimize import differential_evolution

    generations = budget // (15 * dim) - 1
    return differential_evolution(f, [(-5, 5)] * dim, tol=0, maxiter=generations, polish=False, rng=seed).x


# These run to the end of their budget, and return the point that they recommend.
NOISY = {
    "runtumble": noisy_runtumble,
    "pycma": noisy_pycma,
    "pycma_noise": partial(noisy_pycma, handle_noise=True),
    "scipy_de": noisy_scipy_de,
}
