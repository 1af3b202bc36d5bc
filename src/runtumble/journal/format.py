"""The rows of a journal. Every later release must read them, so a change here needs a new format."""

import json
import math
import struct
import zlib
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.fitting.uncertainty import Uncertainty
from runtumble.engine.outcome import Evaluation
from runtumble.engine.result import Estimate
from runtumble.journal import values

_CHECKED_NUMBERS = struct.Struct("<7q?3d")
_CHECKED_ADDITIONS = struct.Struct("<5q")
_CHECKED_TRIAL = struct.Struct("<4qd")
_FIT_ARRAYS = ("residuals", "jac", "cov", "rival")

#: The method's own points, or those with which a noisy run measures its finalists and a fit its Jacobian.
Kind: TypeAlias = Literal["search", "measure"]


class Series(NamedTuple):
    """Points that follow from one seed. A search that began from an earlier one's best has a `start`.

    `workers` is what the method was told, and None in format 1. It began after `stored` evaluations.
    """

    id: int
    kind: Kind
    start: bytes | None
    asynchronous: bool
    workers: int | None
    stored: int


class TrialOut(NamedTuple):
    """A point that the user has been given and has not told. `asked` is Unix time."""

    number: int
    series: int
    position: int
    proposed: int
    point: bytes
    asked: float

    @property
    def checksum(self) -> int:
        return zlib.crc32(_CHECKED_TRIAL.pack(*self[:4], self.asked) + self.point)


class Place(NamedTuple):
    """Where an evaluation stands in the run, and how its point was reached. The user's own has position 0."""

    number: int
    series: int
    position: int
    batch: int
    bacterium: int
    move: int
    origin: int


class Entry(NamedTuple):
    """One stored evaluation. `seconds` is None if it is not known, and `finished` is Unix time.

    It was the `rank`th to arrive, when the method had `proposed` so many points (None in format 1).
    A prior point may lie `outside` the domain.
    """

    place: Place
    point: bytes
    evaluation: Evaluation
    seconds: float | None
    finished: float
    rank: int
    proposed: int | None
    outside: bool = False

    @property
    def row(self) -> Array:
        return row_of(self.point)

    @property
    def status(self) -> str:
        if self.outside:
            return "outside"
        if self.evaluation.fault is not None:
            return "failed"
        return "infeasible" if self.evaluation.violation > 0 else "ok"


def point_of(row: Array) -> bytes:
    return row.astype("<f8", copy=False).tobytes()


def row_of(point: bytes) -> Array:
    return np.frombuffer(point, dtype="<f8").astype(np.float64)


def to_json(content: Any) -> str:
    return json.dumps(values.encode(content), allow_nan=False)


def from_json(text: str) -> Any:
    return values.decode(json.loads(text))


def seal(content: dict[str, Any]) -> str:
    """A JSON object whose first key is a checksum of the text that follows it."""
    rest = f", {to_json(content)[1:]}"
    return f'{{"checksum": "{zlib.crc32(rest.encode()):08x}"{rest}'


def unseal(text: str) -> dict[str, Any]:
    content = dict(from_json(text))
    if content.pop("checksum", None) != f"{zlib.crc32(text[text.index(',') :].encode()):08x}":
        raise ValueError("its description of the run fails its checksum")
    return content


def describe_estimate(estimate: Estimate) -> dict[str, Any]:
    mean, fit = estimate.mean, {}
    if estimate.uncertainty is not None:
        fit = {"residuals": mean.residuals, **vars(estimate.uncertainty)}
    return {
        "point": estimate.row.tolist(),
        "value": mean.value,
        "inequalities": list(mean.inequalities),
        "equalities": list(mean.equalities),
        "extras": mean.extras,
        "stderr": estimate.stderr,
        "samples": estimate.samples,
        # A Jacobian can have millions of entries.
        "fit": {
            name: point_of(each) if name in _FIT_ARRAYS and each is not None else each
            for name, each in fit.items()
        },
    }


