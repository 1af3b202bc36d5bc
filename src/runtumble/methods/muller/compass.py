"""How a single bacterium turns (Müller et al. 2002, eq 4-7 and 16-20)."""

import math

import cython
import numpy as np

from runtumble.engine.buffers import floats

if not cython.compiled:
    from math import cos, sin, sqrt

    from runtumble.engine.stream import Stream

# Measured on E. coli.
_MEAN_TURN, _TURN_SPREAD = math.radians(62), math.radians(26)
_HALF_TURN = math.pi


class Compass:
    """A unit heading, random at first.

    If `polar`, each of its n - 1 polar angles turns, as eq 16 has it. That crowds the heading into the
    last coordinates, so otherwise it makes one turn in a random plane. In 2-D the two are the same.
    """

    def __init__(self, stream: Stream, dim: int, polar: bool) -> None:
        # A line has no angles, so one variable is walked as the shadow of a walk in a plane.
        self.stream, self.dim, self.polar = stream, max(dim, 2), polar
        heading = np.array([stream.normal() for _ in range(self.dim)])
        radii = np.sqrt(np.cumsum(heading * heading))
        self.heading = heading / radii[self.dim - 1]
        self.heading_view = floats(self.heading)
        self.angles = floats(np.arctan2(heading[1:], np.append(heading[0], radii[1 : self.dim - 1])))
        self.aside = floats(np.zeros(self.dim))

    def draw_angle(self, freedom: float) -> float:
        """The size of a turn, in [0, π]. `freedom` is 1 - cos θ, which narrows it (eq 6, 7)."""
        while True:
            angle = freedom * (_MEAN_TURN + _TURN_SPREAD * self.stream.normal())
            if 0 <= angle <= _HALF_TURN:
                return angle

    def turn(self, freedom: float) -> None:
        if not self.polar:
            self._turn_in_plane(self.draw_angle(freedom))
            return
        for k in range(self.dim - 1):
            angle = self.draw_angle(freedom)
            self.angles[k] += angle if self.stream.uniform() < 0.5 else -angle
        self._follow_angles()

    def _turn_in_plane(self, angle: float) -> None:
        square = 0.0
        while square < 1e-12:
            along = own = square = 0.0
            self.stream.fill_normal(self.aside)
            for k in range(self.dim):
                drawn = self.aside[k]
                along += drawn * self.heading_view[k]
                own += self.heading_view[k] * self.heading_view[k]
                square += drawn * drawn
            square -= along * along / own
        # Mix the heading with the part of `aside` across it. Dividing by `own` stops rounding errors growing.
        mix = sin(angle) / sqrt(square)
        keep = cos(angle) / sqrt(own) - mix * along / own
        for k in range(self.dim):
            self.heading_view[k] = keep * self.heading_view[k] + mix * self.aside[k]

    def _follow_angles(self) -> None:
        # Eq 16, from the last coordinate down.
        radius = 1.0
        for k in range(self.dim - 1, 0, -1):
            self.heading_view[k] = radius * sin(self.angles[k - 1])
            radius *= cos(self.angles[k - 1])
        self.heading_view[0] = radius
