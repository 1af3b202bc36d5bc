"""The papers' path and convergence figures, drawn from our runs."""

import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from runtumble.evaluation.parallel_map import parallel_map
from runtumble.lab.papers.figures import airfoil, chemotaxis, foraging
from runtumble.lab.papers.figures.parts import Draw

#: For each experiment that has figures, their names and how to draw them.
FIGURES: dict[str, dict[str, Draw]] = chemotaxis.FIGURES | foraging.FIGURES | airfoil.FIGURES


def save_figures(
    experiments: Iterable[str],
    folder: Path,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: Any = 1,
    on_saved: Callable[[Path], object],
) -> None:
    """Write these experiments' figures into a folder as PNG files, each as soon as it is drawn."""
    chosen = {name: draw for each in experiments for name, draw in FIGURES.get(each, {}).items()}
    paths = [folder / f"{name}.png" for name in chosen]

    def save(index: int, content: bytes) -> None:
        paths[index].write_bytes(content)
        on_saved(paths[index])

    parallel_map(_render, [(draw, quick, seed) for draw in chosen.values()], workers, save)


def _render(job: tuple[Draw, bool, int]) -> bytes:
    (draw, quick, seed), content = job, io.BytesIO()
    with matplotlib.style.context("default"):
        figure = Figure((6.4, 5.6), layout="constrained")
        draw(figure, quick, seed)
        figure.savefig(content, format="png", dpi=130)
    return content.getvalue()