def estimate_of(ending: dict[str, Any]) -> Estimate | None:
    if (saved := ending["estimate"]) is None:
        return None
    row = np.array(saved["point"])
    fit: dict[str, Any] = {
        name: row_of(each) if isinstance(each, bytes) else each for name, each in saved.get("fit", {}).items()
    }
    fit.update({name: fit[name].reshape(-1, len(row)) for name in fit.keys() & {"jac", "cov"}})
    levels = tuple(saved["inequalities"]), tuple(saved["equalities"])
    mean = Evaluation(saved["value"], *levels, saved["extras"], residuals=fit.pop("residuals", None))
    return Estimate(row, mean, saved["stderr"], saved["samples"], Uncertainty(**fit) if fit else None)


def to_columns(entry: Entry) -> tuple[Any, ...]:
    evaluation = entry.evaluation
    columns = (
        *entry.place,
        entry.point,
        None if math.isnan(evaluation.value) else evaluation.value,
        _pack(evaluation.inequalities),
        _pack(evaluation.equalities),
        to_json(evaluation.extras) if evaluation.extras else None,
        # Text that came from undecodable bytes cannot be stored as it is.
        evaluation.error and evaluation.error.encode(errors="backslashreplace").decode(),
        entry.status,
        entry.seconds,
        entry.finished,
    )
    details = {
        "layout": evaluation.layout and list(map(list, evaluation.layout)),
        "missed_by": evaluation.missed_by,
    }
    details = {name: each for name, each in details.items() if each not in ((), None)}
    residuals = None if evaluation.residuals is None else point_of(evaluation.residuals)
    objectives = _pack(evaluation.objectives) or None
    additions = entry.rank, entry.proposed, objectives, residuals, to_json(details) if details else None
    return (*columns, checksum((*columns, None, *additions)), *additions)


def from_columns(columns: Sequence[Any]) -> Entry:
    point, value, inequalities, equalities, extras, error, status, seconds, finished = columns[7:16]
    rank, proposed, objectives, residuals, details = columns[17:]
    details = from_json(details) if details else {}
    evaluation = Evaluation(
        math.nan if value is None else value,
        _unpack(inequalities),
        _unpack(equalities),
        extras and from_json(extras),
        error,
        tuple(map(tuple, details.get("layout", ()))),
        details.get("missed_by"),
        residuals=None if residuals is None else row_of(residuals),
        objectives=_unpack(objectives),
    )
    return Entry(
        Place._make(columns[:7]), point, evaluation, seconds, finished, rank, proposed, status == "outside"
    )


def is_intact(columns: Sequence[Any]) -> bool:
    try:
        return bool(checksum(columns) == columns[16])
    except (TypeError, AttributeError, ValueError, struct.error):
        return False


def checksum(columns: Sequence[Any]) -> int:
    """SQLite notices damage to its structure, but not to what it holds."""
    point, value, inequalities, equalities, extras, error, status, seconds, finished = columns[7:16]
    numbers = _CHECKED_NUMBERS.pack(*columns[:7], value is None, value or 0.0, seconds or 0.0, finished)
    text = (extras or "") + (error or "") + status
    as_in_format_1 = zlib.crc32(numbers + point + inequalities + equalities + text.encode())
    if columns[17:] == (columns[0], None, None, None, None):
        return as_in_format_1
    rank, proposed, objectives, residuals, details = columns[17:]
    parts = objectives or b"", residuals or b"", (details or "").encode()
    return zlib.crc32(
        _CHECKED_ADDITIONS.pack(rank, proposed, *map(len, parts)) + b"".join(parts), as_in_format_1
    )


def _pack(numbers: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(numbers)}d", *numbers)


def _unpack(packed: bytes) -> tuple[float, ...]:
    return struct.unpack(f"<{len(packed) // 8}d", packed) if packed else ()
