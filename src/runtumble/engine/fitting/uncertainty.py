"""The covariance of a fit's parameters, and what makes it doubtful.

cov = s² (JᵀJ)⁻¹ over the directions that the data determine, where s² is the reduced chi-square, or 1 with
`absolute_sigma`. For a robust loss with derivative ψ, s² is K² Σψ² / (dof · mean(ψ′)²), with the correction K
of Huber, "Robust regression: asymptotics, conjectures and Monte Carlo" (1973).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.fitting.differences import DETECTABLE, Differences, Spectrum
from runtumble.engine.fitting.loss import Loss

# Within this share of its size, a variable is on its bound or a constraint is active.
_TOUCHING = 1e-7


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """All in the user's units, with a column or an index for each variable of the space.

    Attributes
    ----------
    jac, cov
        A variance is 0 for a fixed variable, infinite for an undetermined one, and NaN for one that was held:
        an integer, a choice, or a variable that is inactive or on a bound.
    undetermined, on_bound
        The variables that the data do not determine, and those that lie on a bound.
    dof, variance
        The degrees of freedom, and s² before `absolute_sigma`: for the linear loss, the reduced chi-square.
    measured
        Whether the Jacobian had evaluations of its own, or is a guess from those of the search.
    on_constraint, unconverged
        Whether an inequality is active, and whether a step would gain more than the errors allow.
    rival, rival_cost
        The row of a different fit that is about as good, if one was seen.
    """

    jac: Array
    cov: Array
    undetermined: tuple[int, ...]
    on_bound: tuple[int, ...]
    dof: int
    variance: float
    measured: bool
    on_constraint: bool
    unconverged: bool
    rival: Array | None = None
    rival_cost: float = math.nan


def assess(found: Differences, centre: Array, equalities: int, loss: Loss, measured: bool) -> Uncertainty:
    """`centre` has the responses at the fit, of which the last are `equalities`."""
    domain, count, reals, x = found.domain, found.count, found.reals, found.x[found.reals]
    jacobian = found.jacobian()
    if jacobian is None:
        jacobian = np.full((len(centre), len(reals)), math.nan)
    on_bound = np.minimum(x - domain.lower[reals], domain.upper[reals] - x) <= _TOUCHING * found.size
    last = len(centre) - equalities
    spectrum = found.spectrum(held := np.nan_to_num(jacobian[last:]))
    # A bound that merely ends a line of equal fits determines nothing.
    undetermined = _has_no_effect(spectrum)
    if (on_bound := on_bound & ~undetermined).any():
        spectrum = found.spectrum(np.vstack([np.eye(len(reals))[on_bound], held]))
    levels = np.append(centre[count:last], found.rule_levels[~domain.rule_is_equality])
    slopes = np.vstack([jacobian[count:last], found.rule_slopes[~domain.rule_is_equality]])
    on_constraint = bool((levels >= -100 * _TOUCHING * np.linalg.norm(slopes, axis=1)).any())

    strong = spectrum.signals > DETECTABLE
    first, second = loss.weights(centre[:count])
    pulls, dof = first * centre[:count], count - int(strong.sum())
    stiffness = max(float(second.mean()), 1 / count)
    correction = 1 + (count - dof) / count * float(second.var()) / stiffness**2
    variance = (correction / stiffness) ** 2 * float(pulls @ pulls) / dof if dof else math.inf
    scale = 1 / stiffness if loss.absolute_sigma else variance
    root = _root(spectrum)
    undetermined |= math.isinf(scale) & ~on_bound

    excess = spectrum.changes[:, strong].T @ pulls / stiffness
    unconverged = excess @ excess > scale and np.abs(root @ excess).max() > 100 * _TOUCHING

    scaling = domain.scaling
    columns = scaling.free[reals]
    row = scaling.to_rows(found.x[np.newaxis])[0]
    unit = found.size * scaling.scale[reals] * np.where(scaling.log[reals], row[columns], 1.0)
    root = root * unit[:, np.newaxis] * math.sqrt(0.0 if math.isinf(scale) else scale)
    jac, cov = np.zeros((count, len(row))), np.zeros((len(row), len(row)))
    # As in SciPy, JᵀJ is the Gauss-Newton Hessian of the cost.
    jac[:, columns] = (
        jacobian[:count] / unit * np.sqrt(np.maximum(second, np.finfo(float).eps))[:, np.newaxis]
    )
    cov[np.ix_(columns, columns)] = root @ root.T
    # An error wider than the box stays a number, but says that the bounds know more than the data.
    vague = np.sqrt(np.diag(cov))[columns] / unit * found.size > (domain.upper - domain.lower)[reals]
    unknown = np.concatenate([np.delete(scaling.free, reals), columns[on_bound | undetermined]])
    cov[unknown], cov[:, unknown] = math.nan, math.nan
    cov[columns[undetermined], columns[undetermined]] = math.inf
    return Uncertainty(
        jac,
        cov,
        tuple(columns[undetermined | vague].tolist()),
        tuple(columns[on_bound].tolist()),
        dof,
        variance,
        measured,
        on_constraint,
        bool(unconverged) and not on_constraint,
    )


def _root(spectrum: Spectrum) -> Array:
    """Of (JᵀJ)⁻¹. The errors add 1 to each squared signal."""
    strong = spectrum.signals > DETECTABLE
    return np.asarray(spectrum.steps[:, strong] / np.sqrt(spectrum.signals[strong] ** 2 - 1))


def _has_no_effect(spectrum: Spectrum) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    """The variables that take part in a step with no signal, by more than the errors would mix them in."""
    idle = np.linalg.norm(spectrum.steps[:, spectrum.signals <= DETECTABLE], axis=1)
    return np.asarray(
        idle > DETECTABLE * np.linalg.norm(_root(spectrum), axis=1) + 1e-12 * idle.max(initial=0.0)
    )
