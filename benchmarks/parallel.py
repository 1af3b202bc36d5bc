"""How much sooner `forage` reaches a value on BBOB with many workers than with one. Time is simulated."""

import heapq
import itertools
import warnings

import numpy as np

import runtumble as rt
from benchmarks.arguments import add_budget, add_numbers, parser_of
from benchmarks.counting import TARGETS, record_hits
from benchmarks.problems import coco
from benchmarks.solvers import run

SCHEDULES = {"batches": {}, "asynchronous": {"asynchronous": True}}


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
            record_hits(hits, TARGETS, value - f.minimum, spent)
    return hits, smallest


def padded(hits, count):
    """The first `count` hits, with infinity for each target that was missed."""
    return np.array([*hits, *[np.inf] * count][:count])


def width():
    """How many rounds of `width` workers `forage` needs on BBOB, against its evaluations with one worker.

    A batch takes as many rounds as the workers need to get through it. The ratio is taken for every function,
    instance and target that one worker reaches; a target that the wide run misses counts as infinite.
    """
    parser = parser_of(width)
    parser.add_argument("--dim", type=int, default=10)
    parser.add_argument("--width", type=int, default=8)
    add_numbers(parser, "--functions", coco.FUNCTIONS)
    add_numbers(parser, "--instances", [1, 2, 3])
    add_budget(parser)
    args = parser.parse_args()
    ratios, smallest = {n: [] for n in args.functions}, np.inf
    for n, instance in itertools.product(args.functions, args.instances):
        f = run("runtumble", coco.bbob(n, args.dim, instance, args.budget), [n, args.dim, instance])
        hits, least = rounds_to_targets(f, args.width, f.budget // args.width, instance)
        ratios[n] += list(padded(hits, len(f.hits)) / f.hits)
        smallest = min(smallest, least)
    print("by function:", " ".join(f"{np.median(each or np.nan):.2f}" for each in ratios.values()))
    print(f"median {np.median(np.concatenate(list(ratios.values()))):.3f}, smallest batch {smallest}")


def times_to_targets(f, schedule, workers, seed, deadline, targets, even):
    """The time at which each target was reached, and the share of time that the workers were busy."""
    method, rng = rt.methods.Forage(width=workers), np.random.default_rng(seed)
    optimizer = rt.Optimizer(f.bounds, method=method, max_evals=10**6, rng=seed, **SCHEDULES[schedule])
    now, busy, running, times = 0.0, 0.0, [], []
    while len(times) < len(targets) and now < deadline:
        while len(running) < workers and (trials := optimizer.ask(workers - len(running))):
            for trial in trials:
                duration = 1.0 if even else rng.lognormal(-0.5, 1)
                heapq.heappush(running, (now + duration, trial.number, trial))
        if not running:
            break
        end, _, trial = running[0]
        busy, now = busy + len(running) * (end - now), end
        heapq.heappop(running)
        optimizer.tell(trial, value := f.function(trial.x))
        record_hits(times, targets, value - f.minimum, now)
    return np.array(times), busy / now / workers


def speed_up(problems, alone, schedule, workers, even):
    """The geometric mean speed-up over one worker, whose times are `alone`, and the mean busy share."""
    gains, shares = [], []
    for seed, (f, times) in enumerate(zip(problems, alone, strict=True)):
        if (counts := times > 2 * len(f.lower)).any():
            targets = TARGETS[: len(times)]
            together, share = times_to_targets(f, schedule, workers, seed, times[-1], targets, even)
            gains.append(np.log(np.maximum(times / padded(together, len(times)), 1))[counts].mean())
            shares.append(share)
    return np.exp(np.mean(gains)), np.mean(shares)


def uneven():
    """How much sooner many workers reach the same value, when evaluations take uneven times.

    An evaluation takes a log-normal time of mean 1; the slowest tenth take over 13 times as long as the
    quickest tenth. One worker runs `forage` on each BBOB function until time 200 x dimension. For each target
    that it reaches after time 2 x dimension, the speed-up is its time over the many workers' time, and 1 at
    the least. Printed: the geometric mean of the speed-ups, and the share of time that the workers were busy.
    """
    parser = parser_of(uneven)
    parser.add_argument("schedules", nargs="+", choices=SCHEDULES)
    add_numbers(parser, "--workers", [8, 32])
    add_numbers(parser, "--dims", [5, 10])
    add_numbers(parser, "--functions", coco.FUNCTIONS)
    add_numbers(parser, "--instances", [1, 2, 3])
    parser.add_argument("--even", action="store_true", help="every evaluation takes time 1")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for dim in args.dims:
        problems = [coco.bbob(n, dim, i) for n in args.functions for i in args.instances]
        alone = [
            times_to_targets(f, "batches", 1, seed, 200 * dim, TARGETS, args.even)[0]
            for seed, f in enumerate(problems)
        ]
        for schedule, workers in itertools.product(args.schedules, args.workers):
            gain, share = speed_up(problems, alone, schedule, workers, args.even)
            print(
                f"{schedule:12} {workers:3} workers {dim:2}-D  speed-up {gain:.2f}  busy {share:.2f}",
                flush=True,
            )
