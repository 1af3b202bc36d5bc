"""Users' values as strict JSON, with no pickles.

What JSON lacks is written as an object with one key that begins with `$`. Anything else is kept as its text.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

_DEEPEST = 32
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_READERS: dict[str, Callable[[Any], Any]] = {
    "$float": float,
    "$complex": lambda parts: complex(*parts),
    "$bytes": bytes.fromhex,
    "$tuple": tuple,
    "$dict": lambda pairs: {_hashable(key): value for key, value in pairs},
    "$array": lambda parts: np.array(parts[2], dtype=parts[0]).reshape(parts[1]),
}


def encode(value: Any, _within: tuple[int, ...] = ()) -> Any:
    if isinstance(value, np.generic):
        value = float(value) if isinstance(value, np.floating) else value.item()
    if value is None or isinstance(value, str) or (isinstance(value, int) and value.bit_length() < 4096):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": str(value)}
    if isinstance(value, bytes):
        return {"$bytes": value.hex()}
    if id(value) in _within or len(_within) > _DEEPEST:
        return "..."
    within = (*_within, id(value))
    if isinstance(value, complex):
        return {"$complex": encode([value.real, value.imag])}
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biufcU" or np.ma.isMaskedArray(value):
            return encode(value.tolist(), within)
        return {"$array": [value.dtype.str, list(value.shape), encode(np.ravel(value).tolist(), within)]}
    if isinstance(value, list | tuple):
        items = [encode(each, within) for each in value]
        return items if isinstance(value, list) else {"$tuple": items}
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encode(each, within) for key, each in value.items()}
        return {"$dict": [[encode(key, within), encode(each, within)] for key, each in value.items()]}
    return describe(value)


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(each) for each in value]
    if not isinstance(value, dict):
        return value
    items = {key: decode(each) for key, each in value.items()}
    tag = next(iter(items), None)
    return _READERS[tag](items[tag]) if tag in _READERS else items


def describe(value: object) -> str:
    """Text for an object that is the same in every process."""
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(map(describe, value))) + "}"
    try:
        return _ADDRESS.sub("", repr(value))
    except Exception:
        return f"<{type(value).__name__}>"


def _hashable(key: Any) -> Any:
    try:
        hash(key)
    except TypeError:
        return str(key)
    return key
