"""Tuning scikit-learn models on its bundled data sets, beside Optuna's samplers."""

import contextlib
import warnings

import numpy as np
from sklearn import datasets
from sklearn.decomposition import PCA
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, Normalizer, StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeRegressor

from benchmarks.arguments import parser_of
from benchmarks.counting import Finished
from benchmarks.few import SOLVERS

SCALERS = {"none": None, "standard": StandardScaler(), "range": MinMaxScaler(), "norm": Normalizer()}
FOLDS = KFold(3, shuffle=True, random_state=0)
ROWS = 400


def svc(p):
    return SVC(
        C=10 ** p["C"], gamma=10 ** p["gamma"], max_iter=10_000, **only(p, "kernel", "degree", "coef0")
    )


def svr(p):
    return SVR(max_iter=10_000, **{name: 10**exponent for name, exponent in p.items()})


def kernel_ridge(p):
    model = KernelRidge(10 ** p["alpha"], gamma=10 ** p["gamma"], **only(p, "kernel", "degree"))
    return make_pipeline(SCALERS[p["scaler"]], model)


def neighbours(p):
    model = KNeighborsClassifier(algorithm="brute", **only(p, "n_neighbors", "weights", "metric"))
    return make_pipeline(SCALERS[p["scaler"]], PCA(p["components"], whiten=p["whiten"] == "yes"), model)


def tree(p):
    return DecisionTreeRegressor(random_state=0, **p | {"ccp_alpha": 10 ** p["ccp_alpha"]})


def only(p, *names):
    return {name: p[name] for name in names}


# The model, the data and the space, written as in `few`. A real with a wide range is an exponent of 10.
JOBS = {
    "svc": (
        svc,
        datasets.load_digits,
        {
            "kernel": ["linear", "poly", "rbf", "sigmoid"],
            "C": (-4.0, 3.0),
            "gamma": (-6.0, 0.0),
            "coef0": (-2.0, 2.0),
            "degree": range(2, 6),
        },
    ),
    "svr": (svr, datasets.load_diabetes, {"C": (-1.0, 5.0), "gamma": (-3.0, 3.0), "epsilon": (-2.0, 2.0)}),
    "kernel_ridge": (
        kernel_ridge,
        datasets.load_diabetes,
        {
            "scaler": list(SCALERS),
            "kernel": ["rbf", "laplacian", "poly"],
            "alpha": (-6.0, 2.0),
            "gamma": (-4.0, 1.0),
            "degree": range(2, 5),
        },
    ),
    "neighbours": (
        neighbours,
        datasets.load_breast_cancer,
        {
            "scaler": list(SCALERS),
            "components": range(1, 31),
            "whiten": ["no", "yes"],
            "n_neighbors": range(1, 51),
            "weights": ["uniform", "distance"],
            "metric": ["euclidean", "manhattan", "cosine"],
        },
    ),
    "tree": (
        tree,
        datasets.load_diabetes,
        {
            "splitter": ["best", "random"],
            "max_depth": range(1, 16),
            "min_samples_leaf": range(1, 61),
            "max_features": (0.1, 1.0),
            "ccp_alpha": (-1.0, 3.0),
        },
    ),
}


class Job:
    """Cross-validated loss: the share misclassified, or 1 - R². It keeps every loss."""

    def __init__(self, name, budget):
        self.model, load, self.space = JOBS[name]
        self.data = [each[:ROWS] for each in load(return_X_y=True)]
        self.budget, self.losses = budget, []

    def __call__(self, point):
        self.losses.append(1 - cross_val_score(self.model(point), *self.data, cv=FOLDS).mean())
        if len(self.losses) == self.budget:
            raise Finished
        return self.losses[-1]


def best_loss(solver, name, budget, seed):
    job = Job(name, budget)
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](job, seed)
    return np.nanmin(job.losses)


def main():
    """The least cross-validated loss that each solver finds: its mean over the runs, and standard error.

    The loss is the percentage misclassified, or 100 (1 - R²), in three folds of the first 400 rows of a data
    set. Every solver gets the same space, with no conditions. optuna_gp needs torch.
    """
    parser = parser_of(main)
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--evaluations", type=int, default=50, help="at most 100 (%(default)s)")
    args = parser.parse_args()
    for solver in args.solvers:
        for name in args.jobs:
            losses = [100 * best_loss(solver, name, args.evaluations, seed) for seed in range(args.runs)]
            error = np.std(losses) / max(args.runs - 1, 1) ** 0.5
            print(f"{solver:14} {name:13} {np.mean(losses):6.2f} +/- {error:.2f}", flush=True)
