"""Measure the figures in docs/. Run from the checkout, with one BLAS thread (OMP_NUM_THREADS=1)."""

import argparse
import pkgutil
import sys

# A command's module is imported only when it runs, so that it needs only its own peers.
COMMANDS = {
    "bbob": ("scores:bbob", "evaluations to the targets of COCO's 24 functions"),
    "rough": ("scores:rough", "the same with odd units, rounding, plateaus, failures and integers"),
    "noisy": ("scores:noisy", "the true value of the point recommended under noise"),
    "constrained": ("scores:constrained", "COCO's constrained suite"),
    "designs": ("scores:designs", "classic constrained designs"),
    "goals": ("scores:goals", "curve fits, Müller's tables, and hundreds of variables"),
    "few": ("few:main", "what a hundred evaluations find, with reals and with choices"),
    "fits": ("fits:scores", "least squares, beside DFO-LS and SciPy"),
    "coverage": ("fits:coverage", "how often the error bars of a fit hold the truth"),
    "fit-pace": ("fits:pace", "time per evaluation and memory of a fit"),
    "fronts": ("fronts:scores", "trade-offs, beside pymoo and Optuna"),
    "front-growth": ("fronts:growth", "time per evaluation and memory along a long trade-off"),
    "survey": ("fronts:survey", "the best front of a problem, by brute force"),
    "tuning": ("tuning:main", "scikit-learn models tuned in fifty evaluations"),
    "prior": ("prior:main", "what earlier evaluations save after a bound is widened"),
    "kept": ("kept:main", "calls that break a constraint with keep_feasible=True"),
    "jobs": ("jobs:examples", "the beam and standard-parts examples, on the real programs"),
    "tables": ("jobs:tables", "time and memory to read a column of a large table"),
    "optuna": ("optuna_samplers:main", "ForageSampler beside Optuna's own samplers"),
    "width": ("parallel:width", "rounds of a batch against evaluations of one worker"),
    "uneven": ("parallel:uneven", "how much sooner many workers reach a value, in simulated time"),
    "workers": ("workers:main", "throughput on real processes and Dask"),
    "overhead": ("speed:overhead", "time per evaluation, beside peers"),
    "methods": ("speed:methods", "time per evaluation of each paper's method"),
    "scaling": ("speed:scaling", "time against variables, and memory against evaluations"),
    "startup": ("speed:startup", "time to import, and to answer --help"),
    "journal": ("journal:main", "the cost of a journal, and of resuming"),
    "kills": ("kills:main", "evaluations lost or repeated after SIGKILL"),
    "airfoil": ("airfoil:main", "analysis against XFOIL, and inverse design"),
    "plots": ("reports:plots", "time to plot a long run"),
    "explain": ("explain:main", "shares and rates of `explain` against the true ones"),
    "advice": ("reports:advice", "how often a report's advice on the budget is right"),
    "bbob-plot": ("pages:bbob_plot", "draw the records of `bbob --json`"),
    "reproduction-page": ("pages:reproduction_page", "write findings into docs/reproduction.md"),
}


def main():
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        usage="%(prog)s NAME [--help] ...",
        description=__doc__,
        epilog="\n".join(f"  {name:19}{summary}" for name, (_, summary) in COMMANDS.items()),
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("name", choices=COMMANDS, metavar="NAME", help="one of those below")
    name = parser.parse_args(sys.argv[1:2] or ["--help"]).name
    # Each command reads its own arguments.
    sys.argv[:2] = [f"{parser.prog} {name}"]
    return pkgutil.resolve_name(f"benchmarks.{COMMANDS[name][0]}")()


if __name__ == "__main__":
    sys.exit(main())
