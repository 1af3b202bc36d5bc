"""Earlier evaluations, brought into the terms of today's run."""

import warnings
from collections import Counter

import numpy as np

from runtumble.common.wording import counted
from runtumble.engine.buffers import Array
from runtumble.engine.pending import Prior
from runtumble.engine.plan import Plan
from runtumble.prior.levels import with_todays_constraints
from runtumble.prior.objectives import check_objectives
from runtumble.prior.points import NoPlaceError, in_domain, row_of
from runtumble.prior.residuals import with_todays_loss
from runtumble.prior.sources import Earlier, PriorLike, read_sources

__all__ = ["PriorLike", "read_priors"]


def read_priors(prior: PriorLike | None, plan: Plan) -> list[Prior]:
    """Raises for a source that does not fit the variables, and warns of single points that do not."""
    found: dict[tuple[bytes, str], tuple[Array, Earlier]] = {}
    left_out = Counter[str]()
    for earlier in read_sources(prior, plan) if prior is not None else ():
        try:
            row = row_of(earlier.x, plan.space, earlier.source)
        except NoPlaceError as error:
            left_out[str(error)] += 1
            continue
        # A spreadsheet's arithmetic leaves a value a hair off its step.
        if earlier.is_format_1 or (
            earlier.is_from_table and np.allclose(plan.space.nearest(row), row, 1e-12, 0)
        ):
            row = plan.space.nearest(row)
        # A result and its journal, or a journal and the one that it drew on, hold the same evaluations.
        key = row.tobytes(), repr(earlier.evaluation.objectives or earlier.evaluation.value)
        if key not in found or found[key][1].evaluation.missed_by is not None:
            found[key] = row, earlier
    rows, evaluations = [row for row, _ in found.values()], [each for _, each in found.values()]
    check_objectives([(each.source, each.evaluation) for each in evaluations], plan)
    if left_out:
        reasons = "; ".join(f"{count} where {reason}" for reason, count in left_out.most_common(3))
        used = counted(len(rows), "prior evaluation")
        warnings.warn(f"Using {used}, and leaving out {left_out.total()}: {reasons}.", stacklevel=2)
    complete = with_todays_constraints(rows, evaluations, plan)
    priors = list(map(Prior, rows, complete, in_domain(rows, plan)))
    return priors if plan.loss is None else with_todays_loss(priors, plan.loss)
