"""Putting measurements into docs/: the picture of BBOB, and the tables of reproduction.md."""

import json
import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.arguments import parser_of
from benchmarks.counting import BUDGET_PER_DIM, TARGETS
from runtumble.lab.papers.catalogue import EXPERIMENTS
from runtumble.lab.papers.experiment import Measured
from runtumble.lab.papers.findings import HEADER, Finding, cells

PAGE = Path(__file__).parents[1] / "docs" / "reproduction.md"
VERDICTS = ("reproduced", "not reproduced")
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


def bbob_plot():
    """Draw the runtime distribution from the records that `bbob --json` wrote."""
    parser = parser_of(bbob_plot)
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


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def findings_table(experiment):
    declared, rows = EXPERIMENTS[experiment["name"]], []
    for claim, found in zip(declared.claims, experiment["findings"], strict=True):
        measured = found["measured"]
        measured = Measured(
            **measured | {"value": math.nan if measured["value"] is None else measured["value"]}
        )
        rows.append(cells(Finding(found["label"], claim.published, measured, found["runs"])))
    return f"{declared.title}. {declared.note}".strip() + "\n\n" + table(HEADER, rows)


def summary(page):
    rows = []
    for name in EXPERIMENTS:
        counts = Counter(re.findall(r"\| ([a-z ]+) \|$", re.search(block(name), page)[2], re.M))
        rows.append([f"[`{name}`](#{name})", *(str(counts[verdict]) for verdict in VERDICTS)])
    return table(["Experiment", *map(str.capitalize, VERDICTS)], rows)


def block(name):
    return re.compile(rf"(<!-- {name} -->\n)(.*?)(<!-- end -->)", re.S)


def fill(page, name, text):
    page, count = block(name).subn(lambda match: f"{match[1]}\n{text}\n\n{match[3]}", page)
    if count != 1:
        raise SystemExit(f"{PAGE} needs one block from <!-- {name} --> to <!-- end -->.")
    return page


def reproduction_page():
    """Write the findings of `runtumble reproduce --json` into docs/reproduction.md.

    Each experiment in the files replaces the table under its own heading. The prose is left alone.
    """
    parser = parser_of(reproduction_page)
    parser.add_argument("files", nargs="+", type=Path)
    page = PAGE.read_text(encoding="utf-8")
    for file in parser.parse_args().files:
        for experiment in json.loads(file.read_text(encoding="utf-8"))["experiments"]:
            page = fill(page, experiment["name"], findings_table(experiment))
    PAGE.write_text(fill(page, "summary", summary(page)), encoding="utf-8")
