"""How many evaluations each solver needs: on COCO's suites, on designs and on fits."""

import json
import time
import warnings
from pathlib import Path

import cocoex
import numpy as np

from benchmarks.arguments import add_budget, add_numbers, parser_of
from benchmarks.counting import TARGETS
from benchmarks.problems import coco
from benchmarks.problems.designs import DESIGNS
from benchmarks.problems.goals import SETS, to_goal
from benchmarks.problems.rough import VARIANTS, rough_problems
from benchmarks.solvers import CONSTRAINED, NOISY, SOLVERS, run


def microseconds_since(began, runs):
    return (time.process_time() - began) / sum(f.calls for f in runs) * 1e6


def bbob():
    """Score optimisers on COCO's 24 BBOB functions by the evaluations they need.

    A run has 2000 x dimension evaluations in [-5, 5] and 51 targets, 1e2 to 1e-8 above the minimum.
    solved: the share of targets reached within the budget.
    score:  that share, averaged over budgets on a log scale from 1 x to 2000 x dimension.
    `runtumble:METHOD:OPTION=VALUE` picks a method and its options.
    """
    parser = parser_of(bbob)
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    add_numbers(parser, "--dims", [2, 5, 10, 20])
    add_numbers(parser, "--functions", coco.FUNCTIONS)
    add_numbers(parser, "--instances", [1, 2, 3])
    parser.add_argument("--json", type=Path, help="append every run's hits to this JSON Lines file")
    args = parser.parse_args()
    for solver in args.solvers:
        for dim in args.dims:
            began = time.process_time()
            runs = {
                n: [run(solver, coco.bbob(n, dim, i), [n, dim, i]) for i in args.instances]
                for n in args.functions
            }
            every = [f for some in runs.values() for f in some]
            pace = microseconds_since(began, every)
            rows = {n: np.mean([f.figures() for f in some], axis=0) for n, some in runs.items()}
            score, solved = np.mean(list(rows.values()), axis=0)
            by_group = {name: [rows[n][0] for n in ns if n in rows] for name, ns in coco.GROUPS.items()}
            groups = "  ".join(f"{name} {np.mean(scores):.3f}" for name, scores in by_group.items() if scores)
            print(
                f"{solver:16} {dim:2}-D  score {score:.3f}  solved {solved:.3f}  | {groups} | {pace:.0f} us",
                flush=True,
            )
            if args.json:
                record = {"solver": solver, "dim": dim, "hits": [f.hits for f in every]}
                with args.json.open("a") as out:
                    print(json.dumps(record), file=out)


def rough():
    """BBOB as real problems come: odd units, rounded values, plateaus, failures, and integers.

    Each cell is score / solved as in `bbob`, judged by the true value whatever the solver was shown.
    """
    parser, variants = parser_of(rough), [*VARIANTS, "mixint"]
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    parser.add_argument("--variants", nargs="+", choices=variants, default=variants)
    parser.add_argument("--dim", type=int, default=5)
    add_numbers(parser, "--functions", coco.FUNCTIONS)
    add_numbers(parser, "--instances", [1, 2])
    add_budget(parser, 500)
    args = parser.parse_args()
    for variant in args.variants:
        cells = []
        for solver in args.solvers:
            each = rough_problems(variant, args.dim, args.functions, args.instances, args.budget)
            score, solved = np.mean([run(solver, f, seed).figures() for seed, f in enumerate(each)], axis=0)
            cells.append(f"{solver} {score:.3f} / {solved:.2f}")
        print(f"{variant:13}", "   ".join(cells), flush=True)


def reached_under_noise(solver, dim, budget, instance):
    """The share of targets reached, a row per base function and a column per noise."""
    suite = coco.suite("bbob-noisy", dim, [instance])
    shares = []
    for index in range(len(suite)):
        x = NOISY[solver](suite[index], dim, budget * dim, 100 * instance + index)
        shares.append(np.mean(coco.true_error(suite[index - index % 3 + 2], x) <= np.array(TARGETS)))
    return np.reshape(shares, (-1, 3))


