"""Dask futures among a function's arguments, which stand for data on the cluster."""

import copy
import dataclasses
from functools import partial
from typing import Any


def with_futures_resolved(value: Any) -> Any:
    """`value` with its futures' results in their places. Whatever holds none is the very same object.

    The data then travels with the function, so that it outlives a worker and reaches a child process.
    """
    from distributed import Future

    seen: dict[int, Any] = {}

    def resolve(part: Any) -> Any:
        if id(part) not in seen:
            # Entered first, since a container may hold itself.
            seen[id(part)] = part
            seen[id(part)] = part.result() if isinstance(part, Future) else rebuild(part)
        return seen[id(part)]

    def rebuild(whole: Any) -> Any:
        changed = {key: new for key, old in _parts(whole).items() if (new := resolve(old)) is not old}
        return _with_parts(whole, changed) if changed else whole

    return resolve(value)


def _parts(whole: Any) -> dict[Any, Any]:
    if isinstance(whole, dict):
        return whole
    if isinstance(whole, list | tuple | set):
        return dict(enumerate(whole))
    if isinstance(whole, partial):
        return {"func": whole.func, "args": whole.args, "keywords": whole.keywords}
    if dataclasses.is_dataclass(whole) and not isinstance(whole, type):
        return {field.name: getattr(whole, field.name, None) for field in dataclasses.fields(whole)}
    return {}


def _with_parts(whole: Any, changed: dict[Any, Any]) -> Any:
    parts = _parts(whole) | changed
    if isinstance(whole, list | tuple | set):
        return getattr(whole, "_make", type(whole))(parts.values())
    if isinstance(whole, partial):
        return partial(parts["func"], *parts["args"], **parts["keywords"])
    rebuilt = copy.copy(whole)
    for key, part in changed.items():
        if isinstance(rebuilt, dict):
            rebuilt[key] = part
        else:
            object.__setattr__(rebuilt, key, part)
    return rebuilt
