"""Prior evaluations of a fit: their cost is that of today's loss."""

import warnings
from dataclasses import replace

from runtumble.engine.fitting.loss import Loss
from runtumble.engine.pending import Prior


def with_todays_loss(priors: list[Prior], loss: Loss) -> list[Prior]:
    """A cost alone teaches nothing of the residuals, so of such points only the best is kept."""
    whole = [
        each._replace(evaluation=replace(each.evaluation, value=loss.cost(each.evaluation.residuals)))
        for each in priors
        if each.evaluation.residuals is not None
    ]
    failed = [each for each in priors if each.evaluation.fault is not None]
    bare = [each for each in priors if each.evaluation.residuals is None and each.evaluation.fault is None]
    if whole or not bare:
        return whole + failed
    warnings.warn(
        "The prior evaluations have no residuals, so the fit only starts from the best of them. The journal "
        "of an earlier fit has them all.",
        stacklevel=2,
    )
    best = min(bare, key=lambda each: (each.evaluation.violation, each.evaluation.value))
    return [best._replace(inside=False), *failed]
