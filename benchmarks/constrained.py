"""Constrained problems: COCO's bbob-constrained suite, and classic designs, beside pycma and SciPy's DE.

    python benchmarks/constrained.py coco forage pycma scipy_de --dims 2 5 10
    python benchmarks/constrained.py designs forage pycma scipy_de

One evaluation gives the objective and all constraints at a point. On COCO a point's error is its value above
the minimum plus its violations, the targets are 1e2 to 1e-6, and score and solved are as in bbob.py.
A design is solved by a feasible point within 1e-6 of the minimum, relative to the minimum if that is above 1.
"""

import argparse
import contextlib
import warnings

import numpy as np
from coco_minimum import minimum
from designs import DESIGNS

import runtumble as rt

TARGETS = np.logspace(2, -6, 41)
BUDGET_PER_DIM = 2000
DESIGN_BUDGET = 20_000


class Finished(BaseException):
    """Ends a run from inside the objective, past any `except Exception` of a solver."""


class Counted:
    """Counts points, and records when each target was first reached."""

    def __init__(self, model, bounds, error, targets, budget, integrality=False):
        self.model, self.error, self.targets, self.budget = model, error, targets, budget
        self.lower, self.upper = np.array(bounds, dtype=float).T
        self.integrality = np.broadcast_to(integrality, len(bounds))
        self.calls, self.hits, self.known = 0, [], {}

    @property
    def bounds(self):
        return list(zip(self.lower, self.upper, strict=True))

    def __call__(self, x):
        outcome = self.model(np.where(self.integrality, np.round(x), x))
        self.calls += 1
        error = self.error(outcome)
        while len(self.hits) < len(self.targets) and error <= self.targets[len(self.hits)]:
            self.hits.append(self.calls)
        if self.calls >= self.budget or len(self.hits) == len(self.targets):
            raise Finished
        return outcome

    def once(self, x):
        """For peers that ask for the objective and the constraints apart: the second call is free."""
        key = np.asarray(x).tobytes()
        if key not in self.known:
            self.known[key] = self(np.asarray(x))
        return self.known[key]

    def inequalities(self, x):
        """For those peers an equality is a band as wide as runtumble's tolerance."""
        outcome = self.once(x)
        return np.concatenate(
            [outcome.constraints, np.add(outcome.equalities, -1e-8), -1e-8 - np.array(outcome.equalities)]
        )


def forage(f, rng):
    rt.minimize(
        f, f.bounds, integrality=f.integrality, method="forage", max_evals=f.budget, rng=rng, progress=False
    )


def pycma(f, rng):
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


def scipy_de(f, rng):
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


SOLVERS = {each.__name__: each for each in (forage, pycma, scipy_de)}


def run(solver, f, seed):
    with contextlib.suppress(Finished):
        SOLVERS[solver](f, np.random.default_rng(seed))
    return f.hits


def coco_problem(problem):
    lowest = minimum(problem)

    def model(x):
        return rt.Outcome(problem(x), problem.constraint(x))

    def error(outcome):
        return max(outcome.value - lowest, 0) + np.maximum(outcome.constraints, 0).sum()

    return Counted(model, [(-5, 5)] * problem.dimension, error, TARGETS, BUDGET_PER_DIM * problem.dimension)


def score_on_coco(solver, dim, instances):
    import cocoex

    figures = []
    for problem in cocoex.Suite("bbob-constrained", "", f"dimensions:{dim} instance_indices:{instances}"):
        hits = np.array(run(solver, coco_problem(problem), [problem.id_function, dim, problem.id_instance]))
        lateness = np.log(np.maximum(hits / dim, 1)) / np.log(BUDGET_PER_DIM)
        figures.append(
            [(1 - lateness).sum() / len(TARGETS), len(hits) / len(TARGETS), len(hits) == len(TARGETS)]
        )
    score, solved, whole = np.mean(figures, axis=0)
    by_objective = " ".join(f"{each:.2f}" for each in np.reshape(figures, (9, -1, 3))[:, :, 0].mean(axis=1))
    print(
        f"{solver:9} {dim:2}-D  score {score:.3f}  solved {solved:.3f}  all {whole:.2f}  | {by_objective}",
        flush=True,
    )


def score_on_design(solver, design, runs):
    def error(outcome):
        feasible = np.all(np.array(outcome.constraints) <= 0) and np.all(np.abs(outcome.equalities) <= 1e-8)
        return (outcome.value - design.minimum) / max(abs(design.minimum), 1) if feasible else np.inf

    counts = [
        (
            run(
                solver,
                Counted(design.model, design.bounds, error, [1e-6], DESIGN_BUDGET, design.integrality),
                seed,
            )
            or [np.inf]
        )[0]
        for seed in range(runs)
    ]
    name, solved = design.model.__name__, np.isfinite(counts).sum()
    print(
        f"{solver:9} {name:24} solved {solved:2} of {runs}  median evaluations {np.median(counts):.0f}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=["coco", "designs"])
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--dims", nargs="+", type=int, default=[2, 5, 10])
    parser.add_argument("--instances", default="1", help="such as 1 or 4-6")
    parser.add_argument("--runs", type=int, default=11)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for solver in arguments.solvers:
        for dim in arguments.dims if arguments.suite == "coco" else ():
            score_on_coco(solver, dim, arguments.instances)
        for design in DESIGNS if arguments.suite == "designs" else ():
            score_on_design(solver, design, arguments.runs)


if __name__ == "__main__":
    main()
