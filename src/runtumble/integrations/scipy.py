"""runtumble as a `method` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections import UserDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeWarning

from runtumble.engine import checks
from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.engine.result import Result, Status
from runtumble.engine.space import read_space
from runtumble.engine.variables import Integer
from runtumble.engine.watchers import as_scipy_calls
from runtumble.optimize import minimize

__all__ = ["scipy_method"]

_NOT_OPTIONS = ("fun", "bounds", "x0", "args", "callback")
_OURS = tuple(name for name in inspect.signature(minimize).parameters if name not in _NOT_OPTIONS)
_SCIPY_NAMES = {"maxfev": "max_evals", "maxfun": "max_evals", "seed": "rng", "disp": "progress"}
_UNUSED = ("jac", "hess", "hessp")
_QUIET_EVALUATIONS_PER_VARIABLE = 100


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    **options: Any,
) -> Result:
    """Pass this as ``scipy.optimize.minimize(..., method=runtumble.scipy_method)``.

    SciPy's `options` may hold any argument of `runtumble.minimize`, and SciPy's own `maxfev`, `maxiter`
    (batches), `disp` and `seed`. Others are ignored with a warning, and derivatives silently.
    With `tol`, the run ends once 100 evaluations per variable have gained less than that.
    An `x0` outside the bounds is moved onto them, as SciPy's own methods do, and its integers are rounded.

    Examples
    --------
    >>> import runtumble as rt
    >>> from scipy.optimize import minimize, rosen
    >>> minimize(rosen, [-1.2, 1], method=rt.scipy_method, options={"maxfev": 500, "rng": 1}).x.round(3)
    array([1., 1.])
    """
    passed = _read_options(options)
    if isinstance(bounds, Iterable) and not isinstance(bounds, Mapping):
        pairs = list(bounds)
        bounds = pairs * np.size(x0) if len(pairs) == 1 else pairs
    variables = read_space(bounds, x0, passed.get("integrality")).variables
    if np.size(x0) == len(variables):
        x0 = np.clip(x0, [each.low for each in variables], [each.high for each in variables])
        x0 = np.where([isinstance(each, Integer) for each in variables], np.rint(x0), x0)
    fun = _without_gradient(fun, options.get("jac"))

    watch = _Watch(callback, tol, maxiter, _QUIET_EVALUATIONS_PER_VARIABLE * len(variables))
    watching = callback is not None or tol is not None or maxiter is not None
    result = minimize(fun, bounds, x0=x0, args=args, callback=watch if watching else None, **passed)
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return _Nestable.of(watch.explain(result))


def _without_gradient(fun: Any, jac: object) -> Any:
    """With `jac=True`, SciPy wraps `fun` in a cache of one point, which threads would overwrite."""
    if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
        return _FirstReturned(fun.fun)
    return _FirstReturned(fun) if jac is True else fun


@dataclass(frozen=True)
class _FirstReturned:
    fun: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.fun(*arguments)[0]


class _Nestable(Result):
    """A result that SciPy can print inside one of its own, such as `basinhopping`'s.

    SciPy's printing raises on a dict, at any depth, that is empty or has a key that is not text.
    """

    @classmethod
    def of(cls, result: Result) -> Result:
        nestable = cls(result)
        vars(nestable).update(vars(result))
        for name in ("errors", "extras"):
            if not result[name]:
                del nestable[name]
            elif not _is_printable(result[name]):
                nestable[name] = UserDict(result[name])
        return nestable

    def __missing__(self, name: str) -> dict[str, Any]:
        if name not in ("errors", "extras"):
            raise KeyError(name)
        return {}


def _is_printable(value: object) -> bool:
    if not isinstance(value, dict):
        return True
    return bool(value) and all(isinstance(key, str) and _is_printable(each) for key, each in value.items())


def _read_options(options: dict[str, Any]) -> dict[str, Any]:
    """SciPy's options as arguments of `minimize`."""
    passed: dict[str, Any] = {}
    for given, value in options.items():
        name = _SCIPY_NAMES.get(given, given)
        if value is None or name in _UNUSED or (name == "max_evals" and value == np.inf):
            continue
        if name in passed:
            raise ValueError(f"Two of the options set {name}. Give one.")
        if name in _OURS:
            passed[name] = value
        else:
            message = checks.unknown("option", given, [*_SCIPY_NAMES, "maxiter", *_OURS])
            warnings.warn(f"{message} It is ignored.", OptimizeWarning, stacklevel=4)
    return passed


class _Watch:
    """The user's callback, and the two ways of stopping that SciPy has and `minimize` has not."""

    def __init__(
        self, callback: Callable[..., Any] | None, tol: float | None, maxiter: int | None, patience: int
    ) -> None:
        self.callback = None if callback is None else as_scipy_calls(callback)
        self.tol = None if tol is None else checks.number("tol", tol)
        self.maxiter = None if maxiter in (None, np.inf) else checks.whole("maxiter", maxiter, at_least=0)
        self.patience = patience
        self.mark, self.marked_at = np.inf, 0
        self.reason: str | None = None
        self.status = Status.FINISHED

    def __call__(self, intermediate_result: Result) -> bool:
        so_far = intermediate_result
        if self.callback and self.callback(so_far):
            return True
        if not _valid(so_far) or abs(so_far.fun - self.mark) > (self.tol or 0):
            self.mark, self.marked_at = so_far.fun if _valid(so_far) else np.inf, so_far.nfev
        if self.tol is not None and so_far.nfev - self.marked_at >= self.patience:
            self.reason = f"The last {self.patience} evaluations gained less than tol."
        elif self.maxiter is not None and so_far.nit >= self.maxiter:
            self.reason, self.status = f"Used all {self.maxiter} iterations.", Status.BUDGET
        return self.reason is not None

    def explain(self, result: Result) -> Result:
        if self.reason and result.status == Status.CALLBACK:
            if _valid(result):
                status, finding = self.status, ""
            elif result.failures < result.nfev:
                status, finding = Status.INFEASIBLE, " No feasible point was found."
            else:
                status, finding = Status.NO_VALUE, " No evaluation gave a finite value."
            result.update(success=not finding, status=int(status), message=self.reason + finding)
        return result


def _valid(result: Result) -> bool:
    return bool(result.maxcv <= EQUALITY_TOLERANCE)
