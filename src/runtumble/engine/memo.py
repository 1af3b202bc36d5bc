"""Answers for points that were evaluated before, so that none is paid for twice."""

import hashlib
from collections import OrderedDict
from dataclasses import replace

from runtumble.engine.block import Block
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation

# About 100 MB when full; the points used longest ago are then forgotten.
_MOST_POINTS, _MOST_RESIDUALS = 250_000, 10_000_000
_DIGEST_BYTES = 16


class Memo:
    """The points that have been evaluated, and those that are being. Its length counts both."""

    def __init__(self) -> None:
        self._known: OrderedDict[bytes, tuple[float, int, Evaluation | None]] = OrderedDict()
        # For each point under evaluation, the places where it has been proposed again.
        self._pending: dict[bytes, list[tuple[Block, int]]] = {}
        self._capacity = _MOST_POINTS

    def __len__(self) -> int:
        return len(self._known) + len(self._pending)

    def remember(self, row: Array, cost: float, number: int, evaluation: Evaluation | None) -> None:
        self._keep(_key(row), (cost, number, evaluation))

    def sift(self, block: Block) -> list[int]:
        """Leave in `block.fresh` only what is new. Fill in the points that are known, and return those."""
        fresh, answered = [], []
        for index in block.fresh:
            key = _key(block.rows[index])
            if (answer := self._known.get(key)) is not None:
                self._known.move_to_end(key)
                block.fill(index, *answer)
                answered.append(index)
            elif key in self._pending:
                self._pending[key].append((block, index))
            else:
                self._pending[key] = []
                fresh.append(index)
        block.fresh = fresh
        return answered

    def move(self, old: Array, new: Array) -> None:
        """A point under evaluation has been replaced by another."""
        followers = self._pending.pop(_key(old), [])
        self._pending.setdefault(_key(new), []).extend(followers)

    def learn(self, block: Block, index: int) -> list[tuple[Block, int]]:
        """Remember a point that has been filled in. Fill in those that waited for it, and return them."""
        key = _key(block.rows[index])
        answer = block.cost.item(index), block.numbers[index], block.evaluations[index]
        self._keep(key, answer)
        followers = self._pending.pop(key, [])
        for other, at in followers:
            other.fill(at, *answer)
        return followers

    def _keep(self, key: bytes, answer: tuple[float, int, Evaluation | None]) -> None:
        cost, number, evaluation = answer
        # No strategy reads the extras, and they may hold large arrays.
        if evaluation is not None and evaluation.extras:
            evaluation = replace(evaluation, extras=None)
        self._known[key] = cost, number, evaluation
        if evaluation is not None and evaluation.residuals is not None:
            self._capacity = min(_MOST_POINTS, _MOST_RESIDUALS // len(evaluation.residuals))
        if len(self._known) > self._capacity:
            self._known.popitem(last=False)


def _key(row: Array) -> bytes:
    # Adding 0 turns -0.0 into 0.0.
    return hashlib.blake2b((row + 0.0).data, digest_size=_DIGEST_BYTES).digest()
