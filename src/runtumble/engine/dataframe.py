"""A result's history as a pandas data frame."""

import importlib
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from runtumble.engine.space import Space

#: By `nfev`: an evaluation's scalar extras, inequalities and equalities.
Outputs: TypeAlias = dict[int, tuple[dict[str, Any], Sequence[float], Sequence[float]]]


def history_frame(
    history: Any, space: Space, outputs: Outputs, on_front: Sequence[bool] | None = None
) -> Any:
    try:
        pandas = importlib.import_module("pandas")
    except ModuleNotFoundError as error:
        message = "to_dataframe needs pandas. Run: pip install pandas. Or use result.history, a NumPy array."
        raise ImportError(message, name="pandas") from error
    x, rows = history["x"], [outputs.get(number, ({}, (), ())) for number in history["nfev"].tolist()]
    users = {label: x[label] if space.names else x[:, k] for k, label in enumerate(space.labels)}
    for name in dict.fromkeys(name for row in rows for name in row[0]):
        users[f"extras.{name}" if name in space.labels else name] = [row[0].get(name, np.nan) for row in rows]
    if on_front is None:
        ours = {"fun": history["fun"]}
    else:
        ours = {f"fun {k + 1}": each for k, each in enumerate(history["fun"].T)} | {"on_front": on_front}
    ours["maxcv"] = history["maxcv"]
    for kind, levels in (("constraint", [row[1] for row in rows]), ("equality", [row[2] for row in rows])):
        for k in range(max(map(len, levels), default=0)):
            ours[f"{kind} {k + 1}"] = [each[k] if k < len(each) else np.nan for each in levels]
    ours |= {name: history[name] for name in ("bacterium", "move", "origin")}

    def renamed(columns: dict[str, Any]) -> dict[str, Any]:
        return {f"history.{name}" if name in users else name: each for name, each in columns.items()}

    return pandas.DataFrame(
        renamed({"nfev": np.maximum(history["nfev"], 0)}) | users | renamed(ours)
    ).infer_objects()
