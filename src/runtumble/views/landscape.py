"""The plane of two variables, and a function's contours on it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import read_returned
from runtumble.engine.space import BoundsLike, Space, read_space
from runtumble.engine.variables import Choice, Integer, Real, Variable
from runtumble.views import style
from runtumble.views.scales import Side, drawable, extent, fit_values, fit_variable
from runtumble.views.trace import Entries, Key, Trace

RESOLUTION = 120
_LEVELS = 12
# Pale greys leave all the colour to the bacteria. Better is darker.
_SHADES = LinearSegmentedColormap.from_list("landscape", ["#c9d1d9", "#ffffff"])
_SIDES: tuple[Side, ...] = ("x", "y")


def contours(
    fun: Callable[..., Any],
    bounds: BoundsLike,
    ax: Axes | None = None,
    *,
    resolution: int = RESOLUTION,
    maximize: bool = False,
) -> Axes:
    """Draw the contours of a function of two variables, darker where it is better.

    The levels go by rank, so they suit any range of values. Where the function fails, nothing is drawn;
    where the constraints of its `Outcome` are not met, the landscape is hatched.

    Parameters
    ----------
    fun, bounds
        As in `runtumble.minimize`.
    ax : Axes, optional
        Where to draw. By default, in a new figure.
    resolution : int
        The points on each side of the grid. `fun` is called once for each node.
    maximize : bool
        Whether higher is better.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.views.contours(lambda p: p["a"] ** 2 + p["b"], {"a": (-1, 1), "b": (0, 2)}).get_xlabel()
    'a'
    """
    space = read_space(bounds, None, None)
    free = [index for index, each in enumerate(space.variables) if each.low < each.high]
    spans = [(space.variables[index].low, space.variables[index].high) for index in free]
    if len(free) != 2 or not np.isfinite(spans).all():
        raise ValueError(
            "Contours need two variables with finite bounds. Fix any others with equal bounds, as in (1, 1)."
        )
    plane, ax = Plane(space, free, spans), style.axes(ax)
    through = np.array([each.low for each in space.variables], dtype=np.float64)
    plane.frame(ax)
    plane.paint(
        ax, fun, through, -1.0 if maximize else 1.0, checks.whole("resolution", resolution, at_least=2)
    )
    return ax


class Plane:
    """Two variables, or one variable and the objective's value, with the span to show of each variable."""

    def __init__(self, space: Space, indices: Sequence[int], spans: Sequence[tuple[float, float]]) -> None:
        self.space, self.indices, self.spans = space, indices, spans
        self.variables = [space.variables[index] for index in indices]

    def frame(self, ax: Axes) -> None:
        for side, index, span in zip(_SIDES, self.indices, self.spans, strict=False):
            fit_variable(ax, side, self.space.labels[index], self.space.variables[index], span)
        if len(self.indices) == 1:
            return
        first, second = (high - low for low, high in self.spans)
        # Angles mean something only between variables of one kind and size.
        if all(isinstance(each, Real) and not each.log for each in self.variables):
            ax.set_aspect("equal" if first / 2 <= second <= 2 * first else "auto")

    def paint(self, ax: Axes, fun: Callable[..., Any], through: Array, sign: float, resolution: int) -> None:
        """Draw `fun`, with the other variables as in the row `through`."""
        if not callable(fun):
            raise TypeError(f"fun must be the objective function, not {fun!r}.")
        sides = [_nodes(*each, resolution) for each in zip(self.variables, self.spans, strict=True)]
        grid = np.meshgrid(*sides)
        rows = np.tile(through, (grid[0].size, 1))
        rows[:, self.indices] = np.column_stack([each.ravel() for each in grid])
        values, excess = (each.reshape(grid[0].shape) for each in _survey(fun, self.space, rows))
        if len(sides) == 1:
            ax.plot(sides[0], values, color="#b4bcc4", linewidth=3, zorder=0)
            return
        costs = sign * values
        if len(levels := _levels(costs[np.isfinite(costs)])) > 1:
            shades = _SHADES(np.linspace(0, 1, len(levels) - 1))
            ax.contourf(*grid, costs, levels, colors=list(map(tuple, shades)), zorder=0)
            ax.contour(*grid, costs, levels, colors="#9aa5b1", linewidths=0.4, linestyles="-", zorder=0)
        if (excess > 0).any():
            filled = ax.contourf(
                *grid, excess, [0, np.nanmax(excess)], colors="none", hatches=["///"], zorder=0
            )
            filled.set_edgecolor("#9aa5b1")


class Landscape(Plane):
    """The plane on which a run is shown."""

    def __init__(self, trace: Trace, variables: Sequence[Key] | None, seen: Entries) -> None:
        indices = trace.free[:2] or [0]
        if variables is not None:
            indices = [] if isinstance(variables, str | int) else list(map(trace.index, variables))
            if len(indices) != 2 or indices[0] == indices[1]:
                raise ValueError(f"variables must be two different names or positions, not {variables!r}.")
        self.trace, self.seen = trace, np.concatenate([seen, trace.improvements[-1:]])
        spans = [extent(trace.space.variables[index], trace.column(self.seen, index)) for index in indices]
        super().__init__(trace.space, indices, spans)

    def points(self, entries: Entries) -> Array:
        columns = [self.trace.column(entries, index) for index in self.indices]
        return drawable(np.column_stack([*columns, entries["fun"]][:2]))

    def lay(self, ax: Axes, fun: Callable[..., Any] | None) -> None:
        """Draw the axes and, through the best point, the function."""
        best = self.trace.best
        if fun is not None and best is not None and all(low < high for low, high in self.spans):
            self.paint(ax, fun, best, self.trace.sign, RESOLUTION * (1 if len(self.indices) == 2 else 5))
        self.frame(ax)
        if len(self.indices) == 1:
            ax.set_ylabel("Value")
            ax.update_datalim(self.points(self.seen))
            fit_values(ax, self.trace.sign, self.seen["fun"])

    def best_point(self) -> Array | None:
        best = self.trace.best
        return None if best is None else drawable([*best[list(self.indices)], self.trace.value][:2])


def _nodes(variable: Variable, span: tuple[float, float], count: int) -> Array:
    nodes = np.geomspace(*span, count) if variable.log else np.linspace(*span, count)
    if isinstance(variable, Integer | Choice):
        return np.unique(np.clip(nodes.round(), variable.low, variable.high))
    return nodes


def _survey(fun: Callable[..., Any], space: Space, rows: Array) -> tuple[Array, Array]:
    """Each row's value and its largest inequality, or NaN where `fun` fails."""
    values, excess = np.full((2, len(rows)), math.nan)
    errors = []
    for at, row in enumerate(rows):
        x = space.present(row)
        try:
            returned = fun(x)
        except Exception as error:
            errors.append(error)
            if len(errors) == len(rows):
                raise
            continue
        evaluation = read_returned(returned, x)
        values[at], excess[at] = evaluation.value, max(evaluation.inequalities, default=math.nan)
    return drawable(values), drawable(excess)


def _levels(costs: Array) -> Array:
    """Levels that enclose growing areas, as evenly spaced circles do round the bottom of a bowl."""
    return np.unique(np.quantile(costs, np.linspace(0, 1, _LEVELS + 1) ** 2)) if len(costs) else costs
