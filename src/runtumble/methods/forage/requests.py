"""How a search asks for evaluations and gets their results.

A search is a generator. It yields a `Request` to have points evaluated, or None to say that it has no use
for a worker now. It is resumed when its turn comes again, whether or not the results have arrived.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.engine.observations import Observations

if TYPE_CHECKING:
    from runtumble.methods.forage.views import View

T = TypeVar("T")
Returns: TypeAlias = Generator["Request | None", None, T]
Steps: TypeAlias = Returns[None]


@dataclass(slots=True)
class Workers:
    """How many points are evaluated at once, and how many of those places are `free` at this turn."""

    count: int = 1
    free: int = 1


#: The note that a request was submitted with, some of its rows, and their results.
Arrival: TypeAlias = tuple[Any, slice, Observations]


class Request:
    """Points in a view's coordinates. `missing` counts those whose results have not arrived."""

    def __init__(self, pipeline: Pipeline, points: Array, move: Move, note: Any) -> None:
        self.pipeline, self.points, self.move, self.note = pipeline, points, move, note
        self.missing = len(points)
        self.received: list[slice] = []

    def receive(self, start: int, seen: Observations) -> None:
        """Take the results from row `start` on, as the engine gives them."""
        pipeline, count = self.pipeline, len(seen.cost)
        rows = slice(start, start + count)
        pipeline.arrivals.append((self.note, rows, pipeline.view.observe(seen)))
        pipeline.out -= count
        self.missing -= count
        self.received.append(rows)
        if not self.missing:
            pipeline.requests.remove(self)


class Pipeline:
    """One search's requests, for a search that goes on while `out` of its points are being evaluated."""

    def __init__(self, view: View) -> None:
        self.view, self.out = view, 0
        self.requests: list[Request] = []
        self.arrivals: list[Arrival] = []

    def submit(self, points: Array, move: Move, note: Any = None, *, canonical: bool = False) -> Request:
        """A request to yield. The points must lie in the box, and must not be changed afterwards."""
        request = Request(self, points if canonical else self.view.canonical(points), move, note)
        self.requests.append(request)
        self.out += request.missing
        return request

    def collect(self) -> list[Arrival]:
        """The results that have arrived since the last call."""
        arrivals, self.arrivals = self.arrivals, []
        return arrivals

    def pending(self) -> Array:
        """The points that are out."""
        blocks = [np.empty((0, self.view.dim))]
        for request in self.requests:
            is_out = np.ones(len(request.points), dtype=bool)
            for rows in request.received:
                is_out[rows] = False
            blocks.append(request.points[is_out])
        return np.vstack(blocks)


def evaluate(view: View, points: Array, move: Move = Move.PROBE) -> Returns[Observations]:
    """Wait for the results of all these points: ``seen = yield from evaluate(view, points)``."""
    pipeline = Pipeline(view)
    yield pipeline.submit(points, move)
    while pipeline.out:
        yield None
    pipeline.arrivals.sort(key=lambda each: each[1].start)
    return Observations.join([seen for _, _, seen in pipeline.arrivals])
