"""The operators of bacterial foraging, on a colony that moves in step (Das et al. 2009, section 2)."""

from __future__ import annotations

from collections.abc import Generator

import cython
import numpy as np

from runtumble.engine.buffers import Array, Indices, floats, ints
from runtumble.engine.dish import Move, Steps

if not cython.compiled:
    from math import sqrt

    from runtumble.engine.dish import Dish
    from runtumble.methods.swarming import Swarming

_TUMBLE, _RUN = int(Move.TUMBLE), int(Move.RUN)


def scatter(dish: Dish, size: int) -> Generator[None, None, Colony]:
    """A colony at random points, with its first member at the dish's start."""
    colony = Colony(dish, size)
    points = np.vstack([dish.start, dish.random_points(size - 1)])
    yield from colony.place(np.arange(size), points, Move.PLACE)
    return colony


class Colony:
    """Bacteria whose every round of moves is one batch.

    Attributes
    ----------
    position, cost : ndarray
        Where each bacterium is, and the cost there with no swarming term.
    health : ndarray
        The sum of its costs, swarming included, since the last reproduction (eq 3). Lower is healthier.
    swarming : Swarming or None
        The signalling that bacteria feel on top of the cost.
    undo_worse : bool
        Take back a move that does not improve, as the analysis in section 3.1 does.
    """

    def __init__(self, dish: Dish, size: int) -> None:
        self.dish, self.size = dish, size
        self.position, self.heading = np.zeros((size, dish.dim)), np.zeros((size, dish.dim))
        self.cost, self.health, self.step = np.zeros(size), np.zeros(size), np.zeros(size)
        self.number = np.zeros(size, dtype=np.intp)
        self.swarming: Swarming | None = None
        self.undo_worse = False

        self.position_view, self.heading_view = floats(self.position), floats(self.heading)
        self.cost_view, self.health_view = floats(self.cost), floats(self.health)
        self.step_view, self.number_view = floats(self.step), ints(self.number)
        self.behind = floats(np.zeros((size, dish.dim)))
        self.signal, self.felt = floats(np.zeros(size)), floats(np.zeros(size))
        self.movers = ints(np.zeros(size))
        self.moving = 0
        self.newborn = True

    def place(self, who: Indices, points: Array, move: Move) -> Steps:
        """Put the given bacteria at the given points."""
        self.position[who] = points = self.dish.clip(points)
        self.cost[who] = yield from self.dish.taste(points, move, who, self.number[who])
        self.number[who] = self.dish.numbers[: len(who)]

    def chemotaxis(self, step: float | Array, swims: int) -> Steps:
        """One chemotactic step (step 4): tumble, move, and swim on while that improves."""
        self.tumble()
        return self.swim(step, swims)

    def tumble(self) -> None:
        """Give each bacterium a new unit heading, from components uniform on [-1, 1] (eq 1)."""
        for me in range(self.size):
            square = 0.0
            while square == 0:
                for k in range(self.dish.dim):
                    component = 2 * self.dish.stream.uniform() - 1
                    self.heading_view[me, k] = component
                    square += component * component
            length = sqrt(square)
            for k in range(self.dish.dim):
                self.heading_view[me, k] /= length

    def swim(self, step: float | Array, swims: int) -> Steps:
        """Move along the headings once, then up to `swims` more times for those that keep improving."""
        self.step[:] = step
        self._set_out()
        for swum in range(swims + 1):
            self._move(_RUN if swum else _TUMBLE)
            yield
            self._sense()
            if self.moving == 0:
                break
        self._add_to_health()

    def reproduce(self, by: Array) -> None:
        """The half with the highest `by` dies and the half with the lowest splits (step 6).

        In a colony of odd size, the median bacterium lives on alone.
        """
        order = np.argsort(by, kind="stable")
        parents, dead = order[: self.size // 2], order[self.size - self.size // 2 :]
        for inherited in (self.position, self.heading, self.cost, self.number):
            inherited[dead] = inherited[parents]
        self.health[:] = 0
        self.newborn = True

    def disperse(self, probability: float) -> Steps:
        """Move each bacterium, with this probability, to a random point (step 8)."""
        who = np.flatnonzero(self.dish.rng.random(self.size) < probability)
        return self.place(who, self.dish.random_points(len(who)), Move.DISPERSAL)

    def _set_out(self) -> None:
        self.moving = self.size
        for me in range(self.size):
            self.movers[me] = me
        if self.swarming is not None:
            self.swarming.sense(self.position_view, self.movers, self.moving, self.signal)
        for me in range(self.size):
            self.felt[me] = self.cost_view[me] + self.signal[me]
        if self.newborn:
            # Eq 3 has N_c + 1 terms: the cost at birth counts too.
            self._add_to_health()
            self.newborn = False

    def _move(self, move: int) -> None:
        dish = self.dish
        dish.lay(self.moving)
        for at in range(self.moving):
            me = self.movers[at]
            dish.label(at, me, move, self.number_view[me])
            for k in range(dish.dim):
                x = self.behind[me, k] = self.position_view[me, k]
                x += self.step_view[me] * self.heading_view[me, k]
                x = min(max(x, dish.lower_view[k]), dish.upper_view[k])
                self.position_view[me, k] = dish.point_view[at, k] = x

    def _sense(self) -> None:
        """Read the costs, and keep as movers those that improved."""
        if self.swarming is not None:
            self.swarming.sense(self.position_view, self.movers, self.moving, self.signal)
        still = 0
        for at in range(self.moving):
            me = self.movers[at]
            felt = self.dish.cost_view[at] + self.signal[me]
            if felt < self.felt[me]:
                self.movers[still] = me
                still += 1
            elif self.undo_worse:
                for k in range(self.dish.dim):
                    self.position_view[me, k] = self.behind[me, k]
                continue
            self.felt[me] = felt
            self.cost_view[me], self.number_view[me] = self.dish.cost_view[at], self.dish.number_view[at]
        self.moving = still

    def _add_to_health(self) -> None:
        for me in range(self.size):
            self.health_view[me] += self.felt[me]
