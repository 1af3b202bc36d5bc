"""Tune a support-vector classifier with conditional settings, beside Optuna's TPE and GP samplers.

    python examples/tune_classifier.py [EVALUATIONS] [RUNS]

It needs scikit-learn and Optuna, and for Optuna's GP sampler PyTorch.
"""

import importlib.util
import sys
import warnings

import numpy as np
import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

import runtumble as rt

IMAGES, DIGITS = (each[:400] for each in load_digits(return_X_y=True))

BOUNDS = {
    "kernel": rt.Choice(["linear", "poly", "rbf", "sigmoid"]),
    "C": rt.Real(1e-4, 1e3, log=True),
    "gamma": rt.Real(1e-6, 1, log=True, when={"kernel": ["poly", "rbf", "sigmoid"]}),
    "coef0": rt.Real(-2, 2, when={"kernel": ["poly", "sigmoid"]}),
    "degree": rt.Integer(2, 5, when={"kernel": ["poly"]}),
}


def error(settings):
    """The share of digits misread in cross-validation. A setting that does not apply is not in the dict."""
    return 1 - cross_val_score(SVC(**settings, max_iter=10_000), IMAGES, DIGITS, cv=3).mean()


def objective(trial):
    """The same, as Optuna has it."""
    kernel = trial.suggest_categorical("kernel", BOUNDS["kernel"].choices)
    trial.suggest_float("C", 1e-4, 1e3, log=True)
    if kernel != "linear":
        trial.suggest_float("gamma", 1e-6, 1, log=True)
    if kernel in ("poly", "sigmoid"):
        trial.suggest_float("coef0", -2, 2)
    if kernel == "poly":
        trial.suggest_int("degree", 2, 5)
    return error(trial.params)


def with_runtumble(evaluations, seed):
    result = rt.minimize(error, BOUNDS, max_evals=evaluations, rng=seed)
    return result.fun, result.x


def with_sampler(sampler):
    def tune(evaluations, seed):
        study = optuna.create_study(sampler=sampler(seed=seed))
        study.optimize(objective, n_trials=evaluations)
        return study.best_value, study.best_params

    return tune


def main(evaluations=50, runs=1):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    tuners = {"runtumble": with_runtumble, "Optuna TPE": with_sampler(optuna.samplers.TPESampler)}
    if importlib.util.find_spec("torch"):
        tuners["Optuna GP"] = with_sampler(optuna.samplers.GPSampler)
    else:
        print("Optuna's GP sampler is left out. It needs: pip install torch")
    means = {}
    for name, tune in tuners.items():
        errors, settings = zip(*(tune(evaluations, seed) for seed in range(runs)), strict=True)
        means[name] = np.mean(errors)
        spread = f" +/- {np.std(errors, ddof=1) / runs**0.5:.2%}" if runs > 1 else ""
        print(f"{name:10}  error {means[name]:.2%}{spread}  best: {settings[np.argmin(errors)]}", flush=True)
    return means


if __name__ == "__main__":
    # Poor settings do not converge, and the GP sampler says that it is experimental.
    warnings.simplefilter("ignore")
    main(*map(int, sys.argv[1:]))
