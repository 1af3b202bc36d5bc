"""The command, or the Python call, that repeats a run."""

import math
import shlex
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from runtumble import methods
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.plan import Plan
from runtumble.engine.result import Result, Status
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice, Real, Variable, are_numbers, when_argument
from runtumble.journal.record import Record


class Recipe(NamedTuple):
    code: str
    note: str


def recipe(record: Record, result: Result) -> Recipe:
    code, note = _recipe(record, result)
    timing = " The run was asynchronous, so other timing will lead to other points."
    return Recipe(code, note + timing * record.plan.asynchronous)


def _recipe(record: Record, result: Result) -> Recipe:
    source = record.sittings[-1].source
    if "command" not in source:
        return _call(record, result)
    words = str(source["command"])
    # With its journal, the command would find the run finished and evaluate nothing.
    options = {"--seed": str(result.seed), "--journal": None}
    if budget := _budget_that_time_set(result):
        options |= {"--max-evals": str(budget), "--max-time": None}
    if record.sittings[-1].workers != record.plan.workers:
        options |= {"--workers": str(record.plan.workers), "--scheduler": None}
    try:
        words = shlex.join(
            [
                *_with_options(shlex.split(words), options | {"--from": None}),
                *_sources(record),
                "--no-journal",
            ]
        )
    except ValueError:
        return Recipe(words, f"The seed was {result.seed}.")
    folder = f"cd {shlex.quote(str(source['folder']))}\n" if "folder" in source else ""
    return Recipe(
        folder + words, "This starts afresh. To resume or extend the run, use the command as it was typed."
    )


def _sources(record: Record) -> list[str]:
    """The `--from` options that the run began with. Its own journal has had another name since."""
    source = record.sittings[0].source
    words = [part for word in shlex.split(source.get("command", "")) for part in _split_option(word)]
    paths = [path for option, path in pairwise(words) if option == "--from"]
    if kept := source.get("carried_from"):
        paths = [kept, *(path for path in paths if Path(path).name != record.path.name)]
    return [word for path in paths for word in ("--from", path)]


def _split_option(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith("--") else [word]


def _budget_that_time_set(result: Result) -> int | None:
    return result.nfev if result.status == Status.TIME else None


def _with_options(words: list[str], options: dict[str, str | None]) -> list[str]:
    """Replace these options, each of which takes a value. None removes one."""
    kept, remaining = [], iter(words)
    for word in remaining:
        if word in options:
            next(remaining, None)
        elif word.partition("=")[0] not in options:
            kept.append(word)
    return kept + [word for option, value in options.items() if value is not None for word in (option, value)]


def _call(record: Record, result: Result) -> Recipe:
    plan, function = record.plan, record.sittings[-1].function
    name = function.rpartition(".")[2] if function else ""
    name = name if name.isidentifier() else "fun"
    start = (
        None if plan.x0 is None else (plan.space.by_name if plan.space.names else plan.space.present)(plan.x0)
    )
    timed = _budget_that_time_set(result)
    keywords = {
        "x0": start if start is None or isinstance(start, dict) else start.tolist(),
        **(_loss_keywords(plan.loss) if plan.loss else {}),
        "max_evals": timed or plan.max_evals,
        "max_time": None if timed or plan.max_time == math.inf else plan.max_time,
        "target": plan.target,
        "patience": plan.patience,
        "constraint_tol": plan.constraint_tol,
        "noisy": plan.noisy or None,
        "maximize": _maximize(plan, result, is_by_hand=function is None),
        "workers": plan.workers if plan.workers > 1 else None,
        "asynchronous": plan.asynchronous or None,
        "on_error": "skip" if function and result.failures else None,
        "rng": plan.seed,
    }
    arguments = [name] * bool(function) + [_bounds(plan.space), f"method={_method(record)}"]
    arguments += [f"{key}={value!r}" for key, value in keywords.items() if value is not None]
    single = "maximize" if plan.maximize else "minimize"
    entry = "least_squares" if plan.loss else "pareto" if plan.directions else single
    head = f"result = rt.{entry}" if function else "optimizer = rt.Optimizer"
    code = "\n".join(["import runtumble as rt", "", f"{head}(", *(f"    {each}," for each in arguments), ")"])
    if function is None:
        return Recipe(code, "The values were told by hand. The same answers bring the same questions.")
    return Recipe(
        code, f"A journal holds no code, so supply {name}, with any args and constraints that it had."
    )


def _maximize(plan: Plan, result: Result, is_by_hand: bool) -> object:
    if plan.directions is None:
        return (is_by_hand and plan.maximize) or None
    return list(plan.directions.flags(result.fun.shape[1])) or plan.maximize


def _loss_keywords(loss: Loss) -> dict[str, object]:
    robust = {"loss": loss.name, "f_scale": loss.f_scale} if loss.is_robust else {}
    return {**robust, "absolute_sigma": loss.absolute_sigma or None}


def _method(record: Record) -> str:
    name = record.plan.method.name
    options = [f"{option}={record.options[option]!r}" for option in record.chosen]
    if name not in methods.names():
        return f"...,  # {' '.join([name, *options])}".replace("\n", " ")
    return f"rt.methods.get({', '.join([repr(name), *options])})" if options else repr(name)


def _bounds(space: Space) -> str:
    each = list(map(_variable, space.variables))
    if space.names is None and len(set(each)) == 1:
        return f"[{each[0]}]" + f" * {len(each)}" * (len(each) > 1)
    if space.names is not None:
        each = [f"{name!r}: {text}" for name, text in zip(space.names, each, strict=True)]
    opening, closing = ("[", "]") if space.names is None else ("{", "}")
    return "\n".join([opening, *(f"        {text}," for text in each), f"    {closing}"])


def _variable(variable: Variable) -> str:
    if isinstance(variable, Choice):
        order = f", ordered={variable.ordered}" * (variable.ordered != are_numbers(variable.choices))
        return f"rt.Choice({list(variable.choices)!r}{order}{when_argument(variable)})"
    sides = ", ".join(repr(side if math.isfinite(side) else None) for side in (variable.low, variable.high))
    if isinstance(variable, Real) and not variable.log and variable.step is None and not variable.when:
        return f"({sides})"
    step = "" if variable.step is None else f", step={variable.step!r}"
    return (
        f"rt.{type(variable).__name__}({sides}{', log=True' * variable.log}{step}{when_argument(variable)})"
    )
