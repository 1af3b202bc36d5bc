"""ForageSampler beside Optuna's TPE and CMA-ES samplers, after 100 and 500 trials.

    python -m benchmarks optuna

The problems are COCO's 24 BBOB functions in 5-D, and the 24 of bbob-mixint, where four of the five variables
are integers. `solved` is the share of 51 targets, 1e2 to 1e-8 above the minimum, that the best trial meets.
`best` counts the functions on which a sampler is lowest or tied for it.
"""

import argparse
import time
import warnings

import numpy as np
import optuna

from benchmarks.counting import TARGETS
from benchmarks.problems import coco
from runtumble.integrations.optuna import ForageSampler

SAMPLERS = {
    "forage": ForageSampler,
    "tpe": optuna.samplers.TPESampler,
    "cma-es": optuna.samplers.CmaEsSampler,
}
CHECKPOINTS = (100, 500)


def best_values(sampler, problem):
    def objective(trial):
        x = [
            trial.suggest_int(f"x{k}", int(low), int(high))
            if k < problem.number_of_integer_variables
            else trial.suggest_float(f"x{k}", low, high)
            for k, (low, high) in enumerate(zip(problem.lower_bounds, problem.upper_bounds, strict=True))
        ]
        return problem(np.array(x, dtype=float))

    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=problem.id_function))
    study.optimize(objective, n_trials=max(CHECKPOINTS))
    return [min(trial.value for trial in study.trials[:count]) for count in CHECKPOINTS]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--instance", type=int, default=7)
    instance = parser.parse_args().instance
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for name in ("bbob", "bbob-mixint"):
        suite, errors, seconds = coco.suite(name, 5, [instance]), {}, {}
        for sampler in SAMPLERS:
            start = time.process_time()
            errors[sampler] = np.array(
                [np.subtract(best_values(sampler, each), coco.minimum(each)) for each in suite]
            )
            seconds[sampler] = (time.process_time() - start) / len(suite) / max(CHECKPOINTS)
        lowest = np.min(list(errors.values()), axis=0)
        for sampler, error in errors.items():
            solved, wins = (
                (error[..., np.newaxis] <= TARGETS).mean(axis=(0, 2)),
                (error <= lowest + 1e-8).sum(axis=0),
            )
            cells = (
                f"{count} trials: solved {solved[at]:.2f}, best {wins[at]:2}"
                for at, count in enumerate(CHECKPOINTS)
            )
            print(
                f"{name:12} {sampler:7}",
                *cells,
                f"{seconds[sampler] * 1e3:.2f} ms a trial",
                sep="   ",
                flush=True,
            )
