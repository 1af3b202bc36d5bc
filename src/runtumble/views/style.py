"""What all plots share: colours, axes, legends, and users' text."""

from typing import Any, TypeAlias

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from runtumble.common.wording import printable

#: Keyword arguments for Matplotlib.
Look: TypeAlias = dict[str, Any]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, YELLOW, BLACK = "#e69f00", "#56b4e9", "#f0e442", "#000000"
GREY = "#767676"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
_DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))
_SERIES = "runtumble-series"
_LONGEST_LABEL = 60


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax


def next_series(ax: Axes) -> Look:
    """A colour and dashes that no earlier curve on these axes has."""
    count = sum(str(line.get_gid()).startswith(_SERIES) for line in ax.get_lines())
    return {
        "color": _COLOURS[count % len(_COLOURS)],
        "linestyle": _DASHES[count % len(_DASHES)],
        "gid": f"{_SERIES}-{count}",
    }


def plain(text: object, longest: int = _LONGEST_LABEL) -> str:
    """A user's text on one short line, which Matplotlib will not read as mathematics."""
    line = " ".join(printable(text).split())
    if len(line) > longest:
        line = f"{line[: longest // 2]}…{line[1 - longest // 2 :]}"
    # A legend leaves out labels that begin with an underscore.
    return " " * line.startswith("_") + line.replace("$", r"\$")


def legend(ax: Axes, handles: list[Artist] | None = None) -> None:
    """Put the legend under the axes, where it hides nothing."""
    shown = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not shown:
        return
    widths = [0.5 + 0.058 * len(str(each.get_label())) for each in shown]
    slanted = ax.xaxis.get_major_ticks(1)[0].label1.get_rotation() > 0
    cell = ax.get_subplotspec()
    share = ax.get_position().width if cell is None else 0.85 * len(cell.colspan) / cell.get_gridspec().ncols
    inches = share * ax.figure.bbox.width / ax.figure.dpi
    ax.legend(
        handles=shown,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=8.5 if slanted else 4.4,
        ncols=len(shown) if sum(widths) <= inches else max(1, int(inches / max(widths))),
        columnspacing=1.2,
        handletextpad=0.5,
        frameon=False,
        fontsize="small",
    )


def say(ax: Axes, message: str) -> Axes:
    """Write why there is nothing to draw."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
    if not ax.has_data():
        ax.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)
    return ax


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(color=GREY, alpha=0.2, linewidth=0.6)


def count_evaluations(ax: Axes) -> None:
    """Make the horizontal axis one of evaluations."""
    ax.set_xlabel("Evaluations")
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
        ax.set_xlim(left=0, auto=None)


def mark_best(ax: Axes, x: float, y: float, label: str = "best") -> Line2D:
    return ax.plot(
        x, y, "*", color=YELLOW, mec=BLACK, mew=0.8, markersize=13, zorder=6, clip_on=False, label=label
    )[0]
