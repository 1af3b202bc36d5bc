"""The options of `forage`."""

from dataclasses import dataclass

from runtumble.engine.method import Method, option
from runtumble.engine.strategy import Context, Strategy


@dataclass(frozen=True, kw_only=True)
class Forage(Method):
    """A portfolio of local searches, Bayesian optimisation, CMA-ES and restarts, which share the evaluations.

    It needs no tuning. The switches are there to show what each part is worth.

    Examples
    --------
    >>> import runtumble as rt
    >>> def bowl(x):
    ...     return (x[0] - 1) ** 2 + 100 * (x[0] + x[1]) ** 2
    >>> rt.minimize(bowl, [(-5, 5)] * 2, method=Forage(), max_evals=60, rng=1).fun < 1e-8
    True
    """

    width: int | None = option(None, "The fewest points in a batch. None: the number of workers.", low=1)
    scout: bool = option(True, "Use local searches: a trust region, BFGS and SQP.")
    cooperate: bool = option(True, "Search variables apart if they do not interact.")
    memory: bool = option(True, "Let Gaussian-process models of recent points guide the search.")
    disperse: bool = option(True, "Start anew when a search ends. Off, the run ends with the first CMA-ES.")

    def strategy(self, context: Context) -> Strategy:
        # It needs SciPy's LAPACK, which listing the methods should not wait for.
        from runtumble.methods.forage.strategy import ForageStrategy

        return ForageStrategy(context, self)

    def default_budget(self, dim: int) -> int:
        return 2000 * dim
