"""The fields in which a trade-off's result differs from that of `minimize`."""

import math
from typing import Any

import numpy as np

from runtumble.common.wording import counted
from runtumble.engine.buffers import Array
from runtumble.engine.space import Space
from runtumble.engine.tally import Tally
from runtumble.engine.tradeoff.front import MOST_DESIGNS, Design, Front
from runtumble.engine.tradeoff.geometry import knee


def answer(tally: Tally, front: Front) -> list[Design]:
    """The front; or if no point was feasible, the least violating one."""
    if len(front) or tally.evaluation is None:
        return front.designs()
    number = 0 if tally.from_prior else int(tally.improvements.records().nfev[-1])
    return [Design(number, tally.row.copy(), tally.evaluation)]


def objectives_of(designs: list[Design], count: int) -> Array:
    return np.array([each.evaluation.objectives for each in designs]).reshape(len(designs), count)


def front_fields(space: Space, designs: list[Design], count: int) -> dict[str, Any]:
    """Those that a callback gets too."""
    rows = np.array([each.row for each in designs]).reshape(len(designs), len(space))
    return {
        "x": list(map(space.present, rows)) if space.names else rows,
        "fun": objectives_of(designs, count),
        "maxcv": max((each.evaluation.maxcv for each in designs), default=math.nan),
    }


def detail_fields(designs: list[Design], front: Front) -> dict[str, Any]:
    evaluations = [each.evaluation for each in designs]
    return {
        "knee": knee(objectives_of(designs, front.count) * front.directions.signs(front.count)),
        "constr": [[*each.inequalities, *each.equalities] for each in evaluations],
        "extras": [dict(each.extras or {}) for each in evaluations],
    }


def front_notes(front: Front) -> list[str]:
    if not len(front):
        return []
    priors = sum(not each.number for each in front.designs())
    notes = [
        f"The front has {counted(len(front), 'design')}" + (f", {priors} of them prior." if priors else ".")
    ]
    if len(front) == 1:
        notes.append("No other that was found is better in any objective.")
    if front.thinned:
        notes.append(f"It outgrew {MOST_DESIGNS} and was thinned, keeping its ends and its spread.")
    return notes
