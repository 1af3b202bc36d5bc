"""The front door: `minimize` and `maximize`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import ArrayLike
from scipy import LowLevelCallable

from runtumble import methods
from runtumble._watchers import call_back, progress_bar
from runtumble.engine.checks import suggests_keywords
from runtumble.engine.constraints import ConstraintsLike, read_constraints
from runtumble.engine.loop import Run
from runtumble.engine.method import Method
from runtumble.engine.plan import Keep, Plan, RngLike, read_seed
from runtumble.engine.result import Result, Status
from runtumble.engine.space import BoundsLike, PointLike, read_space
from runtumble.evaluation.inline import drive_inline
from runtumble.evaluation.objective import Objective, OnError

__all__ = ["maximize", "minimize"]

_Function: TypeAlias = "Callable[..., Any] | LowLevelCallable[Any, Any]"


@dataclass(frozen=True)
class _Maximised:
    """How `maximize` marks its function, so that one signature serves both directions."""

    fun: Any


@suggests_keywords
def minimize(
    fun: "_Function | _Maximised",
    bounds: BoundsLike | None = None,
    *,
    x0: PointLike | None = None,
    args: tuple[Any, ...] = (),
    method: str | Method = methods._DEFAULT,
    constraints: ConstraintsLike = (),
    integrality: ArrayLike | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    noisy: bool = False,
    vectorized: bool = False,
    on_error: OnError = "raise",
    retries: int = 0,
    keep: Keep = "improvements",
    callback: Callable[..., Any] | None = None,
    progress: bool | None = None,
    rng: RngLike | None = None,
) -> Result:
    """Find the lowest value of a function, without its gradient.

    Parameters
    ----------
    fun : callable or scipy.LowLevelCallable
        ``fun(x, *args)`` returns a number or an `Outcome`. `x` is an array, or a dict if the variables are
        named, and is the function's to keep or change. A point whose value is not finite ranks last.
        A `LowLevelCallable` of ``double (int, double *)`` runs without entering Python.
    bounds : sequence of pairs, scipy.optimize.Bounds or dict
        The range of each variable. A dict names them; its values are pairs, `Real`, `Integer` or `Choice`.
        A side may be open (None) if `x0` is given.
    x0 : array_like or dict, optional
        The point to evaluate first.
    args : tuple
        Further arguments of `fun`.
    method : str or Method
        One of ``runtumble.methods.names()``, or a method with options such as ``methods.BFO(size=30)``.
    constraints : constraint or sequence of constraints
        SciPy's `NonlinearConstraint`, `LinearConstraint`, `Bounds` or dicts. A feasible point beats every
        infeasible one. An equality is met within 1e-8.
    integrality : array_like of bool, optional
        Which variables are whole numbers.
    max_evals : int, optional
        The most points to evaluate. With no limit, a run still ends by itself.
    max_time : float, optional
        Seconds after which no further evaluation is started.
    target : float, optional
        Stop at a feasible point with a value this good.
    noisy : bool
        The same point can give different values. The last 15 % of the budget then picks a finalist and
        measures it: `fun` in the result is a mean, and `stderr` its standard error.
    vectorized : bool
        `fun` and the constraints take many points at once, one per column, or a dict of arrays.
    on_error : {"raise", "skip"}
        Whether an exception from `fun` ends the run or counts as a failed evaluation.
    retries : int
        How many more times to try a point that raises, before `on_error` applies.
    keep : {"improvements", "all"}
        Which points `history` holds. Improvements are thinned beyond about 2 MB.
    callback : callable, optional
        Called after each batch, as SciPy does: ``callback(intermediate_result)`` if its parameter has that
        name, else ``callback(x)``. It stops the run by returning True or raising `StopIteration`.
    progress : bool, optional
        Show a bar on standard error. By default, only on a terminal.
    rng : int or numpy.random.Generator, optional
        The seed. Without one, `seed` in the result repeats the run.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x, fun, success, status, message, nfev, nit, maxcv`, and `extras, failures, errors, history,
        method, seed`. Ctrl-C ends the run with the best point so far and `success` false.

    Examples
    --------
    >>> import runtumble as rt
    >>> result = rt.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5), (-5, 5)], rng=1)
    >>> result.x.round(1)
    array([ 1., -2.])
    """
    space = read_space(bounds, x0, integrality)
    plan = Plan(
        space=space,
        x0=space.read_start(x0),
        method=methods.get(method),
        seed=read_seed(rng),
        maximize=isinstance(fun, _Maximised),
        max_evals=max_evals,
        max_time=max_time,
        target=target,
        noisy=bool(noisy),
        keep=keep,
    )
    objective = Objective(
        fun=fun.fun if isinstance(fun, _Maximised) else fun,  # type: ignore[arg-type]
        space=space,
        args=args,
        constraints=read_constraints(constraints, space),
        vectorized=bool(vectorized),
        on_error=on_error,
        retries=retries,
    )
    after_batch = call_back(callback)
    with progress_bar(progress) as on_tick:
        run = Run(plan, after_batch, on_tick)
        try:
            run.check_clock()
            drive_inline(run, objective)
        except KeyboardInterrupt:
            run.stop(Status.INTERRUPTED, "Interrupted; this is the best point so far.")
    return run.result()


def maximize(fun: _Function, bounds: BoundsLike | None = None, **options: Any) -> Result:
    """Find the highest value of a function. The arguments are those of `minimize`.

    The result, `target`, the history and the callback all keep the function's own sign.

    Examples
    --------
    >>> import runtumble as rt
    >>> round(rt.maximize(lambda x: 3 - x[0] ** 2, [(-1, 2)], rng=1).fun, 2)
    3.0
    """
    return minimize(_Maximised(fun), bounds, **options)
