"""The front door for trade-offs: `pareto`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from runtumble.engine.declared import declared_by
from runtumble.engine.result import Result
from runtumble.engine.space import BoundsLike
from runtumble.engine.tradeoff.directions import Directions
from runtumble.optimize import Goal, also_takes_the_options_of_minimize, minimize


@also_takes_the_options_of_minimize
def pareto(
    fun: Callable[..., Any],
    bounds: BoundsLike | None = None,
    *,
    maximize: bool | Sequence[bool] = False,
    **options: Any,
) -> Result:
    """Find the trade-off between two to five objectives: the designs that no other beats in all of them.

    The objectives need no scaling. With no limit, a run takes 200 evaluations for each variable.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a sequence with a number for each objective, or an `Outcome` of one. If any
        is not finite, the evaluation has failed. If `vectorized`, it returns a row for each objective.
    bounds
        As for `minimize`.
    maximize : bool or sequence of bool
        Whether higher is better: for all the objectives, or for each.
    **options
        The other arguments of `minimize`, but for `target`, `noisy` and a `method` other than forage. A gain
        for `patience` is 0.1 % more hypervolume, and a pair in `prior` has all the objectives.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The fields of `minimize`, but `x`, `fun`, `constr` and `extras` have an entry for each design on the
        front, in rising order of the first objective. `knee` is the index of the best compromise, or None if
        the front does not bulge. If no point was feasible, the only entry is the least violating one.

    Examples
    --------
    >>> import runtumble as rt
    >>> front = rt.pareto(lambda x: [x[0] ** 2, (x[0] - 2) ** 2], [(-5, 5)], max_evals=100, rng=1)
    >>> front.fun.shape[1], front.x[0].round(1) + 0
    (2, array([0.]))
    """
    names = tuple(declared_by(fun).source.get("objectives", ()))
    goal: Any = Goal(fun, directions=replace(Directions.read(maximize), names=names))
    return minimize(goal, bounds, **options)
