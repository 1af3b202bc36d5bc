"""COCO's suites: BBOB, and its constrained, noisy and mixed-integer forms."""

import contextlib
import tempfile

import cocoex
import numpy as np

import runtumble as rt
from benchmarks.counting import BUDGET_PER_DIM, Counted, CountedOutcomes

FUNCTIONS = range(1, 25)
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-cond": range(10, 15),
    "multimodal": range(15, 20),
    "weak": range(20, 25),
}
CONSTRAINED_TARGETS = np.logspace(2, -6, 41)
NOISES = ("gaussian", "uniform", "cauchy")


def bbob(function, dim, instance, budget_per_dim=BUDGET_PER_DIM):
    problem = cocoex.BareProblem("bbob", function, dim, instance)
    return Counted(problem, problem.best_value(), np.full(dim, -5.0), np.full(dim, 5.0), budget_per_dim * dim)


def suite(name, dim, instances):
    return cocoex.Suite(name, f"instances:{','.join(map(str, instances))}", f"dimensions:{dim}")


def optimum(problem):
    """COCO gives the optimum of its other suites only as a file in the working folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        return np.loadtxt("._bbob_problem_best_parameter.txt")


def minimum(problem):
    return problem(optimum(problem))


def mixed_integer(problem, budget_per_dim):
    lower, upper, dim = problem.lower_bounds, problem.upper_bounds, problem.dimension
    integrality = np.arange(dim) < problem.number_of_integer_variables
    return Counted(problem, minimum(problem), lower, upper, budget_per_dim * dim, integrality=integrality)


def constrained(problem, budget_per_dim):
    lowest = minimum(problem)

    def model(x):
        return rt.Outcome(problem(x), problem.constraint(x))

    def error(outcome):
        return max(outcome.value - lowest, 0) + np.maximum(outcome.constraints, 0).sum()

    dim = problem.dimension
    return CountedOutcomes(model, error, [(-5, 5)] * dim, budget_per_dim * dim, CONSTRAINED_TARGETS)


def true_error(cauchy, x):
    """Functions come in threes with one base. The third adds a constant and, seldom, an outlier."""
    best = optimum(cauchy)
    return np.median([cauchy(x) for _ in range(21)]) - np.median([cauchy(best) for _ in range(21)])
