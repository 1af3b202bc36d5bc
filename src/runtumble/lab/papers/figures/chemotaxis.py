"""The figures of single bacteria: Müller's, and the three searches of Alvarez."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runtumble import views
from runtumble.engine.result import Result
from runtumble.lab.papers.catalogue import EXPERIMENTS
from runtumble.lab.papers.experiment import Trial, seeds
from runtumble.lab.papers.figures.parts import Draw
from runtumble.lab.papers.muller import AT_GOAL, F1_STEPS
from runtumble.views import style

# Enough for the longest of the paper's paths.
_MOST_MOVES = 100_000
_WINDOW = (-0.5, 2.5)


@dataclass(frozen=True)
class _Paths:
    """A typical run for each of some claims, over the contours within `window`."""

    title: str
    experiment: str
    labels: Sequence[str]
    window: tuple[float, float]

    def __call__(self, figure: Figure, quick: bool, seed: int) -> None:
        ax, runs = figure.add_subplot(), self.runs(quick, seed)
        for label, result in runs.items():
            views.trails(result, ax, label=label if len(runs) > 1 else None, most=_MOST_MOVES)
        self.ground(ax, self.window)
        ax.set_title("\n".join([self.title, *runs] if len(runs) == 1 else [self.title]), fontsize="medium")

    def runs(self, quick: bool, seed: int) -> dict[str, Result]:
        chosen = [_typical(EXPERIMENTS[self.experiment].trial(label), quick, seed) for label in self.labels]
        names = [label.partition(", ")[2] if label.startswith("Fig") else label for label in self.labels]
        return {
            (f"{name}: " if len(names) > 1 else "") + words: result
            for name, (result, words) in zip(names, chosen, strict=True)
        }

    def ground(self, ax: Axes, window: tuple[float, float]) -> None:
        views.contours(EXPERIMENTS[self.experiment].trial(self.labels[0]).problem.fun, [window] * 2, ax)
        ax.set(xlim=window, ylim=window, xlabel="x", ylabel="y")


def _typical(trial: Trial, quick: bool, seed: int) -> tuple[Result, str]:
    """The run of median length among those that arrive, or else that of median cost, and words for it."""
    records = {each: trial.record(each) for each in seeds(trial, quick, seed)}
    arrived = [each for each, record in records.items() if record["stopped"] and record["fun"] <= AT_GOAL]
    ranked = sorted(arrived or records, key=lambda each: records[each]["nfev" if arrived else "fun"])
    result = trial.run(ranked[len(ranked) // 2], keep="all")
    if arrived:
        return result, f"{result.nfev:,} steps ({len(arrived)} of {len(records)} arrive)"
    return result, f"best {result.fun:.2g} in {result.nfev:,} steps"


_FIG2 = _Paths("Müller Fig 2: the basic model on F1", "muller-steps", ["Fig 2"], (-0.3, 1.5))
_FIG11 = _Paths("Müller Fig 11: refinement on F1", "muller-fig11", ["unrefined", "refined"], _WINDOW)


def _zoom(figure: Figure, quick: bool, seed: int) -> None:
    replace(_FIG2, title="Müller Fig 3: the end of the path in Fig 2", window=(0.999, 1.001))(
        figure, quick, seed
    )


def _steps_against_precision(figure: Figure, quick: bool, seed: int) -> None:
    model, precisions = EXPERIMENTS["muller-steps"].trial("F1 to 1e-06"), 10.0 ** np.arange(-10, -1)
    figures: list[Any] = []
    for precision in precisions.tolist():
        options = {**model.options, "precision": precision}
        trial = replace(model, options=options, target=precision, runs=500, quick=20, max_evals=20_000)
        steps = [run.nfev for each in seeds(trial, quick, seed) if (run := trial.run(each)).fun <= precision]
        figures.append((np.mean(steps), np.std(steps)) if steps else (np.nan, np.nan))
    ax = figure.add_subplot()
    means, sds = np.transpose(figures)
    ax.errorbar(precisions, means, sds, fmt="o-", color=style.BLUE, capsize=3, label="measured")
    means, sds = np.transpose(list(F1_STEPS.values()))
    ax.errorbar(list(F1_STEPS), means, sds, fmt="s", color=style.VERMILION, capsize=5, label="published")
    ax.set(xscale="log", xlabel="Precision", ylabel="Steps of the runs that arrive, mean ± sd")
    ax.set_title("Müller Fig 4: steps on F1 against the precision", fontsize="medium")
    style.tidy(ax)
    style.legend(ax)


def _refinement(figure: Figure, quick: bool, seed: int) -> None:
    trials = {label: EXPERIMENTS["muller-fig11"].trial(label) for label in _FIG11.labels}
    runs = {label: list(map(trial.run, seeds(trial, quick, seed))) for label, trial in trials.items()}
    ax = views.convergence(runs, figure.add_subplot())
    ax.set(xscale="log", xlim=(1, None))
    ax.set_title("Müller Fig 12: refinement on F1, median and quartiles", fontsize="medium")


def _marker(figure: Figure, quick: bool, seed: int) -> None:
    trial = replace(EXPERIMENTS["muller-table3"].trial("F10, BC"), max_evals=None, target=None)
    result = trial.run(seed * trial.runs, keep="all")
    figure.set_size_inches(11, 5.6)
    left, right = figure.subplots(1, 2)
    views.contours(trial.problem.fun, [(-2, 2)] * 2, left)
    views.marker_field(result, right)
    figure.suptitle("Müller VI (no figure in the paper): F10, and the marker that one global search leaves")


def _search(experiment: str, labels: Sequence[str], figure: Figure, quick: bool, seed: int) -> None:
    figure.set_size_inches(0.6 + 4.2 * len(labels), 5.2)
    for ax, label in zip(figure.subplots(1, len(labels), squeeze=False)[0], labels, strict=True):
        trial = EXPERIMENTS[experiment].trial(label)
        result = trial.run(seed * trial.runs, keep="all")
        views.trails(result, ax, fun=trial.problem.fun)
        ax.set_title(f"{label.rpartition(', ')[0]}: best {result.fun:.4f}", fontsize="medium")
    figure.suptitle(EXPERIMENTS[experiment].title, fontsize="medium")


_STARTS = ("(-2.365, 1.014)", "(0, 0)", "(-3, 3)")

FIGURES: dict[str, dict[str, Draw]] = {
    "muller-steps": {
        "muller-fig02": _FIG2,
        "muller-fig03": _zoom,
        "muller-fig04": _steps_against_precision,
        "muller-fig05": _Paths(
            "Müller Fig 5: three sensitivities on F2",
            "muller-steps",
            [f"Fig 5, b = {b}" for b in (270, 1000, 2000)],
            _WINDOW,
        ),
        "muller-fig06": _Paths(
            "Müller Fig 6: two starts on F3",
            "muller-steps",
            ["Fig 6, from (2, -1)", "Fig 6, from (-2, -2)"],
            (-3, 3.5),
        ),
        "muller-fig08": _Paths("Müller Fig 8: F4", "muller-steps", ["Fig 8, F4 below 0.9"], (-7, 7)),
        "muller-fig10": _Paths("Müller Fig 10: F5", "muller-steps", ["Fig 10, F5 below 0.9"], (-10, 10)),
    },
    "muller-fig11": {"muller-fig11": _FIG11, "muller-fig12": _refinement},
    "muller-fig13": {
        "muller-fig13": _Paths(
            "Müller Fig 13: the plateau rule on F6",
            "muller-fig13",
            ["plateau rule off", "plateau rule on"],
            _WINDOW,
        )
    },
    "muller-table3": {"muller-marker": _marker},
    **{
        experiment: {experiment: partial(_search, experiment, labels)}
        for experiment, labels in {
            "alvarez-basic": [f"from {start}, accepted moves" for start in _STARTS],
            "alvarez-expanding": [f"patience 200, from {start}, success" for start in _STARTS],
            "alvarez-parallel": ["patience 10, success", "patience 2500, success"],
        }.items()
    },
}