def noisy():
    """COCO's 30 noisy functions, judged by the true value of the one point that a solver recommends.

    Each figure is the share of `bbob`'s 51 targets that the recommended point reaches, by kind of noise.
    """
    parser = parser_of(noisy)
    parser.add_argument("solvers", nargs="+", choices=NOISY)
    parser.add_argument("--dim", type=int, default=5)
    add_numbers(parser, "--instances", [1, 2])
    parser.add_argument("--budgets", nargs="+", type=int, default=[100, 1000], help="per variable")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for budget in args.budgets:
        for solver in args.solvers:
            shares = np.vstack([reached_under_noise(solver, args.dim, budget, i) for i in args.instances])
            kinds = "  ".join(f"{k} {v:.3f}" for k, v in zip(coco.NOISES, shares.mean(axis=0), strict=True))
            print(f"{budget:5} x dim  {solver:12} {shares.mean():.3f}  | {kinds}", flush=True)


def constrained():
    """COCO's bbob-constrained suite. One evaluation gives the objective and all constraints at a point.

    A point's error is its value above the minimum plus its violations, and the targets are 1e2 to 1e-6.
    Score and solved are as in `bbob`; `all` is the share of runs that reach the last target. The last
    columns are the scores on each of the nine objectives.
    """
    parser = parser_of(constrained)
    parser.add_argument("solvers", nargs="+", choices=CONSTRAINED)
    add_numbers(parser, "--dims", [2, 5, 10])
    add_numbers(parser, "--instances", [1])
    add_budget(parser)
    args = parser.parse_args()
    indices = ",".join(map(str, args.instances))
    for solver in args.solvers:
        for dim in args.dims:
            figures = []
            for problem in cocoex.Suite(
                "bbob-constrained", "", f"dimensions:{dim} instance_indices:{indices}"
            ):
                seed = [problem.id_function, dim, problem.id_instance]
                f = run(solver, coco.constrained(problem, args.budget), seed, CONSTRAINED)
                figures.append([*f.figures(), f.needed < np.inf])
            score, solved, whole = np.mean(figures, axis=0)
            by_objective = np.reshape(figures, (9, -1, 3))[:, :, 0].mean(axis=1)
            print(
                f"{solver:9} {dim:2}-D  score {score:.3f}  solved {solved:.3f}  all {whole:.2f}  |",
                *(f"{each:.2f}" for each in by_objective),
                flush=True,
            )


def designs():
    """Classic constrained designs. One evaluation gives the objective and all constraints at a point.

    A design is solved by a feasible point within 1e-6 of the minimum, relative to it if it is above 1.
    """
    parser = parser_of(designs)
    parser.add_argument("solvers", nargs="+", choices=CONSTRAINED)
    parser.add_argument("--runs", type=int, default=11)
    parser.add_argument("--evaluations", type=int, default=20_000, help="the most in a run")
    args = parser.parse_args()
    for solver in args.solvers:
        for design in DESIGNS:
            needed = [
                run(solver, design.counted(args.evaluations), seed, CONSTRAINED).needed
                for seed in range(args.runs)
            ]
            print(
                f"{solver:9} {design.model.__name__:24} solved {np.isfinite(needed).sum():2} of {args.runs}",
                f" median evaluations {np.median(needed):.0f}",
                flush=True,
            )


def goals():
    """Problems that are not COCO's: Müller's tables, curve fits, and hundreds of variables.

    A cell is the median of evaluations to the goal, how many runs reached it within the budget, and the
    processor time per evaluation.
    """
    parser = parser_of(goals)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    parser.add_argument("--runs", type=int, default=11)
    args = parser.parse_args()
    for name, problem in SETS[args.set].items():
        cells = []
        for solver in args.solvers:
            began = time.process_time()
            runs = [run(solver, to_goal(*problem), seed) for seed in range(args.runs)]
            pace, needed = microseconds_since(began, runs), [f.needed for f in runs]
            reached = f"{np.isfinite(needed).sum()}/{args.runs}"
            cells.append(f"{np.median(needed):7.0f} {reached:>5} {pace:4.0f} us")
        print(f"{name:25}", " | ".join(cells), flush=True)
