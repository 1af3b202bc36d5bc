"""What the model predicts for a point or a step, and how much of that its errors and the noise explain."""

import math
from typing import NamedTuple

from runtumble.engine.buffers import Array
from runtumble.methods.forage.fitting.subproblem import Step, Subproblem

# Residuals this small, relative to their change over a unit step, are as good as 0.
_EXACT = 1e-9


class Forecast(NamedTuple):
    """For one point. Only a trial has a `gain`, and is `doubted` if the slopes could be blamed for a miss."""

    responses: Array
    variances: tuple[float, float, float]
    gain: float = 0.0
    length: float = 0.0
    doubted: bool = False
    is_repeat: bool = False


class Prediction(NamedTuple):
    """For the best step. The first six are costs.

    Attributes
    ----------
    cost, gain
        At the centre, and what the step takes off it.
    doubt
        The gain that the slopes' errors alone would lead the model to predict.
    noise, bias
        The standard deviation of a measured cost, and by how much noise raises its mean.
    negligible
        The cost of residuals that are as good as 0.
    noise_length
        The length of step whose curvature is as large as the noise.
    weakness
        Its first right singular vector, times the model's `spread`, is the probe that most lowers `doubt`.
    """

    cost: float
    gain: float
    doubt: float
    noise: float
    bias: float
    negligible: float
    length: float
    noise_length: float
    weakness: Array


def predict(problem: Subproblem, step: Step) -> Prediction:
    model, error, count = problem.model, problem.model.error, problem.model.residuals
    residuals, slopes = model.value[:count], model.jacobian[:, :count]
    cost, pulls = problem.merit(model.value), problem.loss.pulls(residuals)
    # The variance of the gradient's error, per unit of the slopes' variance.
    along = error.curvature * error.alignment * float(pulls @ pulls)
    weakness, ratio = step.reach.T @ model.spread, float(error.noise_ratio(residuals @ residuals))
    return Prediction(
        cost=cost,
        gain=cost - problem.merit(step.responses),
        doubt=min(along * float((weakness * weakness).sum()) / 2, cost),
        noise=math.sqrt(along * ratio) + error.curvature * ratio / math.sqrt(2 * count),
        bias=error.curvature * ratio / 2,
        negligible=_EXACT**2 * float((slopes * slopes).sum()),
        length=math.sqrt(step.step @ step.step),
        noise_length=ratio**0.25,
        weakness=weakness,
    )
