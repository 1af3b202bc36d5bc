"""The marker that a bacterium leaves on a grid (Müller et al. 2002, eq 28)."""

import math
from dataclasses import dataclass

import numpy as np

from runtumble.engine.buffers import Array


@dataclass(frozen=True)
class Marker:
    """Deposits c0 exp(-d² / `variance`) on the nodes within `radius` of each point of a trail.

    Only the peak is ever read, so no grid is stored. The node's coordinates are fixed one at a time; the
    deposits summed over those fixed so far bound every node that shares them, which rules out most.
    """

    spacing: float
    radius: float
    variance: float

    @property
    def most_dimensions(self) -> int:
        """In more, the middle of a cell is out of reach of every node."""
        return math.floor(min(2 * self.radius / self.spacing, 1e6) ** 2 + 1e-9)

    def peak(self, trail: Array, costs: Array) -> Array:
        """The node with the highest concentration."""
        # The printed c0 has a pole just below 0, so lower costs are shifted.
        c0 = 1 / (100 * (costs - min(costs.min(), 0)) + 0.1)
        cells = np.ascontiguousarray(trail.T) / self.spacing
        # Each point starts with what it leaves on its nearest node.
        nearest = ((cells - np.rint(cells)) ** 2).sum(axis=0)
        deposits = c0 / c0.max() * np.exp(-nearest * self.spacing**2 / self.variance)
        slack = (self.radius / self.spacing) ** 2 - nearest
        _, node = self._search(cells, deposits, slack, 0.0)
        return np.asarray(self.spacing * np.array(node) if node else trail[costs.argmin()])

    def _search(self, cells: Array, deposits: Array, slack: Array, beat: float) -> tuple[float, list[float]]:
        """The highest concentration above `beat` and its node, in the coordinates that `cells` has left.

        `slack` is how much each point's squared distance may still grow. Lengths are in cells.
        """
        reach = math.ceil(self.radius / self.spacing - 0.5)
        offsets = np.arange(-reach, reach + 1)[:, np.newaxis]
        closest = np.rint(cells[0])
        extra = offsets * (offsets + 2 * (closest - cells[0]))
        left = deposits * np.exp(extra * (-(self.spacing**2) / self.variance)) * (extra <= slack)
        occupied, which = np.unique(closest, return_inverse=True)
        nodes, places = np.unique((occupied + offsets).ravel(), return_inverse=True)
        places = places.reshape(len(offsets), -1)[:, which]
        bounds = np.bincount(places.ravel(), left.ravel())
        found: list[float] = []
        for place in np.argsort(-bounds, kind="stable"):
            if bounds[place] <= beat:
                break
            if len(cells) == 1:
                return bounds[place], [nodes[place]]
            at = rows, points = np.nonzero((places == place) & (left > 0))
            beat, rest = self._search(cells[1:, points], left[at], slack[points] - extra[rows, points], beat)
            found = [nodes[place], *rest] if rest else found
        return beat, found
