"""Answers for points that were evaluated before, so that integers and choices are never paid for twice."""

import hashlib
from collections import OrderedDict

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Dish
from runtumble.engine.outcome import Evaluation

# About 100 MB when full; the points used longest ago are then forgotten.
_MOST_POINTS = 250_000
_DIGEST_BYTES = 16


class Memo:
    """`repeats` counts the points answered since the last one that needed evaluating."""

    def __init__(self) -> None:
        self._known: OrderedDict[bytes, tuple[float, float, int, Evaluation | None]] = OrderedDict()
        self._keys: list[bytes] = []
        self._fresh: dict[bytes, int] = {}
        self.repeats = 0

    def __len__(self) -> int:
        return len(self._known)

    def remember(self, row: Array, cost: float, value: float, number: int, evaluation: Evaluation) -> None:
        self._known[_key(row)] = cost, value, number, evaluation

    def sift(self, rows: Array) -> list[int]:
        """The places in the batch of the rows that need evaluating."""
        self._keys = list(map(_key, rows))
        self._fresh = {}
        for index, key in enumerate(self._keys):
            if key not in self._known:
                self._fresh.setdefault(key, index)
        self.repeats = 0 if self._fresh else self.repeats + len(rows)
        return list(self._fresh.values())

    def complete(self, dish: Dish) -> None:
        """Learn the fresh points' costs from the dish, and fill in the others."""
        for key, at in self._fresh.items():
            self._known[key] = (
                dish.costs.item(at),
                dish.values.item(at),
                dish.numbers.item(at),
                dish.evaluations[at],
            )
        for at, key in enumerate(self._keys):
            dish.costs[at], dish.values[at], dish.numbers[at], dish.evaluations[at] = self._known[key]
            self._known.move_to_end(key)
        while len(self._known) > _MOST_POINTS:
            self._known.popitem(last=False)


def _key(row: Array) -> bytes:
    # Adding 0 turns -0.0 into 0.0.
    return hashlib.blake2b((row + 0.0).data, digest_size=_DIGEST_BYTES).digest()
