"""Write the findings of `runtumble reproduce --json` into docs/reproduction.md.

    runtumble reproduce --json > findings.json
    python benchmarks/reproduction_page.py findings.json

Each experiment in the files replaces the table under its own heading. The prose is left alone.
"""

import argparse
import json
import math
import re
from collections import Counter
from pathlib import Path

from runtumble.lab.papers.catalogue import EXPERIMENTS
from runtumble.lab.papers.experiment import Measured
from runtumble.lab.papers.findings import HEADER, Finding, cells

PAGE = Path(__file__).parents[1] / "docs" / "reproduction.md"
VERDICTS = ("reproduced", "not reproduced")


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    page = PAGE.read_text(encoding="utf-8")
    for file in parser.parse_args().files:
        for experiment in json.loads(file.read_text(encoding="utf-8"))["experiments"]:
            page = fill(page, experiment["name"], findings_table(experiment))
    PAGE.write_text(fill(page, "summary", summary(page)), encoding="utf-8")
