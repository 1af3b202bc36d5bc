"""The front door for fits: `least_squares`."""

from collections.abc import Callable
from typing import Any

from runtumble.engine.fitting.loss import Loss, LossLike
from runtumble.engine.result import Result
from runtumble.engine.space import BoundsLike, PointLike
from runtumble.optimize import Goal, also_takes_the_options_of_minimize, minimize


@also_takes_the_options_of_minimize
def least_squares(
    residuals: Callable[..., Any],
    bounds: BoundsLike | None = None,
    *,
    x0: PointLike | None = None,
    loss: LossLike = "linear",
    f_scale: float = 1.0,
    absolute_sigma: bool = False,
    **options: Any,
) -> Result:
    """Fit a model to measurements without its Jacobian, and give the parameters' errors.

    With `max_evals` or `max_time` it goes on looking for other basins. With neither, it ends soon after the
    fit has converged. Of fits that are equally good, the one reached from `x0` is the answer.

    Parameters
    ----------
    residuals : callable
        ``residuals(x, *args)`` returns an array, equally long at every point, or an `Outcome` of one. If any
        entry is not finite, the evaluation has failed.
    bounds, x0
        As for `minimize`: a pair for each variable, not SciPy's pair of arrays.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable
        As in `scipy.optimize.least_squares`. All but the first lessen the pull of outliers.
    f_scale : float
        The size of residual from which a robust loss gives way.
    absolute_sigma : bool
        The residuals are in units of their true standard deviations. Otherwise the errors are scaled by the
        reduced chi-square.
    **options
        All the other arguments of `minimize`. `target` is a cost, and a pair in `prior` has residuals.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The fields of `minimize`, but `fun` is the residuals. Also SciPy's `cost` and `jac`, and `cov` and
        `x_stderr` in the user's units. `message` names the parameters that the data do not determine (whose
        error is infinite) or that lie on a bound (NaN), and any second fit that is about as good.

    Examples
    --------
    >>> import numpy as np
    >>> import runtumble as rt
    >>> t, y = np.arange(5), np.array([5.1, 3.0, 1.9, 1.1, 0.7])
    >>> fit = rt.least_squares(lambda p: p["a"] * np.exp(-p["k"] * t) - y, {"a": (0, 10), "k": (0, 2)}, rng=1)
    >>> print(f"{fit.x['k']:.3f} ± {fit.x_stderr['k']:.3f}")
    0.505 ± 0.010
    """
    goal: Any = Goal(residuals, loss=Loss(loss, f_scale, absolute_sigma))
    return minimize(goal, bounds, x0=x0, **options)
