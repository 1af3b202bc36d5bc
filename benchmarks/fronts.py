"""`pareto` beside pymoo and Optuna: evaluations to cover a front, its own time, and its memory."""

import resource
import time
import warnings
from contextlib import suppress

import numpy as np

import runtumble as rt
from benchmarks.arguments import add_numbers, parser_of
from benchmarks.counting import Finished
from benchmarks.problems import fronts

POPULATION = 20


def runtumble(f, seed):
    rt.pareto(lambda x: rt.Outcome(*f(x)), f.bounds, max_evals=f.budget, rng=seed)


def _pymoo(f, seed, algorithm):
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = f(x)

    problem = Wrapped(
        n_var=len(f.lower), n_obj=f.objectives, n_ieq_constr=f.constraints, xl=f.lower, xu=f.upper
    )
    minimize(problem, algorithm, ("n_eval", f.budget), seed=seed)


def nsga2(f, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2

    _pymoo(f, seed, NSGA2(pop_size=POPULATION))


def sms_emoa(f, seed):
    from pymoo.algorithms.moo.sms import SMSEMOA

    _pymoo(f, seed, SMSEMOA(pop_size=POPULATION))


def optuna_tpe(f, seed):
    import optuna

    def objective(trial):
        objectives, constraints = f([trial.suggest_float(f"x{i}", *pair) for i, pair in enumerate(f.bounds)])
        trial.set_user_attr("constraints", constraints)
        return objectives

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {"constraints_func": lambda trial: trial.user_attrs["constraints"]} if f.constraints else {}
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, **options)
    optuna.create_study(directions=["minimize"] * f.objectives, sampler=sampler).optimize(objective)


SOLVERS = {each.__name__: each for each in (runtumble, nsga2, sms_emoa, optuna_tpe)}


def run(solver, f, seed):
    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](f, int(np.random.default_rng(seed).integers(2**31)))
    return f


def scores():
    """Score solvers for several objectives by the evaluations that they need to cover the Pareto front.

    A run has 200 evaluations for each variable. Its measure is the hypervolume of all its feasible points,
    and it has 30 targets: to miss at most 0.8 to 0.001 of the best known hypervolume.
    solved: the share of targets reached. It cannot be 1 on most problems, since so few points leave gaps.
    score:  that share, averaged over budgets on a log scale from 1 to 200 evaluations for each variable.
    The time is processor time an evaluation, and includes the function's.
    """
    parser = parser_of(scores)
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--suites", nargs="+", choices=fronts.SUITES, default=list(fronts.SUITES))
    add_numbers(parser, "--seeds", [1, 2, 3])
    parser.add_argument("--each", action="store_true", help="also print each problem's figures")
    args = parser.parse_args()
    for suite in args.suites:
        for solver in args.solvers:
            began = time.process_time()
            runs = [
                run(solver, f, [seed, k])
                for seed in args.seeds
                for k, f in enumerate(fronts.SUITES[suite](seed))
            ]
            each = (time.process_time() - began) / sum(f.calls for f in runs)
            for name in dict.fromkeys(f.name for f in runs) if args.each else ():
                print(f"  {name:21}", _summary([f for f in runs if f.name == name]))
            print(f"{suite:12} {solver:10}", _summary(runs), f" {1e3 * each:.2f} ms", flush=True)


def _summary(runs):
    return "score {:.3f}  solved {:.3f}".format(*np.mean([f.figures() for f in runs], axis=0))


def growth():
    """The process's peak memory and the time per evaluation along one long run, on spheres in 5 variables."""
    parser = parser_of(growth)
    parser.add_argument("--objectives", type=int, default=2)
    parser.add_argument("--evaluations", type=int, default=100_000)
    args, calls, began = parser.parse_args(), 0, time.process_time()
    centres, stride = np.random.default_rng(0).uniform(-3, 3, (args.objectives, 5)), args.evaluations // 5

    def spheres(x):
        nonlocal calls, began
        calls += 1
        if calls % stride == 0:
            peak, now = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, time.process_time()
            print(f"{calls:9,} evaluations {peak:5.0f} MB {1e3 * (now - began) / stride:6.2f} ms", flush=True)
            began = now
        return ((x - centres) ** 2).sum(axis=1)

    rt.pareto(spheres, [(-5, 5)] * 5, max_evals=args.evaluations, rng=1, progress=False)


def survey():
    """The ideal point, the nadir and the hypervolume of a problem, by two million evaluations."""
    parser = parser_of(survey)
    parser.add_argument("names", nargs="+", help=f"problems of pymoo's, or {' or '.join(fronts.OWN)}")
    for name in parser.parse_args().names:
        print(f'    "{name}": {fronts.survey(*fronts.design(name))},', flush=True)
