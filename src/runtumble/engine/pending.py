"""Points as the loop holds them: those that lack an evaluation, and those that came with one."""

from typing import NamedTuple

from runtumble.engine.block import Block
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation


class Pending(NamedTuple):
    """`row` is the point at index `at` of `block`. One that the strategy did not propose has no block.

    `measures` is whether a noisy run's referee proposed it, and `position` counts, from 1, the points of
    that kind which have needed evaluating.
    """

    row: Array
    block: Block | None = None
    at: int = 0
    measures: bool = False
    position: int = 0

    @property
    def labels(self) -> list[int]:
        return [0, 0, 0] if self.block is None else list(self.block.labels[self.at].tolist())


class Prior(NamedTuple):
    """An earlier evaluation, in today's variables. `inside` is whether today's run could make it too."""

    row: Array
    evaluation: Evaluation
    inside: bool


class Start(NamedTuple):
    """What a run is measured against: its best prior point, or else its first that gave a value."""

    row: Array
    evaluation: Evaluation
    is_prior: bool
