"""What the figures of all papers are made from."""

from collections.abc import Callable
from typing import TypeAlias

from matplotlib.figure import Figure

from runtumble.lab.papers.experiment import Trial

#: Takes an empty figure, whether to be quick, and the seed.
Draw: TypeAlias = Callable[[Figure, bool, int], None]


def seeds(trial: Trial, quick: bool, seed: int) -> range:
    """Those of the runs in the experiment's table, or the first few."""
    return range(seed * trial.runs, seed * trial.runs + (max(trial.quick, 1) if quick else trial.runs))
