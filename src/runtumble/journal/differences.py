"""How a journal's problem differs from today's, in the terms in which the user wrote it."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from runtumble.common.wording import shown
from runtumble.engine.checks import brief
from runtumble.engine.declared import Declared
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice, Variable
from runtumble.journal.format import to_json
from runtumble.journal.problem import Description, describe_variable, directions_of, is_same, space_of

_MOST_DIFFERENCES = 5
_LONGEST = 100
_FILE_KEYS = {"low": "min", "high": "max"}


class OtherProblemError(ValueError):
    """`refusal` is the message without its advice, and `identity` is the journal's."""

    def __init__(self, refusal: str, identity: dict[str, str]) -> None:
        super().__init__(refusal, identity)
        self.refusal, self.identity = refusal, identity

    def __str__(self) -> str:
        return (
            f"{self.refusal} Undo the change to continue that run. To start anew, choose another journal or "
            "delete this one. If its values still hold, a new run can take it as its prior."
        )


def check_same(path: Path, stored: Description, given: Description, seed_given: bool, fun: Declared) -> None:
    """Refuse a journal whose evaluations are not this run's, and say what differs."""
    is_file = "objective" in stored["identity"] and "objective" in given["identity"]
    found = list(_in_a_file(stored, given) if is_file else _in_a_call(stored, given))
    found += [_both(*each) for each in _settings(stored, given, seed_given) if not is_same(*each[1:])]
    found += fun.changes_from(stored["identity"])
    # A file's rules are among its formulas, and their coefficients follow from its variables.
    if not is_file and not is_same(stored["constraints"], given["constraints"]):
        found.append(_both("the list of constraints", stored["constraints"], given["constraints"]))
    if len(found) > _MOST_DIFFERENCES:
        found[_MOST_DIFFERENCES:] = [f"and {len(found) - _MOST_DIFFERENCES} more"]
    if found:
        refusal = f"The journal {path} belongs to another problem: {'; '.join(found)}."
        raise OtherProblemError(refusal, stored["identity"])


def _both(what: str, there: object, here: object) -> str:
    return f"{what} is {brief(there, _LONGEST)} there and {brief(here, _LONGEST)} here"


def _settings(stored: Description, given: Description, seed_given: bool) -> Iterator[tuple[str, Any, Any]]:
    for name in ("noisy", "method", "loss", "f_scale"):
        yield name, stored.get(name), given.get(name)
    if stored["method"] == given["method"]:
        # An option that nobody chose may have another default in another release, or not exist there.
        for name in sorted({*stored["chosen"], *given["chosen"]}):
            yield f"the option {name}", stored["options"].get(name), given["options"].get(name)
    if seed_given:
        yield "the seed", stored["seed"], given["seed"]


def _in_a_call(stored: Description, given: Description) -> Iterator[str]:
    old, new = space_of(stored), space_of(given)
    pairs: list[tuple[str, Any, Any]]
    if len(old) != len(new):
        pairs = [("the number of variables", len(old), len(new))]
    elif old.names != new.names:
        pairs = [("the list of variables", list(old.labels), list(new.labels))]
    else:
        labels = (f"variable {label}" for label in old.labels)
        pairs = list(zip(labels, old.variables, new.variables, strict=True))
        pairs.append(("the start point", stored["x0"], given["x0"]))
    then, now = directions_of(stored), directions_of(given)
    if then is None and now is None:
        pairs.append(("maximize", stored["maximize"], given["maximize"]))
    elif then is None or now is None:
        there, here = ("one objective" if each is None else "a trade-off" for each in (then, now))
        pairs.append(("the goal", there, here))
    else:
        count = max(then.count, now.count, 1)
        pairs.append(("maximize", list(then.flags(count)), list(now.flags(count))))
    return (_both(*each) for each in pairs if not is_same(*each[1:]))


def _in_a_file(stored: Description, given: Description) -> Iterator[str]:
    spaces = space_of(stored), space_of(given)
    old, new = (dict(zip(each.labels, each.variables, strict=True)) for each in spaces)
    found = [f"the variable {name} is gone" for name in old if name not in new]
    found += [f"the variable {name} is new" for name in new if name not in old]
    if not found and list(old) != list(new):
        found.append("the variables are in another order")
    for name in (each for each in new if each in old):
        found += _changed_keys(name, _keys(old[name]), _keys(new[name]))
    if not found:
        # With no start of its own a variable starts in the middle, which follows its range.
        there, here = map(_starts, spaces, (stored["x0"], given["x0"]))
        for name in new:
            found += _changed_keys(name, there.get(name, {}), here.get(name, {}))
    yield from found
    senses = (np.ravel(each["maximize"]) for each in (stored, given))
    then, now = (["maximize" if flag else "minimize" for flag in each] for each in senses)
    # Another number of objectives shows among the formulas.
    if then != now and len(then) == len(now):
        yield f"the objective has {', '.join(then)} there and {', '.join(now)} here"


def _starts(space: Space, x0: list[float] | None) -> dict[str, dict[str, Any]]:
    return {} if x0 is None else {name: {"start": at} for name, at in space.by_name(np.array(x0)).items()}


def _keys(variable: Variable) -> dict[str, Any]:
    """A variable as a problem file has it."""
    if variable.low == variable.high and not (isinstance(variable, Choice) or variable.when):
        return {"": float(variable.low)}
    described = describe_variable(variable)
    keys = {_FILE_KEYS.get(key, key): each for key, each in described.items()}
    keys["integer"] = keys.pop("kind") == "integer"
    if "series" in keys:
        del keys["log"]
    return {
        key: each
        for key, each in keys.items()
        if key == "ordered" or not (each is False or each in (math.inf, -math.inf))
    }


def _changed_keys(name: str, old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    if old == new:
        return []
    if any((key in old) != (key in new) for key in ("", "choices")) or "" in old:
        return [f"{name} is {_written(old)} there and {_written(new)} here"]
    return [
        f"{name}'s {key} is {_written(old.get(key))} there and {_written(new.get(key))} here"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _written(value: Any) -> str:
    if value is None:
        return "not given"
    if isinstance(value, dict):
        keys = ", ".join(f"{key} = {_written(each)}" for key, each in value.items())
        return _written(value[""]) if "" in value else f"{{ {keys} }}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return shown(json.dumps(json.loads(to_json(value)), ensure_ascii=False))
