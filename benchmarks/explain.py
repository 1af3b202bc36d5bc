"""How right `runtumble explain` is, on problems whose answers are known."""

import math
import tempfile
import zlib
from pathlib import Path

import numpy as np

import runtumble as rt
from benchmarks.arguments import add_numbers, parser_of
from runtumble.analysis.explanation import explain
from runtumble.journal.record import open_record

WEIGHTS = np.array([3, 2, 1, 0.3, 0])
MANY_WEIGHTS = np.r_[4, 2, 1, np.full(17, 0.1)]


def ishigami(x):
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def mixed(v):
    return {"a": 0, "b": 3, "c": 0}[v["kind"]] - math.log10(v["r"]) - 0.5 * v["n"]


def hs71(x):
    return rt.Outcome(x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod()], equalities=[x @ x - 40])


def printed_disc(x):
    return rt.Outcome(float(f"{x.sum():.5g}"), [float(f"{x @ x:.5g}") - 1])


MIXED = {"kind": rt.Choice(["a", "b", "c"]), "r": rt.Real(1, 1e3, log=True), "n": rt.Integer(1, 5)}
# Each has its function, its bounds, its total effects and its multipliers, where they are known.
PROBLEMS = {
    "quadratic, 5 variables": (lambda x: WEIGHTS @ (x - 0.3) ** 2, [(-1, 1)] * 5, WEIGHTS**2, {}),
    "quadratic, 20 variables": (lambda x: MANY_WEIGHTS @ (x - 0.3) ** 2, [(-1, 1)] * 20, MANY_WEIGHTS**2, {}),
    "Ishigami": (ishigami, [(-math.pi, math.pi)] * 3, [0.558, 0.442, 0.244], {}),
    "choice, log, integer": (mixed, MIXED, [2, 0.75, 0.5], {"r": 1e-3 / math.log(10), "n": 0.5}),
    "disc, five digits": (printed_disc, [(-2, 2)] * 2, [1, 1], {"inequality 1": 0.5**0.5}),
    "Hock-Schittkowski 71": (
        hs71,
        [(1, 5)] * 4,
        None,
        {"inequality 1": 0.55229, "equality 1": 0.16147, "x[0]": 1.08787},
    ),
    "pure noise": (lambda x: zlib.crc32(x.tobytes()) / 2**32, [(0, 1)] * 3, None, {}),
}


def explained(fun, bounds, evaluations, seed):
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "run.journal")
        rt.minimize(fun, bounds, max_evals=evaluations, journal=journal, rng=seed, progress=False)
        with open_record(journal) as record:
            return explain(record, record.result()), record.plan.space.labels


def worst(errors, form):
    return format(max(errors), form) if errors else "-"


def main():
    """Explain runs of the default method, and compare with the true shares and multipliers.

    A share's error is absolute and a rate's is relative. Both are the worst over the seeds. Rates count as
    given where they are those of the true optimum's bounds and limits, and of no others.
    """
    parser = parser_of(main)
    add_numbers(parser, "--evaluations", [60, 300])
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    print("| Problem | Evaluations | Ranked | Worst share | Rates given | Worst rate |\n" + "|---" * 6 + "|")
    for name, (fun, bounds, effects, rates) in PROBLEMS.items():
        for evaluations in args.evaluations:
            ranked, share_errors, rate_errors = 0, [], []
            for seed in range(args.seeds):
                found, labels = explained(fun, bounds, evaluations, seed)
                ranked += bool(found.shares)
                if found.shares and effects is not None:
                    shares = np.array([found.shares[label] for label in labels])
                    share_errors.append(np.abs(shares - np.divide(effects, np.sum(effects))).max())
                given = {each.name: each.gain for each in found.relaxations if not math.isnan(each.gain)}
                if rates and given.keys() == rates.keys():
                    rate_errors.append(max(abs(given[key] / rates[key] - 1) for key in rates))
            cells = name, evaluations, ranked, worst(share_errors, ".2f"), len(rate_errors) if rates else "-"
            print("|", " | ".join(map(str, (*cells, worst(rate_errors, ".1%")))), "|", flush=True)
