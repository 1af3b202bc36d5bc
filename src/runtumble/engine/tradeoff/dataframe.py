"""A trade-off's history as a data frame that has the whole front."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from runtumble.engine.buffers import floats
from runtumble.engine.dataframe import Outputs, history_frame
from runtumble.engine.history import History
from runtumble.engine.space import Space
from runtumble.engine.tradeoff.front import Design


def front_frame(history: Any, space: Space, outputs: Outputs, designs: Sequence[Design]) -> Any:
    """The history lacks the designs that are prior points, and those that it dropped when it was thinned."""
    front = History(space, False, True)
    for place, (number, row, evaluation) in enumerate(designs):
        if not evaluation.violation:
            # Outputs are kept by number, so each prior point needs its own. The frame shows it as 0.
            front.add(number or place - len(designs), evaluation.value, 0.0, floats(row))
            front.note(number or place - len(designs), evaluation)
    records, on_front = front.records(), np.zeros(len(history), dtype=bool)
    lacking = {key: index for index, key in enumerate(_keys(records))}
    for index, key in enumerate(_keys(history)):
        on_front[index] = lacking.pop(key, None) is not None
    if lacking:
        # With no evaluation of its own, the history does not know how many objectives there are.
        own = history if history.dtype == records.dtype else _failures_like(history, records)
        history = np.concatenate([own, records[list(lacking.values())]])
        order = np.argsort(history["nfev"], kind="stable")
        history, on_front = history[order], np.append(on_front, [True] * len(lacking))[order]
    return history_frame(history, space, front.outputs | outputs, on_front.tolist())


def _keys(records: Any) -> list[str]:
    return list(map(repr, zip(records["x"].tolist(), records["fun"].tolist(), strict=True)))


def _failures_like(history: Any, records: Any) -> Any:
    widened = np.empty(len(history), dtype=records.dtype)
    for name in records.dtype.names:
        widened[name] = np.nan if name == "fun" else history[name]
    return widened
