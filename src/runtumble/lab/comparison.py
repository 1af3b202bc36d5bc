"""The outcome of `compare`, and how it is shown."""

import math
from collections import defaultdict
from dataclasses import asdict, fields
from typing import Any

from runtumble.common.wording import counted
from runtumble.lab import formats
from runtumble.lab.formats import Table
from runtumble.lab.notes import write_notes
from runtumble.lab.problem import Problem
from runtumble.lab.runs import Rules, Run
from runtumble.lab.summary import Contest, Summary, rank


class Comparison:
    """The runs of a comparison and their statistics, made by `compare`. It prints as tables.

    Attributes
    ----------
    solvers, problems : list of str
        Their names. The first solver is the control.
    seeds : list of int
    max_evals : dict
        Each problem's budget.
    precision : float
    runs : list of Run
        Each has the columns of ``to_csv(runs=True)``, whether it is `valid`, and its best-so-far `curve` at
        the evaluations `curve_nfev`.
    summary : list of Summary
        A record for each problem and solver, with the columns of `to_csv`.
    ranking : list of Rank
        Each solver's `mean_rank`, with a `p` and a `verdict` against the control.
    friedman_p : float
        The p-value of all solvers being alike.
    notes : list of str
        How the runs were made, and whatever went wrong.
    interrupted : bool
        Whether it was cut short.

    Examples
    --------
    >>> from runtumble.lab import compare
    >>> comparison = compare(["random", "es"], "sphere:3", seeds=5, max_evals=300, workers=1)
    >>> [(each.solver, each.mean_rank) for each in comparison.ranking]
    [('random', 2.0), ('es', 1.0)]
    """

    def __init__(
        self, runs: list[Run], problems: list[Problem], rules: dict[str, Rules], interrupted: bool
    ) -> None:
        cells = defaultdict(list)
        for run in runs:
            cells[run.problem, run.solver].append(run)
        self.runs, self.interrupted = runs, interrupted
        self.solvers = list(dict.fromkeys(run.solver for run in runs))
        self.seeds = list(dict.fromkeys(run.seed for run in runs))
        # Only facts are kept of a problem, so that a comparison can be pickled whatever its functions are.
        contests = [
            Contest(each, rules[each.name], [cells[each.name, solver] for solver in self.solvers])
            for each in problems
            if (each.name, self.solvers[0]) in cells
        ]
        self.problems = [each.problem.name for each in contests]
        self.max_evals = {name: rules[name].max_evals for name in self.problems}
        self.precision = contests[0].rules.precision
        self.summary = [row for each in contests for row in each.summaries()]
        self.ranking, self.friedman_p = rank(self.solvers, contests)
        self.notes = write_notes(contests, interrupted)

    def __repr__(self) -> str:
        return formats.as_text(self._tables(), self.notes).rstrip()

    def _repr_html_(self) -> str:
        return formats.as_html(self._tables(), self.notes)

    def to_markdown(self) -> str:
        """The tables and notes as Markdown."""
        return formats.as_markdown(self._tables(), self.notes)

    def to_latex(self) -> str:
        """The tables and notes as LaTeX that needs no package."""
        return formats.as_latex(self._tables(), self.notes)

    def to_csv(self, *, runs: bool = False) -> str:
        """A row for each problem and solver, or with `runs` for each run, at full precision."""
        if runs:
            return formats.as_csv(self.to_dict()["runs"])
        overall = {
            each.solver: {"mean_rank": each.mean_rank, "rank_p": each.p, "friedman_p": self.friedman_p}
            for each in self.ranking
        }
        return formats.as_csv([asdict(row) | overall[row.solver] for row in self.summary])

    def to_dict(self) -> dict[str, Any]:
        """Everything but the curves, as plain lists and dicts."""
        plain = (
            "solvers",
            "problems",
            "seeds",
            "max_evals",
            "precision",
            "interrupted",
            "friedman_p",
            "notes",
        )
        columns = [field.name for field in fields(Run) if field.repr]
        return {name: getattr(self, name) for name in plain} | {
            "summary": list(map(asdict, self.summary)),
            "ranking": list(map(asdict, self.ranking)),
            "runs": [{name: getattr(run, name) for name in columns} for run in self.runs],
        }

    def _tables(self) -> list[Table]:
        tables = [self._results(measure) for measure in dict.fromkeys(row.measure for row in self.summary)]
        return tables if len(self.solvers) == 1 else [*tables, self._tests(), self._ranks()]

    def _results(self, measure: str) -> Table:
        rows = [row for row in self.summary if row.measure == measure]
        digits = 3 if measure == "error" else 7
        columns = {
            "problem": [row.problem for row in rows],
            "solver": [row.solver for row in rows],
            **{
                name: [_figure(getattr(row, name), digits) for row in rows]
                for name in ("best", "median", "worst", "mean")
            },
            "sd": [_figure(row.sd) for row in rows],
        }
        if any(row.valid_runs < row.runs for row in rows):
            columns["valid"] = [f"{row.valid_runs}/{row.runs}" for row in rows]
        if not all(math.isnan(row.success_rate) for row in rows):
            columns["success"] = list(map(_successes, rows))
            columns["evals to target"] = [_count(row.evals_to_target) for row in rows]
        title = "Distance from the optimum" if measure == "error" else "Best value found"
        return Table(title, list(columns), list(map(list, zip(*columns.values(), strict=True))), 2)

    def _tests(self) -> Table:
        rows = [
            [
                row.problem,
                row.solver,
                _figure(row.t),
                f"{row.beats_control:.0%}",
                _figure(row.p, 2),
                row.verdict,
            ]
            for row in self.summary
            if row.verdict
        ]
        return Table(
            f"Against {self.solvers[0]}", ["problem", "solver", "t", "wins", "p", "verdict"], rows, 2
        )

    def _ranks(self) -> Table:
        blocks = (
            f"{len(self.problems)} problems" if len(self.problems) > 1 else counted(len(self.seeds), "seed")
        )
        rows = [
            [each.solver, f"{each.mean_rank:.2f}", _figure(each.p, 2), each.verdict or "control"]
            for each in sorted(self.ranking, key=lambda each: each.mean_rank)
        ]
        title = f"Ranking over {blocks} (Friedman p = {_figure(self.friedman_p, 2)})"
        return Table(title, ["solver", "mean rank", "p", "verdict"], rows, 1)


def _figure(value: float, digits: int = 3) -> str:
    return "-" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def _count(value: float) -> str:
    return f"{value:.0f}" if math.isfinite(value) else "-"


def _successes(row: Summary) -> str:
    return "-" if math.isnan(row.success_rate) else f"{round(row.success_rate * row.runs)}/{row.runs}"
