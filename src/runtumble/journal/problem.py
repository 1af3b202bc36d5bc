"""The description of a problem that a journal keeps, and how two descriptions differ."""

import dataclasses
import inspect
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from runtumble.engine.checks import brief
from runtumble.engine.constraints import Constraint
from runtumble.engine.declared import declared_by
from runtumble.engine.outcome import Shape
from runtumble.engine.plan import Plan
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice, Integer, Preferred, Real, Variable, are_numbers
from runtumble.journal import values
from runtumble.journal.format import from_json, to_json

Description: TypeAlias = dict[str, Any]

_MOST_DIFFERENCES = 5


def describe(plan: Plan, fun: object) -> Description:
    """What makes this run's evaluations fit it, in the form in which it is read back from the file."""
    fields = dataclasses.fields(plan.method)
    options = {field.name: getattr(plan.method, field.name) for field in fields}
    description = {
        "names": plan.space.names and list(plan.space.names),
        "variables": list(map(_describe_variable, plan.space.variables)),
        "x0": None if plan.x0 is None else plan.x0.tolist(),
        "maximize": plan.maximize,
        "noisy": plan.noisy,
        "constraints": list(map(_describe_constraint, plan.constraints)),
        "identity": dict(declared_by(fun).identity),
        "method": plan.method.name,
        "options": options,
        "chosen": [field.name for field in fields if not _same(options[field.name], field.default)],
        "seed": plan.seed,
        "workers": plan.workers,
    }
    return dict(from_json(to_json(description)))


def describe_function(fun: Any, args: tuple[Any, ...]) -> dict[str, Any]:
    """Who evaluates in this sitting. A change here may be a mended bug, so it is no ground for a refusal."""
    try:
        code = inspect.getsource(fun)
    except (OSError, TypeError):
        code = ""
    name = None if fun is None else getattr(fun, "__qualname__", type(fun).__qualname__)
    return {
        "function": name,
        "fingerprint": zlib.crc32(to_json([code, *map(_digest, (fun, *args))]).encode()),
        "source": dict(declared_by(fun).source),
    }


def _digest(value: object) -> int | str:
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
    return zlib.crc32(np.asarray(value).tobytes()) if is_numeric else values.describe(value)


def _describe_variable(variable: Variable) -> dict[str, Any]:
    if isinstance(variable, Choice):
        order = {} if variable.ordered == are_numbers(variable.choices) else {"ordered": variable.ordered}
        return {"kind": "choice", "choices": list(variable.choices), **order}
    kind = "integer" if isinstance(variable, Integer) else "real"
    # Keys that release 0.1.0 lacked are written only where they apply, so that its journals still match.
    levels = {key: value for key in ("step", "series") if (value := getattr(variable, key, None))}
    return {"kind": kind, "low": variable.low, "high": variable.high, "log": variable.log, **levels}


def _describe_constraint(constraint: Constraint) -> dict[str, Any]:
    matrix = constraint.matrix.toarray() if hasattr(constraint.matrix, "toarray") else constraint.matrix
    return {
        "lower": constraint.lower.tolist(),
        "upper": constraint.upper.tolist(),
        "matrix": None if matrix is None else zlib.crc32((np.asarray(matrix) + 0.0).astype("<f8").tobytes()),
    }


def layout_of(description: Description) -> tuple[Shape, ...]:
    """How many levels each constraint gives, if a function with one pair of limits has one value."""
    limits = [
        Constraint(np.array(each["lower"]), np.array(each["upper"])) for each in description["constraints"]
    ]
    masks = [each.kept_levels(each.size) for each in limits]
    return tuple((len(inequalities), len(equalities)) for inequalities, equalities in masks)


def space_of(description: Description) -> Space:
    names = description["names"]
    return Space(tuple(map(_variable, description["variables"])), names and tuple(names))


def _variable(described: dict[str, Any]) -> Variable:
    if described["kind"] == "choice":
        return Choice(described["choices"], ordered=described.get("ordered"))
    if "series" in described:
        return Preferred(described["low"], described["high"], described["series"])
    kind = Integer if described["kind"] == "integer" else Real
    return kind(described["low"], described["high"], log=described["log"], step=described.get("step"))


def check_same(path: Path, stored: Description, given: Description, seed_given: bool) -> None:
    """Refuse a journal whose evaluations are not this run's, and say what differs."""
    found = [
        f"{what} is {brief(there, 100)} there and {brief(here, 100)} here"
        for what, there, here in _comparisons(stored, given, seed_given)
        if not _same(there, here)
    ]
    parts = stored["identity"].keys() | given["identity"].keys()
    changed = [part for part in parts if stored["identity"].get(part) != given["identity"].get(part)]
    found += [f"{part} has changed" for part in sorted(changed)]
    if len(found) > _MOST_DIFFERENCES:
        found[_MOST_DIFFERENCES:] = [f"and {len(found) - _MOST_DIFFERENCES} more"]
    if found:
        raise ValueError(
            f"The journal {path} belongs to another problem: {'; '.join(found)}. "
            "Undo the change to continue that run. To start anew, choose another journal or delete this one."
        )


def _comparisons(stored: Description, given: Description, seed_given: bool) -> Iterator[tuple[str, Any, Any]]:
    old, new = space_of(stored), space_of(given)
    if len(old) != len(new):
        yield "the number of variables", len(old), len(new)
    elif old.names != new.names:
        yield "the list of variables", list(old.labels), list(new.labels)
    else:
        for label, there, here in zip(old.labels, old.variables, new.variables, strict=True):
            yield f"variable {label}", there, here
        yield "the start point", stored["x0"], given["x0"]
    for name in ("maximize", "noisy", "method"):
        yield name, stored[name], given[name]
    yield "the list of constraints", stored["constraints"], given["constraints"]
    if stored["method"] == given["method"]:
        # An option that nobody chose may have another default in another release, or not exist there.
        for name in sorted({*stored["chosen"], *given["chosen"]}):
            yield f"the option {name}", stored["options"].get(name), given["options"].get(name)
    if seed_given:
        yield "the seed", stored["seed"], given["seed"]


def _same(one: object, other: object) -> bool:
    one, other = (_describe_variable(each) if isinstance(each, Variable) else each for each in (one, other))
    return bool(json.loads(to_json(one)) == json.loads(to_json(other)))
