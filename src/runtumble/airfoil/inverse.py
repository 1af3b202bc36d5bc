"""Finding the section that has a wanted pressure distribution."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import CubicSpline

from runtumble.airfoil.analysis import Analysis, analyze, check_alpha
from runtumble.airfoil.cst import CST
from runtumble.airfoil.files.targets import read_pressure
from runtumble.airfoil.fit import LAST_STATION, Fit, ResidualFit, ScaledFit, arc_position
from runtumble.airfoil.pressure import Pressure, implied_alpha
from runtumble.airfoil.section import Section
from runtumble.engine import checks
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.method import Method
from runtumble.engine.plan import RngLike
from runtumble.engine.result import Result, Status
from runtumble.methods import Forage, get
from runtumble.optimize import Goal, minimize

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVALUATIONS_A_VARIABLE = 50
FEWEST_WEIGHTS, MOST_WEIGHTS = 2, 20
MOST_GAP, MOST_THICKNESS = 0.1, 0.5
# Ahead of this, Cp rises and falls too steeply for a difference at equal x to mean much.
FIRST_STATION = 0.005
NOTABLE_PITCH = 0.25  # degrees
HIGHEST_CP = 1.05  # 1 where the flow comes to rest, with room for a measurement's error


@dataclass(frozen=True, eq=False)
class Design:
    """A designed section, and how near it comes to its target.

    Attributes
    ----------
    section : Section
    met : bool
        Whether the target is met, within the tolerance.
    message : str
        That verdict in words, with the likely cause of a miss.
    rms : float
        The root-mean-square difference in Cp along the chord, from 0.5 % to 98 % of it.
    cst : CST
        The section's weights.
    target : Pressure
    analysis : Analysis
        The section's own pressure, lift and moment.
    result : scipy.optimize.OptimizeResult
        What the search returned. Its `x` and `fun` are in the search's own terms, which may change.
    """

    section: Section
    met: bool
    message: str
    rms: float
    cst: CST = field(repr=False)
    target: Pressure = field(repr=False)
    analysis: Analysis = field(repr=False)
    result: Result = field(repr=False)

    def plot(self) -> "Figure":
        """Draw the target and the achieved Cp over the shape. The figure's `savefig` writes it."""
        from runtumble.airfoil.plots import draw

        verdict = f"RMS ΔCp = {self.rms:.3f}" + ("" if self.met else ": target not met")
        return draw(self.analysis, self.target, verdict)


@checks.suggests_keywords
def design(
    target: Pressure | str | PathLike[str],
    alpha: float | None = None,
    *,
    weights: int = 10,
    gap: float = 0.002,
    min_thickness: float = 0.0,
    level: bool = False,
    tolerance: float = 0.05,
    name: str = "Inverse design",
    method: str | Method = Forage.name,
    max_evals: int | None = None,
    max_time: float | None = None,
    workers: Any = 1,
    journal: str | PathLike[str] | None = None,
    progress: bool | None = None,
    rng: RngLike | None = None,
) -> Design:
    """Find the section whose inviscid Cp is nearest to a target. Its surfaces never cross.

    Parameters
    ----------
    target : Pressure, str or path
        The wanted Cp, or a file for `read_pressure`.
    alpha : float, optional
        The angle of attack in degrees, from the x axis. By default, the target's own.
    weights : int
        How many CST weights each surface has.
    gap : float
        The opening of the trailing edge, as a fraction of the chord. Cp hardly shows it, so it is not fitted.
    min_thickness : float
        The least that the section's greatest thickness may be, as a fraction of the chord.
    level : bool
        Hold both edges on the x axis. Otherwise one may leave it, by up to 2.5 % of the chord.
    tolerance : float
        The largest root-mean-square difference in Cp at which the target counts as met.
    name : str
        The section's name.
    method, max_evals, max_time, workers, journal, progress, rng
        As in `runtumble.minimize`. With no limit, the default method stops when it gains no more, and any
        method after 50 evaluations for each variable.

    Examples
    --------
    >>> from runtumble.airfoil import analyze, design
    >>> wanted = analyze("NACA 2412", alpha=4).pressure
    >>> found = design(wanted, weights=4, rng=1)
    >>> found.met, round(found.section.thickness, 2), round(found.section.camber, 2)
    (True, 0.12, 0.02)
    """
    _check_options(weights, gap, min_thickness, tolerance)
    if alpha is not None:
        check_alpha(alpha)
    if not isinstance(target, Pressure):
        target = read_pressure(target, alpha)
    alpha = target.alpha if alpha is None else alpha
    if alpha is None:
        raise ValueError(
            f"give alpha: the target states no angle, though its load suggests {implied_alpha(target):.0f}°"
        )
    check_alpha(alpha)

    fit = Fit(target, alpha, weights=int(weights), gap=gap, min_thickness=min_thickness, level=level)
    by_residuals, start = isinstance(get(method), Forage) and not _has_sums(journal), np.zeros(len(fit.start))
    objective = ResidualFit(fit) if by_residuals else ScaledFit(fit)
    goal: Any = Goal(objective, loss=Loss(gives_errors=False) if by_residuals else None)
    result = minimize(
        goal,
        objective.bounds,
        x0=start,
        method=method,
        max_evals=EVALUATIONS_A_VARIABLE * len(start) if max_evals is None else max_evals,
        max_time=max_time,
        patience=len(start) + 2 if by_residuals and max_evals is None and max_time is None else None,
        workers=workers,
        journal=journal,
        progress=progress,
        rng=rng,
    )

    shape = fit.shape(objective.parameters(result.x if np.isfinite(sum_of_squares(result)) else start))
    analysis = analyze(shape.section(name), alpha)
    rms, worst = _compare(target, analysis.pressure)
    met = bool(rms <= tolerance and _highest_cp(target) <= HIGHEST_CP)
    if met:
        sentences = [f"The target is met: Cp differs by {rms:.4f} (RMS)."]
    else:
        sentences = _explain_miss(f"Cp differs by {rms:.3f} (RMS), and by {worst}", target, alpha, result)
    if analysis.section.thickness < 1.002 * min_thickness:
        sentences.append("The section is held at the minimum thickness; the target wants a thinner one.")
    if abs(pitch := np.degrees(shape.nose - shape.tail)) > NOTABLE_PITCH:
        sentences.append(f"Its chord is pitched {abs(pitch):.1f}° nose-{'up' if pitch > 0 else 'down'}.")
    return Design(analysis.section, met, " ".join(sentences), rms, shape, target, analysis, result)


