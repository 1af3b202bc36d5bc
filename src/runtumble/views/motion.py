"""The colony at one moment, and as a film."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from runtumble.engine import checks
from runtumble.engine.dish import Move
from runtumble.engine.result import Result
from runtumble.views import style
from runtumble.views.landscape import Landscape
from runtumble.views.paths import LOOKS, segments
from runtumble.views.trace import MOST_POINTS, Key, Trace

# The moves that each bacterium trails behind it, and the fewest that a small colony has in all.
_TAIL, _SHORTEST_TAIL = 12, 150
_MILLISECONDS_PER_FRAME = 80


def colony(
    result: Result,
    ax: Axes | None = None,
    *,
    at: int | None = None,
    fun: Callable[..., Any] | None = None,
    variables: Sequence[Key] | None = None,
) -> Axes:
    """Draw each bacterium at the point that it tried last, with its latest moves.

    Parameters
    ----------
    result, ax, fun, variables
        As in `trails`.
    at : int, optional
        After this many evaluations. By default, at the end.

    Examples
    --------
    >>> import runtumble as rt
    >>> result = rt.minimize(lambda x: x @ x, [(-5, 5)] * 2, method="bfo", max_evals=900, keep="all", rng=1)
    >>> rt.views.colony(result, at=500).get_title("left")
    'Evaluation 500'
    """
    trace = Trace.whole(result)
    moment = result.nfev if at is None else checks.whole("at", at, at_least=1)
    if moment > result.nfev:
        raise ValueError(f"at is {moment}, but the run made only {result.nfev} evaluations.")
    scene = _Scene(trace, ax, fun, variables)
    scene.show(moment)
    return scene.ax


def animate(
    result: Result,
    ax: Axes | None = None,
    *,
    frames: int = 100,
    fun: Callable[..., Any] | None = None,
    variables: Sequence[Key] | None = None,
) -> FuncAnimation:
    """Animate the `colony`. Keep what is returned, and `save` it or show its `to_jshtml()`.

    Parameters
    ----------
    result, ax, fun, variables
        As in `trails`.
    frames : int
        How many pictures. Early ones lie closer together in the run, since most happens then.

    Examples
    --------
    >>> import runtumble as rt
    >>> result = rt.minimize(lambda x: x @ x, [(-5, 5)] * 2, method="bfo", max_evals=900, keep="all", rng=1)
    >>> "<img" in rt.views.animate(result, frames=3).to_jshtml()
    True
    """
    trace, count = Trace.whole(result), checks.whole("frames", frames, at_least=1)
    scene = _Scene(trace, ax, fun, variables)
    moments = np.unique(np.ceil(result.nfev * (np.arange(1, count + 1) / count) ** 2).astype(int)).tolist()
    return FuncAnimation(scene.ax.figure.figure, scene.show, moments, interval=_MILLISECONDS_PER_FRAME)


class _Scene:
    """The artists of a colony, made once and then moved."""

    def __init__(
        self, trace: Trace, ax: Axes | None, fun: Callable[..., Any] | None, variables: Sequence[Key] | None
    ) -> None:
        seen = trace.sample()
        self.trace, self.landscape, self.ax = trace, Landscape(trace, variables, seen), style.axes(ax)
        self.landscape.lay(self.ax, fun)
        size = int(seen["bacterium"].max(initial=0)) + 1
        self.memory = min(max(_TAIL * size, _SHORTEST_TAIL), MOST_POINTS)
        self.tails = {
            move: self.ax.plot([], [], solid_capstyle="round", label=move.name.lower(), **look)[0]
            for move, look in LOOKS.items()
            if ((seen["move"] == move) & (seen["origin"] > 0)).any()
        }
        (self.bodies,) = self.ax.plot(
            [], [], "o", color="white", mec=style.BLACK, mew=0.9, markersize=5, zorder=4, label="bacterium"
        )
        self.best = style.mark_best(self.ax, np.nan, np.nan, "best so far")
        style.legend(self.ax)

    def show(self, moment: int) -> list[Artist]:
        recent = self.trace.history[max(moment - self.memory, 0) : moment]
        for move, line in self.tails.items():
            line.set_data(*segments(self.landscape, recent[recent["move"] == move]).T)
        # A probe looks at a point without moving there, unless probes are all that the method makes now.
        settled = recent[recent["move"] != Move.PROBE]
        latest_first = (settled if len(settled) else recent)[::-1]
        _, places = np.unique(latest_first["bacterium"], return_index=True)
        self.bodies.set_data(*self.landscape.points(latest_first[places]).T)
        found = int(np.searchsorted(self.trace.improvements["nfev"], moment, side="right"))
        self.best.set_data(*self.landscape.points(self.trace.improvements[:found][-1:]).T)
        title = self.ax.set_title(f"Evaluation {moment:,}", loc="left", fontsize="medium")
        return [*self.tails.values(), self.bodies, self.best, title]
