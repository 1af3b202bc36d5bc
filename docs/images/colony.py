"""Draws colony.png, the README's picture: one real run of `bfo`, with every move that it made.

python docs/images/colony.py
"""

import io
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

import runtumble as rt
from runtumble.engine.dish import Move

RIGHT, TOP = 8.0, 3.3
# Pools of food: their x, y, width and depth.
POOLS = [(3.3, 0.2, 2.3, 1.0), (-4.9, 0.9, 1.6, 0.72), (-1.3, -1.5, 1.3, 0.55)]
NIGHT, SKY, AMBER, PALE = "#07121f", "#6cc8f7", "#ffb020", "#f2fbff"


def cost(point):
    x, y = point
    x, y = x + 0.45 * np.sin(0.9 * y + 0.6), y + 0.4 * np.sin(0.75 * x + 2.2)
    return -sum(depth / (1 + ((x - a) ** 2 + (y - b) ** 2) / width**2) for a, b, width, depth in POOLS)


def draw_ground(ax):
    x, y = np.meshgrid(np.linspace(-RIGHT, RIGHT, 640), np.linspace(-TOP, TOP, 264))
    food = -cost((x, y))
    shades = LinearSegmentedColormap.from_list("agar", [NIGHT, "#0b2440", "#0f4660", "#1a7a78"])
    ax.contourf(x, y, food, 22, cmap=shades)
    ax.contour(x, y, food, 22, colors="#7fe0d0", linewidths=0.4, alpha=0.16)


def draw_trails(ax, history):
    moves = history[history.origin > 0]
    starts, age = history.x[moves.origin - 1], moves.nfev / history.nfev[-1]
    lines, freshness = np.stack([starts, moves.x], axis=1), 0.22 + 0.78 * age
    for move, colour in ((Move.RUN, SKY), (Move.TUMBLE, AMBER)):
        own = moves.move == move
        # A wide faint stroke under a fine bright one makes the glow.
        for width, strength in ((3.5, 0.035), (0.75, 1.0)):
            colours = [to_rgba(colour, strength * each) for each in freshness[own]]
            ax.add_collection(LineCollection(lines[own], colors=colours, linewidths=width, capstyle="butt"))


def draw_bacteria(ax, history):
    for bacterium in np.unique(history.bacterium):
        last = history[history.bacterium == bacterium][-1]
        heading = last.x - history.x[last.origin - 1]
        body = last.x + np.outer([0, 0.06], heading / np.linalg.norm(heading))
        for width, colour, alpha in ((8, PALE, 0.07), (4.2, NIGHT, 0.7), (2.9, PALE, 1)):
            ax.plot(*body.T, color=colour, linewidth=width, alpha=alpha, solid_capstyle="round", zorder=3)


def main():
    method = rt.methods.BFO(
        size=120, step=0.018, swims=8, chemotactic_steps=50, generations=1, eras=1, rescale=False
    )
    history = rt.minimize(cost, [(-RIGHT, RIGHT), (-TOP, TOP)], method=method, keep="all", rng=4).history
    figure = Figure((10, 10 * TOP / RIGHT), facecolor=NIGHT)
    ax = figure.add_axes((0, 0, 1, 1), xlim=(-RIGHT, RIGHT), ylim=(-TOP, TOP))
    ax.set_axis_off()
    draw_ground(ax)
    draw_trails(ax, history)
    draw_bacteria(ax, history)
    keys = [Line2D([], [], color=colour, label=name) for name, colour in (("run", SKY), ("tumble", AMBER))]
    ax.legend(handles=keys, loc="lower left", ncols=2, labelcolor=PALE, facecolor=NIGHT, edgecolor="none")
    content = io.BytesIO()
    figure.savefig(content, dpi=170)
    Image.open(content).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(
        Path(__file__).with_suffix(".png"), optimize=True
    )


if __name__ == "__main__":
    main()
