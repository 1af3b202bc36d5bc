"""The result of a run, and why it stopped."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from runtumble.engine.buffers import Array
from runtumble.engine.dataframe import Outputs, history_frame
from runtumble.engine.diagnosis import better_near_miss, loose_equality, near_miss, runaway
from runtumble.engine.fitting.fields import doubts, error_fields, residual_fields
from runtumble.engine.fitting.uncertainty import Uncertainty
from runtumble.engine.outcome import Evaluation
from runtumble.engine.pending import Start
from runtumble.engine.plan import Plan
from runtumble.engine.space import Space
from runtumble.engine.tally import Tally
from runtumble.engine.tradeoff.dataframe import front_frame
from runtumble.engine.tradeoff.directions import Directions
from runtumble.engine.tradeoff.fields import abridged_fields, answer, detail_fields, front_fields, front_notes
from runtumble.engine.tradeoff.front import Design


class Status(IntEnum):
    RUNNING = -1
    FINISHED = 0
    BUDGET = 1
    TARGET = 2
    TIME = 3
    CALLBACK = 4
    INTERRUPTED = 5
    INFEASIBLE = 6
    NO_VALUE = 7
    ABORTED = 8


_SUCCESSES = (Status.FINISHED, Status.BUDGET, Status.TARGET, Status.TIME)


@dataclass(frozen=True)
class Stop:
    status: Status
    message: str


@dataclass(frozen=True, eq=False)
class Estimate:
    """The answer of a noisy run, with the mean of fresh evaluations there; or of a fit, with its errors."""

    row: Array
    mean: Evaluation
    stderr: float
    samples: int
    uncertainty: Uncertainty | None = None


@dataclass(frozen=True, eq=False)
class Background:
    """What plots and later runs need beyond a result's fields. `improvements` spares a long search."""

    space: Space
    #: The row of `x`, and what the history's evaluations gave besides their values.
    row: Array
    outputs: Outputs
    x0: Array | None
    maximize: bool
    options: dict[str, Any]
    improvements: np.recarray[Any, Any]
    #: The evaluation at `x`, for a later run that takes the result as its prior.
    best: Evaluation | None = None
    #: Whether that is a prior point, and so is not in the history.
    from_prior: bool = False
    start: Start | None = None
    #: All that is known of a fit's errors.
    uncertainty: Uncertainty | None = None
    #: Of a trade-off: its directions, and the design behind each entry of `x`.
    directions: Directions | None = None
    designs: Sequence[Design] = ()


class Result(OptimizeResult):
    """SciPy's result, printed without its history. docs/reference.md describes the fields."""

    x: Any
    fun: Any
    success: bool
    status: int
    message: str
    nfev: int
    nit: int
    maxcv: float
    constr: list[Any]
    stderr: float
    extras: Any
    failures: int
    errors: dict[str, int]
    history: np.recarray[Any, Any]
    method: str
    seed: int
    replayed: int
    cost: float
    jac: Array
    cov: Array
    x_stderr: Any
    knee: int | None

    def __init__(self, *items: Any, **fields: Any) -> None:
        self.update(*items, **fields)

    def __repr__(self) -> str:
        shown = {name: value for name, value in self.items() if not isinstance(value, dict | list) or value}
        if "history" in shown:
            shown["history"] = f"{len(shown['history'])} points"
        for name in {"fun", "jac", "cov"} & shown.keys() if "cost" in shown else ():
            shown[name] = f"array of shape {self[name].shape}"
        width = max(map(len, shown), default=0)
        if np.ndim(self.get("fun", 0)) == 2:
            shown |= abridged_fields(self, indent=width + 2)
            shown = {name: value for name, value in shown.items() if not isinstance(value, str) or value}
        return "\n".join(f"{name:>{width}}: {value}" for name, value in shown.items())

    def to_dataframe(self) -> Any:
        """The history as a pandas data frame, with a column for each variable and each scalar output.

        It has every evaluation if the run had ``keep="all"``, and otherwise the improvements. Of a trade-off
        it has the whole front too, where `on_front` is true.
        """
        background: Background | None = vars(self).get("_background")
        if background is None:
            raise TypeError("The result that a callback gets has no history.")
        if background.directions is not None:
            return front_frame(self.history, background.space, background.outputs, background.designs)
        return history_frame(self.history, background.space, background.outputs)

    def _repr_html_(self) -> str | None:
        from runtumble.views.pages.notebook import result_html

        return result_html(self)


def background_of(result: Result) -> Background:
    background: Background = vars(result)["_background"]
    return background


def is_trade_off(result: Result) -> bool:
    return "knee" in result


def best_value(result: Result) -> float:
    """What was optimised: `fun`, a fit's `cost`, or the best of a trade-off's first objective."""
    if is_trade_off(result):
        return math.nan if (best := background_of(result).best) is None else best.value
    return float(result.get("cost", result.fun))


