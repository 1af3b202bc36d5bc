"""What a fit adds to a result: SciPy's fields, the errors, and a sentence for each doubt."""

import math
from typing import Any

import numpy as np

from runtumble.engine.checks import brief
from runtumble.engine.fitting.uncertainty import Uncertainty
from runtumble.engine.outcome import Evaluation
from runtumble.engine.space import Space

_MOST_NAMED = 12


def residual_fields(best: Evaluation | None) -> dict[str, Any]:
    if best is None or best.residuals is None:
        return {"cost": math.nan, "fun": np.zeros(0)}
    return {"cost": best.value, "fun": best.residuals.copy()}


def error_fields(space: Space, x: Any, count: int, uncertainty: Uncertainty | None) -> dict[str, Any]:
    """NaN while the run goes on, and if it found no value."""
    jac, cov = np.full((count, len(space)), math.nan), np.full((len(space), len(space)), math.nan)
    if uncertainty is not None:
        jac, cov = uncertainty.jac, uncertainty.cov
    errors = np.sqrt(np.diag(cov))
    if space.names is None:
        return {"jac": jac, "cov": cov, "x_stderr": errors}
    named = {name: error for name, error in zip(space.names, errors.tolist(), strict=True) if name in x}
    return {"jac": jac, "cov": cov, "x_stderr": named}


def doubts(space: Space, uncertainty: Uncertainty) -> list[str]:
    def names(indices: tuple[int, ...]) -> str:
        more = f" and {len(indices) - _MOST_NAMED} more" * (len(indices) > _MOST_NAMED)
        return ", ".join(space.labels[index] for index in indices[:_MOST_NAMED]) + more

    notes = []
    if not uncertainty.measured:
        notes.append("The run ended before the Jacobian could be measured, so it and the errors are rough.")
    elif uncertainty.unconverged:
        notes.append("The fit has not converged: x may be further from the best fit than its errors say.")
    if not uncertainty.dof and uncertainty.undetermined:
        notes.append("There are no more residuals than parameters, so no scatter is left to give errors.")
    elif uncertainty.undetermined and uncertainty.measured:
        notes.append(f"The data do not determine {names(uncertainty.undetermined)}.")
    elif uncertainty.undetermined:
        notes.append(f"The evaluations so far do not determine {names(uncertainty.undetermined)}.")
    if uncertainty.on_bound:
        notes.append(
            f"On a bound, and so with no error: {names(uncertainty.on_bound)}. "
            "The other errors take that as fixed."
        )
    if uncertainty.on_constraint:
        notes.append("The fit lies on a constraint, which the errors ignore.")
    if uncertainty.rival is not None:
        rival = space.present(uncertainty.rival)
        values = rival.values() if space.names else rival.tolist()
        labels = list(rival if space.names else space.labels)
        shown = [f"{each:.6g}" if isinstance(each, float) else brief(each, 40) for each in values]
        listed = ", ".join(map("{} = {}".format, labels[:_MOST_NAMED], shown))
        more = ", ..." * (len(space) > _MOST_NAMED)
        notes.append(
            f"A second fit is about as good, with cost {uncertainty.rival_cost:.6g}: {listed}{more}."
        )
    return notes
