"""How often a report's answer to "Is more budget worthwhile?" comes true.

    python benchmarks/outlook.py

Each run of `forage` on COCO's 24 functions is judged at some budget, and then made again with twice that.
The extra budget paid if it removed a tenth of the distance from the optimum, and that was above 1e-8.
"""

import itertools
from collections import Counter

import runtumble as rt
from runtumble.lab.catalogue import read_problems
from runtumble.views.pages.budget_advice import advise
from runtumble.views.trace import Trace

DIMENSIONS = (3, 10)
EVALUATIONS_PER_VARIABLE = (20, 40, 80, 160, 320)


def main():
    said, paid = Counter(), Counter()
    for problem in itertools.chain.from_iterable(read_problems(f"bbob:{dim}") for dim in DIMENSIONS):
        instance = problem.instance(1)
        runs = [
            rt.minimize(instance.fun, instance.bounds, max_evals=each * instance.dim, rng=1, progress=False)
            for each in EVALUATIONS_PER_VARIABLE
        ]
        for short, long in itertools.pairwise(runs):
            verdict, error = advise(Trace(short)).verdict, short.fun - instance.optimum
            said[verdict] += 1
            paid[verdict] += error > 1e-8 and long.fun - instance.optimum < 0.9 * error
    print(f"{'answer':<14}{'runs':>6}{'paid':>7}")
    for verdict, count in said.most_common():
        print(f"{verdict:<14}{count:>6}{paid[verdict] / count:>7.0%}")


if __name__ == "__main__":
    main()
