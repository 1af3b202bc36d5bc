"""Problems by name: ``rastrigin:5`` for a test function, ``bbob-f8:10`` or ``bbob:10`` for COCO's."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from runtumble.engine import checks
from runtumble.lab import coco
from runtumble.lab.benchmarks import benchmark, benchmark_names
from runtumble.lab.problem import Problem

ProblemLike: TypeAlias = Problem | str

_BBOB = re.compile(r"bbob(?:-f?(\d{1,9}))?")


def read_problems(given: ProblemLike | Iterable[ProblemLike]) -> list[Problem]:
    several = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    problems = [problem for each in several for problem in _expand(each)]
    if not problems:
        raise ValueError("Give at least one problem, such as 'rastrigin:5'.")
    return problems


def read_problem(given: ProblemLike) -> Problem:
    problem, *others = _expand(given)
    if others:
        raise ValueError(
            f"{given!r} stands for {len(others) + 1} problems. Name one, as in {problem.name!r}."
        )
    return problem


def _expand(given: object) -> list[Problem]:
    if isinstance(given, Problem):
        return [given]
    if not isinstance(given, str):
        raise TypeError(
            "A problem is lab.Problem(fun, bounds), or a name such as 'rastrigin:5' or, for COCO's suite, "
            f"'bbob:5'. It cannot be {given!r:.200}."
        )
    written, colon, size = (part.strip() for part in given.partition(":"))
    name = written.lower().replace("_", "-")
    suite = _BBOB.fullmatch(name)
    if not suite and name not in benchmark_names():
        raise ValueError(checks.unknown("problem", written, [*benchmark_names(), "bbob", "bbob-f1"]))
    if colon and not re.fullmatch(r"\d{1,9}", size):
        raise ValueError(f"In {given!r}, the colon must be followed by the number of variables: '{name}:5'.")
    dim = int(size) if colon else None
    if not suite:
        return [benchmark(name, dim)]
    return [coco.bbob(number, dim) for number in ([int(suite[1])] if suite[1] else coco.FUNCTIONS)]
