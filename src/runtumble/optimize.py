"""The front door: `minimize`, `maximize` and `load`."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, ParamSpec, Protocol, TypeAlias, cast

from numpy.typing import ArrayLike
from scipy import LowLevelCallable

from runtumble import methods
from runtumble.engine.base_loop import BaseLoop
from runtumble.engine.checks import suggests_keywords
from runtumble.engine.constraints import ConstraintsLike, read_constraints
from runtumble.engine.declared import declared_by
from runtumble.engine.dish_loop import DishLoop, fits_dish_loop
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.grid import Grid
from runtumble.engine.loop import Loop
from runtumble.engine.method import Method
from runtumble.engine.plan import Keep, Plan, RngLike, read_seed
from runtumble.engine.recorder import Recorder
from runtumble.engine.result import Result, Status
from runtumble.engine.space import BoundsLike, PointLike, read_space
from runtumble.engine.tradeoff.directions import Directions
from runtumble.engine.watchers import call_back, progress_bar
from runtumble.evaluation.attempt import SingleAttempt
from runtumble.evaluation.backends import open_pool
from runtumble.evaluation.drive import INTERRUPTED, drive
from runtumble.evaluation.evaluator import Evaluator, OnError
from runtumble.evaluation.inline import drive_inline
from runtumble.evaluation.pool import AbortError, InlinePool
from runtumble.prior import PriorLike, read_priors

_P = ParamSpec("_P")


class _DaskClient(Protocol):
    def nthreads(self) -> Any: ...


_Function: TypeAlias = "Callable[..., Any] | LowLevelCallable[Any, Any]"
_Workers: TypeAlias = int | Callable[..., Iterable[Any]] | Executor | _DaskClient


@dataclass(frozen=True)
class Goal:
    """How `maximize`, `least_squares` and `pareto` mark their function, so that one signature serves all."""

    fun: Any
    maximize: bool = False
    loss: Loss | None = None
    directions: Directions | None = None


@suggests_keywords
def minimize(
    fun: _Function,
    bounds: BoundsLike | None = None,
    *,
    x0: PointLike | None = None,
    prior: PriorLike | None = None,
    args: tuple[Any, ...] = (),
    method: str | Method = methods._DEFAULT,
    constraints: ConstraintsLike = (),
    integrality: ArrayLike | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    patience: int | None = None,
    constraint_tol: float | None = None,
    noisy: bool = False,
    vectorized: bool = False,
    workers: _Workers = 1,
    asynchronous: bool = False,
    timeout: float | None = None,
    on_error: OnError = "raise",
    retries: int = 0,
    journal: str | PathLike[str] | None = None,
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
    prior : journal, result, CSV file, data frame, list of (x, value or Outcome), or a list of these, optional
        Earlier evaluations of the same function, matched by name, or else by position. They teach the search,
        and are neither made again nor counted in `nfev`. One within today's bounds can be the result.
    args : tuple
        Further arguments of `fun`.
    method : str or Method
        One of ``runtumble.methods.names()``, or a method with options such as ``methods.BFO(size=30)``.
    constraints : constraint or sequence of constraints
        SciPy's `NonlinearConstraint`, `LinearConstraint`, `Bounds` or dicts. A feasible point beats every
        infeasible one. An equality is met within 1e-8. With ``keep_feasible=True`` a constraint is checked
        first, and `fun` is never called where it is broken.
    integrality : array_like of bool, optional
        Which variables are whole numbers.
    max_evals : int, optional
        The most points to evaluate. With no limit, a run still ends by itself.
    max_time : float, optional
        Seconds after which no further evaluation is started.
    target : float, optional
        Stop at a feasible point with a value this good.
    patience : int, optional
        Stop after this many evaluations in a row with no gain worth having: one of 0.01 % of the value, or
        of all the progress so far if that is less.
    constraint_tol : float, optional
        How far, in its own units, a constraint may be missed and still count as met. By default an
        inequality must hold exactly. One that has `keep_feasible` always must.
    noisy : bool
        The same point can give different values. The last 15 % of the budget then picks a finalist and
        measures it: `fun` in the result is a mean, and `stderr` its standard error.
    vectorized : bool
        `fun` and the constraints take many points at once, one per column, or a dict of arrays.
        With `workers` or `timeout`, each call gets one column.
    workers : int, map-like callable, concurrent.futures.Executor or distributed.Client
        Who evaluates a batch. A count starts that many processes, and -1 one for each core. The method
        gets the values in the order asked, so the same method options give the same run with any of these.
        A point whose worker dies counts as a failed evaluation.
    asynchronous : bool
        Give a free worker a new point at once, instead of waiting for the slowest of a batch. The run then
        depends on the timing, so its journal repeats it but its seed does not. A paper's method keeps its
        batches.
    timeout : float, optional
        Seconds after which an evaluation is killed and counts as failed. `fun` then runs in another process.
    on_error : {"raise", "skip"}
        Whether an exception from `fun` ends the run or counts as a failed evaluation.
    retries : int
        How many more times to try a point that raises, times out or loses its worker.
    journal : str or path, optional
        A file that keeps each evaluation as it finishes. The same call again continues the run, or with
        a larger `max_evals` extends it, and repeats no evaluation. `load` reads the file.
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
        method, seed`; with a journal also `replayed`, the number of evaluations taken from it. Ctrl-C, a
        full disk or a broken pool ends the run with the best point so far and `success` false.

    Examples
    --------
    >>> import runtumble as rt
    >>> result = rt.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5), (-5, 5)], rng=1)
    >>> result.x.round(1)
    array([ 1., -2.])
    """
    goal = fun if isinstance(fun, Goal) else Goal(fun)
    function = goal.fun
    plan = make_plan(
        bounds,
        x0,
        integrality,
        method,
        constraints,
        rng,
        grids=declared_by(function).grids,
        asynchronous=asynchronous,
        maximize=goal.maximize,
        loss=goal.loss,
        directions=goal.directions,
        noisy=noisy,
        vectorized=vectorized,
        max_evals=max_evals,
        max_time=max_time,
        target=target,
        patience=patience,
        constraint_tol=constraint_tol,
        keep=keep,
    )
    evaluator = Evaluator(
        fun=function,
        space=plan.space,
        args=args,
        constraints=plan.constraints,
        vectorized=bool(vectorized),
        on_error=on_error,
        retries=retries,
        loss=goal.loss,
        directions=goal.directions,
    )
    after_batch, priors = call_back(callback), read_priors(prior, plan)
    with (
        open_pool(
            workers, SingleAttempt(evaluator), timeout=timeout, noisy=plan.noisy, max_time=plan.max_time
        ) as pool,
        progress_bar(progress) as on_tick,
    ):
        plan = replace(
            plan, workers=pool.width, waited=pool.waited, gives_up_after=declared_by(function).gives_up_after
        )
        in_process = isinstance(pool, InlinePool)
        if journal is not None:
            from runtumble.journal.resume import resume

            recorder: Recorder = resume(
                journal,
                plan,
                fun=evaluator.fun,
                args=evaluator.args,
                priors=priors,
                seed_given=rng is not None,
                after_batch=after_batch,
                on_tick=on_tick,
                counts_all=in_process and evaluator.vectorized,
            )
        elif in_process and fits_dish_loop(plan) and not priors:
            return _run_in_process(DishLoop(plan, after_batch, on_tick), evaluator)
        else:
            recorder = Recorder(Loop(plan, after_batch, on_tick), priors)
            if in_process and not plan.asynchronous:
                recorder.begin()
                return _run_in_process(recorder.loop, evaluator)
        with recorder:
            drive(recorder, pool, evaluator)
        return recorder.result()


