"""How many rounds of `width` workers `forage` needs on BBOB, against its evaluations with one worker.

    python benchmarks/forage_width.py --dim 10 --width 8

A batch takes as many rounds as the workers need to get through it. The ratio is taken for every
function, instance and target that one worker reaches; a target that the wide run misses counts as infinite.
"""

import argparse

import numpy as np
from bbob import BUDGET_PER_DIM, FUNCTIONS, TARGETS, bbob, run

import runtumble as rt


def rounds_to_targets(f, width, rounds, seed):
    """The round in which each target was reached, and the size of the smallest batch."""
    optimizer = rt.Optimizer(f.bounds, method=rt.methods.Forage(width=width), max_evals=10**9, rng=seed)
    hits, spent, smallest = [], 0, np.inf
    while spent < rounds and len(hits) < len(TARGETS):
        trials = optimizer.ask()
        spent += -(-len(trials) // width)
        smallest = min(smallest, len(trials))
        for trial in trials:
            optimizer.tell(trial, value := f.function(trial.x))
            while len(hits) < len(TARGETS) and value - f.minimum <= TARGETS[len(hits)]:
                hits.append(spent)
    return hits, smallest


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--dim", type=int, default=10)
    parser.add_argument("--width", type=int, default=8)
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--budget", type=int, default=BUDGET_PER_DIM, help="evaluations per variable")
    args = parser.parse_args()
    ratios, smallest = {n: [] for n in FUNCTIONS}, np.inf
    for n in FUNCTIONS:
        for instance in args.instances:
            f = run("runtumble", bbob(n, args.dim, instance, args.budget), [n, args.dim, instance])
            hits, least = rounds_to_targets(f, args.width, f.budget // args.width, instance)
            ratios[n] += list(np.divide([*hits, *[np.inf] * len(TARGETS)][: len(f.hits)], f.hits))
            smallest = min(smallest, least)
    print("by function:", " ".join(f"{np.median(each or np.nan):.2f}" for each in ratios.values()))
    print(f"median {np.median(np.concatenate(list(ratios.values()))):.3f}, smallest batch {smallest}")


if __name__ == "__main__":
    main()
