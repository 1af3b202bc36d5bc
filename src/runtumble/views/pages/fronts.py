"""The front in a report: its pictures, in which each design is a link, and whether it still grows."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from runtumble.analysis.front_summary import FrontSummary
from runtumble.common.wording import counted, shown
from runtumble.engine.buffers import Array
from runtumble.engine.result import Result
from runtumble.views import fronts, style
from runtumble.views.pages.budget_advice import Advice
from runtumble.views.pages.rendering import Picture, picture

# The hypervolume gained in the last quarter of a run, above which the front counts as still growing.
_GROWING = 0.005
_FEWEST_EVALUATIONS = 20


class LinkedPicture(NamedTuple):
    """`paths` has each linked design's vertices, in a frame of `width` by `height` over the picture."""

    picture: Picture
    width: float
    height: float
    paths: dict[int, list[list[float]]]


def front_pictures(front: FrontSummary, sampled: Result, linked: list[int]) -> list[LinkedPicture]:
    """Each pair of two or three objectives, or all of more. `sampled` has the other points as its history."""
    count = len(front.objectives)
    groups = list(itertools.combinations(range(count), 2)) if count <= 3 else [tuple(range(count))]
    return [_linked_picture(front, sampled, chosen, linked) for chosen in groups]


def _linked_picture(
    front: FrontSummary, sampled: Result, chosen: tuple[int, ...], linked: list[int]
) -> LinkedPicture:
    labels, drawn = [each.label for each in front.objectives], list[Axes]()
    names = [shown(front.names[each]) for each in chosen]
    caption = f"{names[1]} against {names[0]}" if len(chosen) == 2 else "A line for each design"
    made = picture(
        caption, lambda ax: drawn.append(fronts.front(sampled, ax, objectives=chosen, labels=labels)), 4.0
    )
    [ax] = drawn
    box, paths = ax.figure.bbox, fronts.drawn_paths(sampled, chosen)
    # The page counts downwards from the top.
    places = {index: ax.transData.transform(paths[index]) * [1, -1] + [0, box.height] for index in linked}
    return LinkedPicture(
        made, box.width, box.height, {index: each.round(1).tolist() for index, each in places.items()}
    )


def growth_picture(counts: Array, shares: Array) -> Picture:
    return picture("The hypervolume, as a share of its last value", partial(_draw_growth, counts, shares))


def _draw_growth(counts: Array, shares: Array, ax: Axes) -> None:
    ax.plot(counts, 100 * shares, ".-", color=style.BLUE, clip_on=False)
    ax.set(ylabel="Hypervolume (%)", ylim=(0, 102))
    style.count_evaluations(ax)
    style.tidy(ax)


def advise_on_front(front: FrontSummary, curve: tuple[Array, Array] | None) -> Advice:
    """From the volume that the last quarter of the evaluations added. With no front there is no `curve`."""
    result = front.result
    if result.nfev and not len(front):
        return Advice("Not as it is", "Every evaluation failed, so mend the cause first.")
    if result.nfev >= front.terms.space.distinct_points:
        return Advice("No", "Every possible point has been evaluated.")
    if result.nfev < _FEWEST_EVALUATIONS:
        return Advice("Hard to say", "There are too few evaluations to judge by.")
    if curve is None:
        return Advice("Hard to say", "No point has been feasible. Check that the constraints can all be met.")
    counts, shares = curve
    at = int(np.searchsorted(counts, 0.75 * counts[-1], side="right")) - 1
    gain = 1 - shares[at]
    reason = (
        f"The last {counted(int(counts[-1] - counts[at]), 'evaluation')} added {100 * gain:z.2f} % of the "
        "hypervolume, which measures how much the front dominates."
    )
    return Advice("Probably" if gain > _GROWING else "Probably not", reason)