def _run_in_process(loop: BaseLoop, evaluator: Evaluator) -> Result:
    try:
        loop.check_clock()
        drive_inline(loop, evaluator)
    except KeyboardInterrupt:
        loop.stop(Status.INTERRUPTED, INTERRUPTED)
    except AbortError as error:
        loop.stop(Status.ABORTED, str(error))
    return loop.result()


def make_plan(
    bounds: BoundsLike | None,
    x0: PointLike | None,
    integrality: ArrayLike | None,
    method: str | Method,
    constraints: ConstraintsLike,
    rng: RngLike | None,
    *,
    grids: Mapping[str, Grid],
    asynchronous: bool,
    maximize: bool,
    noisy: bool,
    vectorized: bool = False,
    **limits: Any,
) -> Plan:
    """Check the arguments that `minimize` and `Optimizer` share."""
    space = read_space(bounds, x0, integrality).with_grids(grids)
    start, chosen = space.read_start(x0), methods.get(method)
    return Plan(
        space=space,
        x0=start,
        method=chosen,
        seed=read_seed(rng),
        constraints=read_constraints(constraints, space, bool(vectorized)),
        asynchronous=bool(asynchronous) and chosen.has_own_strategy,
        maximize=bool(maximize),
        noisy=bool(noisy),
        **limits,
    )


def _takes_the_arguments_of(
    model: Callable[_P, Result],
) -> Callable[[Callable[..., Result]], Callable[_P, Result]]:
    """For `help`, editors and type checkers."""

    def sign(function: Callable[..., Result]) -> Callable[_P, Result]:
        vars(function)["__signature__"] = inspect.signature(model)
        return function

    return sign


def also_takes_the_options_of_minimize(function: Callable[..., Result]) -> Callable[..., Result]:
    """For `help`, editors, and the check of misspelt keywords."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    shared = list(inspect.signature(minimize).parameters.values())[2:]
    shared = [each for each in shared if each.name not in signature.parameters]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared])
    return suggests_keywords(function)


@_takes_the_arguments_of(minimize)
def maximize(fun: _Function, bounds: BoundsLike | None = None, **options: Any) -> Result:
    """Find the highest value of a function. The arguments are those of `minimize`.

    The result, `target`, the history and the callback all keep the function's own sign.

    Examples
    --------
    >>> import runtumble as rt
    >>> round(rt.maximize(lambda x: 3 - x[0] ** 2, [(-1, 2)], rng=1).fun, 2)
    3.0
    """
    return minimize(cast(_Function, Goal(fun, maximize=True)), bounds, **options)


@suggests_keywords
def load(path: str | PathLike[str], *, keep: Keep | None = None) -> Result:
    """Read the result of a run from its journal, also while the run goes on. The file is not changed.

    Parameters
    ----------
    path : str or path
        The journal.
    keep : {"improvements", "all"}, optional
        Which points `history` holds, if not as in the run. The journal always has them all.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import runtumble as rt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.journal")
    ...     result = rt.minimize(lambda x: x[0] ** 2, [(-1, 2)], max_evals=50, journal=path)
    ...     rt.load(path).fun == result.fun
    True
    """
    from runtumble.journal.record import open_record

    with open_record(path) as record:
        return record.result(keep)
