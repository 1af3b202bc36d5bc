"""Draw the runtime distribution from the records that `bbob.py --json` wrote.

python benchmarks/forage_plot.py runs.jsonl docs/images/forage-bbob.png --dim 5
"""

import argparse
import json
from pathlib import Path

import numpy as np
from bbob import BUDGET_PER_DIM, TARGETS
from matplotlib.figure import Figure

# Okabe and Ito's colours, with dashes as a second cue.
STYLES = [("#0072B2", "--"), ("#D55E00", "-."), ("#009E73", ":"), ("#CC79A7", (0, (5, 1, 1, 1, 1, 1)))]
NAMES = {
    "runtumble": "forage",
    "pycma": "IPOP-CMA-ES (pycma)",
    "lq_cma": "lq-CMA-ES (pycma)",
    "scipy_slsqp": "SLSQP with restarts (SciPy)",
    "scipy_de": "differential evolution (SciPy)",
}


def draw(axes, record, **style):
    budgets = np.geomspace(1, BUDGET_PER_DIM, 300)
    hits = np.sort(np.concatenate(record["hits"])) / record["dim"]
    shares = np.searchsorted(hits, budgets, side="right") / (len(record["hits"]) * len(TARGETS))
    name = record["solver"]
    label = NAMES.get(name) or "without " + name.split(":")[-1].removesuffix("=False")
    axes.semilogx(budgets, shares, label=label, **style)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("records", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--dim", type=int, default=5)
    args = parser.parse_args()
    lines = map(json.loads, args.records.read_text().splitlines())
    records = {each["solver"]: each for each in lines if each["dim"] == args.dim}
    forage = records.pop("runtumble")
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, title, ours in zip(
        panels, ("beside its peers", "with one part off"), (False, True), strict=True
    ):
        draw(axes, forage, color="black", linewidth=2)
        others = [each for name, each in records.items() if name.startswith("runtumble") == ours]
        for record, (colour, dashes) in zip(others, STYLES, strict=False):
            draw(axes, record, color=colour, linestyle=dashes)
        axes.set(title=f"BBOB in {args.dim}-D: forage {title}", xlabel="evaluations per variable")
        axes.set(xlim=(1, BUDGET_PER_DIM), ylim=(0, 1))
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", frameon=False)
    panels[0].set_ylabel("share of targets reached")
    figure.savefig(args.picture, dpi=110)


if __name__ == "__main__":
    main()