def progress_so_far(plan: Plan, tally: Tally, nit: int) -> Result:
    """The fields that are cheap enough to give a callback after every batch."""
    result = Result(
        x=plan.space.present(tally.row),
        fun=plan.sign * tally.value if tally.found else math.nan,
        nfev=tally.nfev,
        nit=nit,
        maxcv=tally.evaluation.maxcv if tally.evaluation else 0.0 if tally.found else math.nan,
        failures=tally.failures,
        errors=dict(tally.errors),
    )
    if plan.loss is not None:
        result.update(residual_fields(tally.evaluation))
    if tally.front is not None:
        result.update(front_fields(plan.space, answer(tally, tally.front), tally.front.count))
    return result


def build_result(
    plan: Plan, tally: Tally, nit: int, stop: Stop | None, estimate: Estimate | None = None
) -> Result:
    fields: dict[str, Any] = dict(progress_so_far(plan, tally, nit))
    best = estimate.mean if estimate else tally.evaluation
    if estimate and tally.front is None:
        fields.update(x=plan.space.present(estimate.row), fun=estimate.mean.value, maxcv=estimate.mean.maxcv)
    uncertainty = estimate.uncertainty if estimate else None
    if plan.loss is not None:
        fields.update(residual_fields(best))
        fields.update(error_fields(plan.space, fields["x"], len(fields["fun"]), uncertainty))
    if plan.noisy:
        fields["stderr"] = estimate.stderr if estimate else math.nan
    stop = _judge(plan, tally, best, uncertainty, stop or Stop(Status.RUNNING, "The run has not finished."))
    notes = [stop.message]
    if plan.noisy and tally.found:
        single = "The value is a single draw, and probably a lucky one."
        notes.append(
            f"The value is the mean of {estimate.samples} fresh evaluations."
            if estimate and estimate.samples
            else single
        )
    fields["constr"] = [*best.inequalities, *best.equalities] if best else []
    fields["extras"] = dict(best.extras or {}) if best else {}
    designs = [] if tally.front is None else answer(tally, tally.front)
    if tally.front is not None:
        fields |= detail_fields(designs, tally.front)
        notes += front_notes(tally.front)
    if best and stop.status in _SUCCESSES:
        loose = loose_equality(tally, best) if plan.constraint_tol is None else None
        notes += filter(None, (loose, better_near_miss(plan, tally)))
        if plan.constraint_tol is not None and fields["maxcv"] > 0:
            notes.append(f"A constraint is missed by {fields['maxcv']:.3g}, which is within constraint_tol.")
    if uncertainty is not None:
        notes += doubts(plan.space, uncertainty)
    if tally.from_prior and tally.front is None:
        notes.append("The best point is a prior one.")
    if tally.dropped_prior:
        notes.append("No prior point could be the result: their constraints are not those of the objective.")
    if tally.failures and tally.found:
        notes.append(f"{tally.failures} of {tally.nfev} evaluations failed.")
    result = Result(
        message=" ".join(notes),
        success=stop.status in _SUCCESSES,
        status=int(stop.status),
        **fields,
        history=tally.history.records(),
        method=plan.method.name,
        seed=plan.seed,
    )
    # Only numbers, since a method's other options may not survive a pickle.
    options = {name: value for name, value in vars(plan.method).items() if isinstance(value, numbers.Real)}
    improvements = tally.improvements.records() if plan.keep == "all" else result.history
    row, outputs = (estimate.row if estimate else tally.row).copy(), dict(tally.history.outputs)
    # Not a field, so it is neither printed nor exported.
    vars(result)["_background"] = Background(
        plan.space,
        row,
        outputs,
        plan.x0,
        plan.maximize,
        options,
        improvements,
        best,
        tally.from_prior,
        tally.start,
        uncertainty,
        plan.directions,
        designs,
    )
    return result


def _judge(plan: Plan, tally: Tally, best: Evaluation | None, fit: Uncertainty | None, stop: Stop) -> Stop:
    """A run that ended well but found nothing valid is no success."""
    if stop.status not in _SUCCESSES:
        return stop
    if not tally.found:
        commonest = max(tally.errors, key=tally.errors.__getitem__, default=stop.message).partition("\n")[0]
        return Stop(Status.NO_VALUE, f"None of {tally.nfev} evaluations gave a finite value. {commonest}")
    if best and best.violation > 0:
        advice = near_miss(tally, best.violation) or "Check that the constraints can all be met."
        return Stop(
            Status.INFEASIBLE,
            f"No feasible point was found; x is the least violating one, by {best.violation:.3g}. "
            f"{advice} {stop.message}",
        )
    is_minimum = fit is not None and fit.measured and not (fit.unconverged or fit.undetermined)
    if stop.status is not Status.TARGET and not is_minimum and (doubt := runaway(plan, tally)):
        # A method that ends by itself out there has stalled, whatever it believes.
        stop = Stop(stop.status, doubt if stop.status is Status.FINISHED else f"{stop.message} {doubt}")
    if plan.target is not None and stop.status is not Status.TARGET:
        return Stop(stop.status, f"{stop.message} The target {plan.target:g} was not reached.")
    return stop
