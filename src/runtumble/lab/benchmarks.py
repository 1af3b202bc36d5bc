"""The test functions of the five papers, each with its domain and minimum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.space import read_space
from runtumble.lab import formulas
from runtumble.lab.problem import Problem

_USUAL_DIM = 10
_MOST_VARIABLES = 2000
# A shifted minimum keeps this share of the width from each side, as in COCO and the CEC suites.
_MARGIN = 0.1


@dataclass(frozen=True)
class _Entry:
    """One number as the `solution` means any number of variables, each of which adds `optimum`."""

    formula: type[formulas.Formula]
    bounds: Any
    solution: float | tuple[float, float]
    optimum: float = 0.0
    fewest: int = 1


_CATALOGUE = {
    "sphere": _Entry(formulas.Sphere, (-5.12, 5.12), 0.0),
    "quadratic": _Entry(formulas.Quadratic, (-5, 5), 1.0),
    "quartic": _Entry(formulas.Quartic, (-5, 5), 1.0),
    "sextic": _Entry(formulas.Sextic, (-5, 5), 1.0),
    "rosenbrock": _Entry(formulas.Rosenbrock, (-2.048, 2.048), 1.0, fewest=2),
    "rastrigin": _Entry(formulas.Rastrigin, (-5.12, 5.12), 0.0),
    "griewank": _Entry(formulas.Griewank, (-600, 600), 0.0),
    "ackley": _Entry(formulas.Ackley, (-32, 32), 0.0),
    "schwefel": _Entry(formulas.Schwefel, (-500, 500), -420.96874636, -418.9828872724337),
    "modified-rosenbrock": _Entry(
        formulas.ModifiedRosenbrock, (-2, 2), (-0.9095537365, -0.9505717127), 34.04024310664063
    ),
    "griewank-200": _Entry(formulas.Griewank200, (-100, 100), (0.0, 0.0)),
    "alvarez": _Entry(formulas.Alvarez, (-3.5, 3.5), (-math.pi, 3.5), 1.5),
    "schaffer-f6": _Entry(formulas.SchafferF6, (-100, 100), (0.0, 0.0)),
    "schaffer-f7": _Entry(formulas.SchafferF7, (-10, 10), (0.0, 0.0)),
    "six-hump-camel": _Entry(
        formulas.SixHumpCamel, [(-2, 2), (-1, 1)], (0.0898420131, -0.712656403), -1.0316284534898774
    ),
    "pfunc": _Entry(formulas.Pfunc, (0, 30), (15.0161729458, 4.9836815369), -3.986696127205306),
    "peaks": _Entry(formulas.Peaks, (-3, 3), (0.2282789206, -1.6255349575), -6.551133332835837),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Benchmark(Problem):
    """A test function, made by `benchmark`. It has the lowest value `optimum` at the point `solution`."""

    solution: Array
    _family: str

    def instance(self, seed: int, *, shift: bool = True, rotate: bool = False) -> "Benchmark":
        """The same function with its minimum moved at random, or its axes turned about the minimum, or both.

        The box and the lowest value stay as they were. With neither, this benchmark itself.

        Examples
        --------
        >>> moved = benchmark("rastrigin", 2).instance(1, rotate=True)
        >>> bool(moved.solution.any()), moved.fun(moved.solution)
        (True, 0.0)
        """
        if not shift and not rotate:
            return self
        # The solver's own stream starts from the same seed. Sharing it would hand over the solution.
        streams = np.random.SeedSequence(seed, spawn_key=tuple(self._family.encode())).spawn(2)
        place, turn = map(np.random.default_rng, streams)
        solution = self._random_place(place) if shift else self.solution
        entry, dim = _CATALOGUE[self._family], len(solution)
        mirrors = _random_mirrors(turn, dim) if rotate else None
        fun = entry.formula(dim, np.full(dim, entry.solution), solution, mirrors)
        return replace(self, fun=fun, solution=solution)

    def _random_place(self, rng: np.random.Generator) -> Array:
        lower, upper = np.array(self.bounds, dtype=np.float64).T
        if not np.isfinite(upper - lower).all():
            raise ValueError(
                f"{self.name} has an open side, so its minimum cannot be shifted within the box."
            )
        return np.asarray(lower + (upper - lower) * rng.uniform(_MARGIN, 1 - _MARGIN, len(lower)))


def benchmark_names() -> list[str]:
    """The names that `benchmark` accepts.

    Examples
    --------
    >>> "rastrigin" in benchmark_names()
    True
    """
    return list(_CATALOGUE)


def takes_any_dim(name: str) -> bool:
    return not isinstance(_CATALOGUE[name].solution, tuple)


@checks.suggests_keywords
def benchmark(
    name: str, dim: int | None = None, *, bounds: Sequence[Any] | None = None, x0: Any = None
) -> Benchmark:
    """One of the papers' test functions, compiled, with its minimum where the paper has it.

    Parameters
    ----------
    name : str
        One of `benchmark_names`.
    dim : int, optional
        The number of variables: 10 by default, or 2 for a function that has only that form.
    bounds : pair or sequence of pairs, optional
        Another box, which must hold the minimum. One pair serves every variable.
    x0 : float or array_like, optional
        Where solvers start. One number serves every variable.

    Returns
    -------
    Problem
        With `fun`, `bounds`, the lowest value `optimum` and a point `solution` that has it.
        Its `instance` method shifts or rotates it.

    Examples
    --------
    >>> import runtumble as rt
    >>> camel = benchmark("six-hump-camel")
    >>> round(camel.optimum, 4), round(rt.minimize(camel.fun, camel.bounds, rng=1).fun, 2)
    (-1.0316, -1.03)
    """
    family = str(name).strip().lower().replace("_", "-")
    if family not in _CATALOGUE:
        raise ValueError(checks.unknown("test function", name, _CATALOGUE))
    entry = _CATALOGUE[family]
    scalable = takes_any_dim(family)
    if dim is None and bounds is not None and np.ndim(bounds) == 2:
        dim = len(bounds)
    dim = _checked_dim(family, dim, entry) if dim is not None else _USUAL_DIM if scalable else 2
    box = _box(entry.bounds if bounds is None else bounds, dim)
    solution = np.full(dim, entry.solution)
    if not all(low <= x <= high for x, (low, high) in zip(solution, box, strict=True)):
        raise ValueError(f"The bounds {bounds} leave out the minimum of {family}, at {entry.solution}.")
    return Benchmark(
        entry.formula(dim),
        box,
        name=f"{family}:{dim}" if scalable else family,
        optimum=entry.optimum * dim if scalable else entry.optimum,
        x0=np.full(dim, x0) if x0 is not None and np.ndim(x0) == 0 else x0,
        solution=solution,
        _family=family,
    )


def _checked_dim(family: str, dim: object, entry: _Entry) -> int:
    count = checks.whole(f"The number of variables of {family}", dim, at_least=entry.fewest)
    if not takes_any_dim(family) and count != 2:
        raise ValueError(f"{family} has 2 variables, not {count}.")
    if count > _MOST_VARIABLES:
        raise ValueError(f"A test function has at most {_MOST_VARIABLES} variables, not {count}.")
    return count


def _box(bounds: Sequence[Any], dim: int) -> list[tuple[float, float]]:
    pairs = [bounds] * dim if np.ndim(bounds) == 1 else bounds
    box = [(each.low, each.high) for each in read_space(pairs, None, None).variables]
    if len(box) != dim:
        raise ValueError(f"bounds has {len(box)} pairs, but there are {dim} variables.")
    return box


def _random_mirrors(rng: np.random.Generator, dim: int) -> Array:
    """Reflection k takes axis k to a random direction among the later axes. Together they turn uniformly."""
    directions = np.triu(rng.standard_normal((dim, dim)))
    normals = np.eye(dim) - directions / np.linalg.norm(directions, axis=1, keepdims=True)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return np.asarray(normals / np.where(lengths > 0, lengths, 1.0))
