"""The description of a problem that a journal keeps."""

import dataclasses
import inspect
import json
import zlib
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from runtumble.engine.constraints import Constraint
from runtumble.engine.declared import declared_by
from runtumble.engine.outcome import Shape
from runtumble.engine.plan import Plan
from runtumble.engine.space import Space
from runtumble.engine.tradeoff.directions import Directions
from runtumble.engine.variables import Choice, Integer, Preferred, Real, Variable, are_numbers
from runtumble.journal import values
from runtumble.journal.format import from_json, to_json

Description: TypeAlias = dict[str, Any]


def describe(plan: Plan, fun: object) -> Description:
    """What makes this run's evaluations fit it, in the form in which it is read back from the file."""
    fields = dataclasses.fields(plan.method)
    options = {field.name: getattr(plan.method, field.name) for field in fields}
    description = {
        "names": plan.space.names and list(plan.space.names),
        "variables": list(map(describe_variable, plan.space.variables)),
        "x0": None if plan.x0 is None else plan.x0.tolist(),
        "maximize": list(plan.directions.maximize) if plan.directions else plan.maximize,
        "noisy": plan.noisy,
        "constraints": list(map(_describe_constraint, plan.constraints)),
        "identity": dict(declared_by(fun).identity),
        "method": plan.method.name,
        "options": options,
        "chosen": [field.name for field in fields if not is_same(options[field.name], field.default)],
        "seed": plan.seed,
        "workers": plan.workers,
    }
    if plan.loss is not None:
        description.update(loss=plan.loss.name, f_scale=plan.loss.f_scale)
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


def describe_variable(variable: Variable) -> dict[str, Any]:
    when = {"when": variable.when} if variable.when else {}
    if isinstance(variable, Choice):
        order = {} if variable.ordered == are_numbers(variable.choices) else {"ordered": variable.ordered}
        return {"kind": "choice", "choices": list(variable.choices), **order, **when}
    kind = "integer" if isinstance(variable, Integer) else "real"
    # Keys that release 0.1.0 lacked are written only where they apply, so that its journals still match.
    levels = {key: value for key in ("step", "series") if (value := getattr(variable, key, None))}
    return {"kind": kind, "low": variable.low, "high": variable.high, "log": variable.log, **levels, **when}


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


def directions_of(description: Description, names: Sequence[str] = ()) -> Directions | None:
    flags = description["maximize"]
    return Directions(tuple(flags), tuple(names)) if isinstance(flags, list) else None


def space_of(description: Description) -> Space:
    names = description["names"]
    return Space(tuple(map(_variable, description["variables"])), names and tuple(names))


def _variable(described: dict[str, Any]) -> Variable:
    when = described.get("when")
    if described["kind"] == "choice":
        return Choice(described["choices"], ordered=described.get("ordered"), when=when)
    if "series" in described:
        return Preferred(described["low"], described["high"], described["series"], when)
    kind = Integer if described["kind"] == "integer" else Real
    return kind(
        described["low"], described["high"], log=described["log"], step=described.get("step"), when=when
    )


def is_same(one: object, other: object) -> bool:
    one, other = (describe_variable(each) if isinstance(each, Variable) else each for each in (one, other))
    return bool(json.loads(to_json(one)) == json.loads(to_json(other)))