def sum_of_squares(result: Result) -> float:
    return float(2 * result.cost if "cost" in result else result.fun)


def _has_sums(journal: str | PathLike[str] | None) -> bool:
    """Whether a design has begun in this journal without keeping its residuals, as in release 0.1.0."""
    if journal is None:
        return False
    from runtumble.journal.record import open_record

    try:
        with open_record(journal) as record:
            return record.plan.loss is None
    except ValueError:
        # It is new, or the run will say what is wrong with it.
        return False


def _check_options(weights: int, gap: float, min_thickness: float, tolerance: float) -> None:
    if weights not in range(FEWEST_WEIGHTS, MOST_WEIGHTS + 1):
        raise ValueError(
            f"weights must be a whole number from {FEWEST_WEIGHTS} to {MOST_WEIGHTS}, not {weights}"
        )
    for name, value, most in (
        ("gap", gap, MOST_GAP),
        ("the minimum thickness", min_thickness, MOST_THICKNESS),
    ):
        if not 0 <= value <= most:
            raise ValueError(f"{name} must be a fraction of the chord, from 0 to {most}, not {value}")
    if not tolerance > 0:
        raise ValueError(f"tolerance must be above 0, not {tolerance}")


def _compare(target: Pressure, achieved: Pressure) -> tuple[float, str]:
    """The RMS difference in Cp, and the size and place of the largest."""
    position, nodes = arc_position(target), arc_position(achieved)
    nodes, distinct = np.unique(nodes, return_index=True)
    difference = CubicSpline(nodes, achieved.cp[distinct])(position) - target.cp
    used = (position**2 >= FIRST_STATION) & (position**2 <= LAST_STATION)
    share = np.abs(np.gradient(position * np.abs(position))) * used
    worst = np.argmax(np.abs(difference) * used)
    side = "upper" if position[worst] < 0 else "lower"
    return (
        float(np.sqrt(np.average(difference**2, weights=share))),
        f"{abs(difference[worst]):.2f} at x = {target.x[worst]:.2f} on the {side} surface",
    )


def _highest_cp(target: Pressure) -> float:
    return float(target.cp[target.x <= LAST_STATION].max())


def _explain_miss(difference: str, target: Pressure, alpha: float, result: Result) -> list[str]:
    """The verdict, then its likely causes. Only a search that has done its best blames the target."""
    faults, doubts = [], []
    if (highest := _highest_cp(target)) > HIGHEST_CP:
        faults.append(f"It asks for Cp = {highest:.2f}, and incompressible flow never exceeds 1.")
    if abs((implied := implied_alpha(target)) - alpha) > 2:
        faults.append(f"Its load suits an angle of attack near {implied:z.0f}°, not {alpha:g}°.")
    if _was_cut_short(result):
        doubts.append("The search had not settled; allow it more evaluations.")
    if result.method != Forage.name:
        doubts.append(f"The default method, {Forage.name}, may come nearer.")
    verdict = "was not met" if doubts and not faults else "cannot be met"
    return [f"The target {verdict}: {difference}.", *faults, *doubts]


def _was_cut_short(result: Result) -> bool:
    """Whether the search had time for only a few slopes, or still gained a twentieth in its last quarter."""
    if result.status == Status.FINISHED and "cost" in result:
        return False
    if result.status == Status.INTERRUPTED or result.nfev < 10 * len(result.x):
        return True
    earlier = result.history.fun[result.history.nfev <= 0.75 * result.nfev]
    return bool(result.get("cost", result.fun) < 0.95 * earlier.min(initial=np.inf))
