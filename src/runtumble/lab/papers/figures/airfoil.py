"""The figures of Müller's airfoil."""

from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runtumble import views
from runtumble.airfoil import muller
from runtumble.engine.buffers import Array
from runtumble.lab.papers.figures.parts import Draw
from runtumble.lab.papers.muller_airfoil import EARLY, GOAL, TO_GOAL
from runtumble.views import style

_TRIALS = EARLY | {"forage": replace(TO_GOAL["forage"], max_evals=2400)}
_SNAPSHOTS = {"BC": (1, 200, 1000, 2400), "BC, short runs": (1, 200, 1000, 2400), "forage": (1, 25, 100, 400)}


def _evolution(figure: Figure, seed: int, x: Array, quantity: Callable[[Array], Array]) -> list[Axes]:
    """A panel for each solver, with a quantity of its best section after so many evaluations."""
    figure.set_size_inches(10, 3.8)
    panels = list(figure.subplots(1, len(_SNAPSHOTS), sharey=True))
    for axes, (label, counts) in zip(panels, _SNAPSHOTS.items(), strict=True):
        history = _TRIALS[label].run(seed).history
        for count in counts:
            best = history.x[history.nfev <= count][-1]
            axes.plot(
                x,
                quantity(best),
                label=f"after {count:,}" if count > 1 else "start",
                **style.next_series(axes),
            )
        axes.plot(x, quantity(muller.NACA_0012), "o", color=style.BLACK, ms=3, label="NACA 0012")
        axes.set(title=label, xlabel="x / chord")
        style.tidy(axes)
        style.legend(axes)
    return panels


def _shapes(figure: Figure, quick: bool, seed: int) -> None:
    _evolution(figure, seed, muller.X, muller.half_thickness)[0].set_ylabel("Upper surface, y / chord")


def _pressures(figure: Figure, quick: bool, seed: int) -> None:
    axes = _evolution(figure, seed, muller.MIDPOINTS, muller.pressure)[0]
    axes.set_ylabel("$C_p$")
    axes.invert_yaxis()


def _bacterium(figure: Figure, quick: bool, seed: int) -> None:
    budget = 2400 if quick else 100_000
    runs = {label: replace(EARLY[label], max_evals=budget).run(seed) for label in ("BC", "BC, short runs")}
    views.convergence(runs, figure.subplots(), optimum=0).set(
        xscale="log", yscale="log", xlim=(1, budget), ylabel="f"
    )


def _comparison(figure: Figure, quick: bool, seed: int) -> None:
    seeds = range(seed, seed + (1 if quick else 7))
    labels = [label for label in _TRIALS if label != "CMA-ES" or find_spec("cma")]
    runs = {label: list(map(_TRIALS[label].run, seeds)) for label in labels}
    views.convergence(runs, figure.subplots(), optimum=0).set(ylim=(GOAL, 20), ylabel="f")


FIGURES: dict[str, dict[str, Draw]] = {
    "muller-airfoil": {
        "muller-fig14": _shapes,
        "muller-fig15": _pressures,
        "muller-fig16": _bacterium,
        "muller-fig17": _comparison,
    }
}
