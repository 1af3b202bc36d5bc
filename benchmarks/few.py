"""What an optimiser finds in a hundred evaluations."""

import contextlib
import time
import warnings

import numpy as np

import runtumble as rt
from benchmarks.arguments import parser_of
from benchmarks.counting import Finished
from benchmarks.problems.few import BUDGET, FIRST, GROUPS, TARGETS, draw


def runtumble(f, seed):
    kinds = {tuple: lambda v: v, list: rt.Choice, range: lambda v: rt.Integer(v[0], v[-1])}
    rt.minimize(
        f, {k: kinds[type(v)](v) for k, v in f.space.items()}, max_evals=BUDGET, rng=seed, progress=False
    )


def _optuna(f, sampler):
    import optuna

    def suggest(trial, name, v):
        if isinstance(v, list):
            return trial.suggest_categorical(name, v)
        return (trial.suggest_float if isinstance(v, tuple) else trial.suggest_int)(name, v[0], v[-1])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler(optuna.samplers))
    while True:
        trial = study.ask()
        study.tell(trial, f({k: suggest(trial, k, v) for k, v in f.space.items()}))


def optuna_tpe(f, seed):
    _optuna(f, lambda samplers: samplers.TPESampler(seed=seed, multivariate=True))


def optuna_gp(f, seed):
    _optuna(f, lambda samplers: samplers.GPSampler(seed=seed, deterministic_objective=True))


def random_search(f, seed):
    rng = np.random.default_rng(seed)
    while True:
        f(draw(f.space, rng))


SOLVERS = {s.__name__: s for s in (runtumble, optuna_tpe, optuna_gp, random_search)}


def run(solver, f, seed):
    """Return (score, solved) of one run."""
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](f, seed)
    lateness = np.log(np.maximum(np.array(f.hits) / FIRST, 1)) / np.log(BUDGET / FIRST)
    return float((1 - lateness).sum()) / len(TARGETS), len(f.hits) / len(TARGETS)


def main():
    """Score and solved in 100 evaluations, and the processor time of a run.

    A problem's height is f above its minimum, as a share of the median height over the box. There are 41
    targets, from 1 to 1e-4. Solved is the share of them reached, and score is that share averaged over
    budgets on a log scale from 10 to 100. Each run crops and mirrors the box, and shuffles the choices.
    optuna_gp needs torch.
    """
    parser = parser_of(main)
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    args = parser.parse_args()
    for solver in args.solvers:
        for group in args.groups:
            began = time.process_time()
            figures = [
                run(solver, pose(np.random.default_rng([k, seed])), seed)
                for k, pose in enumerate(GROUPS[group].values())
                for seed in range(args.runs)
            ]
            (score, solved), seconds = np.mean(figures, axis=0), (time.process_time() - began) / len(figures)
            print(
                f"{solver:14} {group:6} score {score:.3f}  solved {solved:.3f}  {seconds:.2f} s a run",
                flush=True,
            )
