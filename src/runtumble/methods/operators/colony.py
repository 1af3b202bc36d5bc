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
    from runtumble.methods.operators.swarming import Swarming

_TUMBLE, _RUN, _DISPERSAL = int(Move.TUMBLE), int(Move.RUN), int(Move.DISPERSAL)
_INFINITY = np.inf


def scatter(dish: Dish, size: int) -> Generator[None, None, Colony]:
    """A colony at random points, with its first member at the dish's start."""
    colony = Colony(dish, size)
    yield from colony.place(np.vstack([dish.start, dish.random_points(size - 1)]))
    return colony


class Colony:
    """Bacteria whose every round of moves is one batch.

    Given a `context`, the colony searches only the coordinates in `span`, and each of its points is
    completed from that array as it is at the time.

    Attributes
    ----------
    position, cost : ndarray
        Where each bacterium is, and the cost there with no swarming term.
    health : ndarray
        The sum of its costs, swarming included, since the last reproduction (eq 3). Lower is healthier.
    best_position, best_cost : ndarray
        The best point that each has found since `remember` was called. A clone does not inherit it.
    swarming : Swarming or None
        The signalling that bacteria feel on top of the cost.
    undo_worse : bool
        Take back a move that does not improve, as the analysis in section 3.1 does.
    """

    def __init__(
        self, dish: Dish, size: int, context: Array | None = None, span: slice | None = None
    ) -> None:
        self.dish, self.size, self.span = dish, size, span or slice(0, dish.dim)
        self.first, self.dim = self.span.start, self.span.stop - self.span.start
        self.context = floats(dish.start if context is None else context)
        self.lower, self.upper = floats(dish.lower[self.span]), floats(dish.upper[self.span])
        self.home_lower, self.home_upper = (
            floats(dish.home_lower[self.span]),
            floats(dish.home_upper[self.span]),
        )
        self.swarming: Swarming | None = None
        self.undo_worse = False

        self.position, self.heading, self.best_position = np.zeros((3, size, self.dim))
        self.cost, self.health, self.step, self.best_cost = np.zeros((4, size))
        self.best_cost[:] = -_INFINITY
        self.position_view, self.heading_view = floats(self.position), floats(self.heading)
        self.cost_view, self.health_view, self.step_view = (
            floats(self.cost),
            floats(self.health),
            floats(self.step),
        )
        self.best_position_view, self.best_cost_view = floats(self.best_position), floats(self.best_cost)
        self.behind = floats(np.zeros((size, self.dim)))
        self.signal, self.felt = floats(np.zeros(size)), floats(np.full(size, -_INFINITY))
        self.number, self.best_number = ints(np.zeros(size)), ints(np.zeros(size))
        self.run, self.movers, self.order = ints(np.zeros(size)), ints(np.zeros(size)), ints(np.arange(size))
        self.moving = 0
        self.newborn = True

    def place(self, points: Array, move: Move = Move.PLACE, if_better: bool = False) -> Steps:
        """Move every bacterium to its row of `points`; with `if_better`, only where that lowers its cost."""
        self._enlist(-1)
        self._jump(floats(points), move)
        yield
        self._land(if_better)

    def chemotaxis(self, step: float | Array, swims: int, only: int = -1) -> Steps:
        """One chemotactic step (step 4) of all bacteria or `only` one: tumble, move, swim while improving."""
        self._enlist(only)
        for at in range(self.moving):
            self.tumble(self.movers[at])
        return self.swim(step, swims, only)

    def tumble(self, me: int) -> None:
        """Give a bacterium a new unit heading, from components uniform on [-1, 1] (eq 1)."""
        square = 0.0
        while square == 0:
            for k in range(self.dim):
                component = 2 * self.dish.stream.uniform() - 1
                self.heading_view[me, k] = component
                square += component * component
        length = sqrt(square)
        for k in range(self.dim):
            self.heading_view[me, k] /= length

    def swim(self, step: float | Array, swims: int, only: int = -1) -> Steps:
        """Move along the headings once, then up to `swims` more times for those that keep improving."""
        self._set_out(step, only)
        for me in range(self.size):
            self.felt[me] = self.cost_view[me] + self.signal[me]
        if self.newborn:
            # Eq 3 has N_c + 1 terms: the cost at birth counts too.
            self._add_to_health()
            self.newborn = False
        for swum in range(swims + 1):
            self._move(swum > 0)
            yield
            self._sense()
            if self.moving == 0:
                break
        self._add_to_health()

    def stride(self, step: float, longest_run: int) -> Steps:
        """One move each, after a tumble for those that feel no better or have run long (Muñoz, Table 1)."""
        self._set_out(step, -1)
        self._steer(longest_run)
        self._move(False)
        yield
        self._land(False)
        for me in range(self.size):
            self.health_view[me] += self.cost_view[me] + self.signal[me]

    def reproduce(self, by: Array) -> None:
        """The half with the highest `by` dies and the half with the lowest splits (step 6).

        In a colony of odd size, the median bacterium lives on alone.
        """
        self._rank(self.cost_view if by is self.cost else floats(by))
        half = self.size // 2
        for rank in range(half):
            self._clone(self.order[self.size - half + rank], self, self.order[rank])
        for me in range(self.size):
            self.health_view[me] = 0.0
        self.newborn = True

    def disperse(self, probability: float) -> Steps:
        """Move each bacterium, with this probability, to a random point (step 8)."""
        self._strew(probability)
        if self.moving:
            yield
            self._land(False)

    def remember(self) -> None:
        """Keep each bacterium's best point from now on."""
        for me in range(self.size):
            self._note_best(me)

    def return_to_best(self) -> None:
        """Put each bacterium back at its best point, whose cost is known."""
        self.position[:], self.cost[:] = self.best_position, self.best_cost
        self.number[:] = self.best_number

    def imitate(self, other: Colony) -> None:
        """Become a copy of another colony of this size."""
        for me in range(self.size):
            self._clone(me, other, me)

    def mean_cost(self) -> float:
        total = 0.0
        for me in range(self.size):
            total += self.cost_view[me]
        return total / self.size

    def draw_others(self, count: int) -> Indices:
        """For each bacterium, a column of `count` distinct others."""
        drawn = np.empty((count, self.size), dtype=np.intp)
        view = drawn.data
        for me in range(self.size):
            row = 0
            while row < count:
                other = view[row, me] = int(self.dish.stream.uniform() * self.size)
                taken = other == me
                for earlier in range(row):
                    taken = taken or other == view[earlier, me]
                row += not taken
        return drawn

    def _rank(self, by: memoryview[float]) -> None:
        """Shell's sort, ties by index. `cbfo-h` sorts after every bacterium, and NumPy is slow to call."""
        gap = self.size
        while gap > 1:
            gap = gap // 4 | 1
            for last in range(gap, self.size):
                at, me = last, self.order[last]
                while at >= gap:
                    other = self.order[at - gap]
                    if by[other] < by[me] or (by[other] == by[me] and other < me):
                        break
                    self.order[at] = other
                    at -= gap
                self.order[at] = me

    def _enlist(self, only: int) -> None:
        self.moving = self.size if only < 0 else 1
        for at in range(self.moving):
            self.movers[at] = at if only < 0 else only

    def _set_out(self, step: float | Array, only: int) -> None:
        if isinstance(step, float):
            length = step
            for me in range(self.size):
                self.step_view[me] = length
        else:
            self.step[:] = step
        self._enlist(only)
        if self.swarming is not None:
            self.swarming.sense(self.position_view, self.movers, self.moving, self.signal)

    def _steer(self, longest_run: int) -> None:
        for me in range(self.size):
            felt = self.cost_view[me] + self.signal[me]
            if felt < self.felt[me] and self.run[me] + 1 < longest_run:
                self.run[me] += 1
            else:
                self.run[me] = 0
                self.tumble(me)
            self.felt[me] = felt

    def _lay(self) -> None:
        self.dish.lay(self.moving)
        if self.dim < self.dish.dim:
            for at in range(self.moving):
                for k in range(self.dish.dim):
                    self.dish.point_view[at, k] = self.context[k]

    def _move(self, swimming: bool) -> None:
        dish, first = self.dish, self.first
        self._lay()
        for at in range(self.moving):
            me = self.movers[at]
            dish.label(at, me, _RUN if swimming or self.run[me] else _TUMBLE, self.number[me])
            length = self.step_view[me]
            for k in range(self.dim):
                x = self.behind[me, k] = self.position_view[me, k]
                x = min(max(x + length * self.heading_view[me, k], self.lower[k]), self.upper[k])
                self.position_view[me, k] = dish.point_view[at, first + k] = x

    def _jump(self, points: memoryview[float], move: int) -> None:
        self._lay()
        for me in range(self.size):
            self.dish.label(me, me, move, self.number[me])
            for k in range(self.dim):
                self.dish.point_view[me, self.first + k] = min(
                    max(points[me, k], self.lower[k]), self.upper[k]
                )

    def _strew(self, probability: float) -> None:
        self.moving = 0
        for me in range(self.size):
            if self.dish.stream.uniform() < probability:
                self.movers[self.moving] = me
                self.moving += 1
        self._lay()
        for at in range(self.moving):
            me = self.movers[at]
            self.dish.label(at, me, _DISPERSAL, self.number[me])
            self.felt[me] = -_INFINITY
            for k in range(self.dim):
                side = self.home_upper[k] - self.home_lower[k]
                self.dish.point_view[at, self.first + k] = (
                    self.home_lower[k] + side * self.dish.stream.uniform()
                )

    def _land(self, if_better: bool) -> None:
        """Take the points on the dish, and their costs."""
        for at in range(self.moving):
            me = self.movers[at]
            if not if_better or self.dish.cost_view[at] < self.cost_view[me]:
                for k in range(self.dim):
                    self.position_view[me, k] = self.dish.point_view[at, self.first + k]
                self._read_cost(me, at)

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
                for k in range(self.dim):
                    self.position_view[me, k] = self.behind[me, k]
                continue
            self.felt[me] = felt
            self._read_cost(me, at)
        self.moving = still

    def _read_cost(self, me: int, at: int) -> None:
        self.cost_view[me], self.number[me] = self.dish.cost_view[at], self.dish.number_view[at]
        if self.cost_view[me] < self.best_cost_view[me]:
            self._note_best(me)

    def _note_best(self, me: int) -> None:
        self.best_cost_view[me], self.best_number[me] = self.cost_view[me], self.number[me]
        for k in range(self.dim):
            self.best_position_view[me, k] = self.position_view[me, k]

    def _clone(self, me: int, source: Colony, parent: int) -> None:
        for k in range(self.dim):
            self.position_view[me, k] = source.position_view[parent, k]
            self.heading_view[me, k] = source.heading_view[parent, k]
        self.cost_view[me], self.number[me] = source.cost_view[parent], source.number[parent]
        self.felt[me], self.run[me] = source.felt[parent], source.run[parent]

    def _add_to_health(self) -> None:
        for me in range(self.size):
            self.health_view[me] += self.felt[me]
