"""The fields in which a trade-off's result differs from that of `minimize`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from runtumble.common.wording import counted
from runtumble.engine.buffers import Array
from runtumble.engine.space import Space
from runtumble.engine.tally import Tally
from runtumble.engine.tradeoff.front import MOST_DESIGNS, Design, Front
from runtumble.engine.tradeoff.geometry import knee

_MOST_SHOWN = 2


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


def abridged_fields(result: Mapping[str, Any], indent: int) -> dict[str, str]:
    """Text for the fields that have an entry for each design. It is empty where the entries are."""
    texts = {}
    for name in {"x", "fun", "constr", "extras"} & result.keys():
        entries = result[name]
        if isinstance(entries, np.ndarray):
            texts[name] = np.array2string(entries, threshold=60, prefix=" " * indent)
        elif name == "x" and len(entries) <= _MOST_SHOWN:
            texts[name] = str(entries)
        else:
            texts[name] = f"one for each of {counted(len(entries), 'design')}" * any(entries)
    return texts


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
