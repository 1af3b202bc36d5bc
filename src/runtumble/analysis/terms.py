"""A run's problem in the user's own words and units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.journal.record import Record


@dataclass(frozen=True)
class Limit:
    text: str
    is_equality: bool
    unit: str = ""


class Terms:
    def __init__(self, record: Record) -> None:
        source, (inequalities, equalities) = record.sittings[-1].source, record.shape
        self.space, self.objective_unit = record.plan.space, ""
        words = [*source.get("inequalities", ()), *source.get("equalities", ())]
        if len(words) != inequalities + equalities:
            counts = {"inequality": inequalities, "equality": equalities}
            words = [f"{kind} {k + 1}" for kind, count in counts.items() for k in range(count)]
        self.limits = [Limit(text, k >= inequalities) for k, text in enumerate(words)]

    def unit(self, name: str) -> str:
        return ""

    def met(self, levels: Array) -> NDArray[np.bool_]:
        equal = [each.is_equality for each in self.limits]
        return np.where(equal, np.abs(levels) <= EQUALITY_TOLERANCE, levels <= 0)
