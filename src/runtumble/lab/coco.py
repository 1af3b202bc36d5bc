"""COCO's BBOB suite as problems."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from runtumble.common.extras import require
from runtumble.engine.buffers import Array
from runtumble.lab.problem import Problem

FUNCTIONS = range(1, 25)
_USUAL_DIM = 10
# COCO ends the whole process when it is asked for more than it can build.
_DIMS, _INSTANCES = range(2, 41), 100_000


@dataclass(frozen=True)
class _Function:
    """Stands for COCO's own object, which cannot be sent to another process."""

    number: int
    dim: int
    instance: int

    @cached_property
    def bare(self) -> Any:
        cocoex = require("cocoex", "bench")
        return cocoex.BareProblem("bbob", self.number, self.dim, self.instance)

    def __call__(self, x: Array) -> float:
        return float(self.bare(x))

    def __reduce__(self) -> Any:
        return type(self), (self.number, self.dim, self.instance)


@dataclass(frozen=True, eq=False, repr=False)
class _Bbob(Problem):
    fun: _Function

    def instance(self, seed: int, *, shift: bool = True, rotate: bool = False) -> "_Bbob":
        """COCO's instance of this number. All are shifted and, where COCO says so, rotated."""
        fun = replace(self.fun, instance=(seed - 1) % _INSTANCES + 1 if shift else 1)
        return replace(self, fun=fun, optimum=fun.bare.best_value())


def bbob(number: int, dim: int | None) -> Problem:
    dim = _USUAL_DIM if dim is None else dim
    if number not in FUNCTIONS:
        raise ValueError(f"BBOB has the functions 1 to 24, and no function {number}.")
    if dim not in _DIMS:
        raise ValueError(f"BBOB's functions have 2 to 40 variables, not {dim}.")
    return _Bbob(_Function(number, dim, 1), [(-5.0, 5.0)] * dim, name=f"bbob-f{number}:{dim}").instance(1)
