"""The report of a trade-off."""

import copy
from typing import Any

import numpy as np

from runtumble.analysis.explanation import explain_each
from runtumble.analysis.front_summary import ABOUT_THE_KNEE, NO_KNEE, FrontSummary, volume_curve
from runtumble.analysis.terms import Reading, Terms
from runtumble.engine.result import Result
from runtumble.journal.record import Record
from runtumble.views.pages.fronts import advise_on_front, front_pictures, growth_picture
from runtumble.views.pages.journal_summary import JournalSummary

_MOST_DESIGNS, _MOST_COLUMNS = 300, 30


def front_content(record: Record, result: Result, terms: Terms, summary: JournalSummary) -> dict[str, Any]:
    """What its template needs beyond what every run's does."""
    front = FrontSummary(result, terms)
    curve = volume_curve(record, front) if front.feasible else None
    progress = [] if curve is None else [growth_picture(*curve)]
    content = {"front": front, "advice": advise_on_front(front, curve), "progress": progress}
    if not len(front):
        return content | {"pictures": [], "limits": [], "explanations": {}}
    listed, sampled = front.sample(_MOST_DESIGNS), copy.copy(result)
    sampled.history = summary.history
    headings, rows = front.table(listed, _MOST_COLUMNS)
    tips = ("\n".join(map(": ".join, zip(headings, row, strict=True))) for row in rows)
    return content | {
        "pictures": front_pictures(front, sampled, listed),
        "about_knee": NO_KNEE if result.knee is None else ABOUT_THE_KNEE,
        "headings": headings,
        "rows": dict(zip(listed, rows, strict=True)),
        "tips": dict(zip(listed, tips, strict=True)),
        "lacks_variables": front.lacks_variables(_MOST_COLUMNS),
        "limits": _tightest(front),
        "explanations": explain_each(record, result),
    }


def _tightest(front: FrontSummary) -> list[tuple[str, int, Reading]]:
    """Each constraint's text, the design that has least margin in it, and its reading there."""
    found = []
    for k, (limit, levels) in enumerate(
        zip(front.terms.limits, np.array(front.result.constr).T, strict=False)
    ):
        index = int((np.abs(levels) if limit.is_equality else levels).argmax())
        _, row, evaluation = front.designs[index]
        found.append((limit.text, index, front.terms.readings(row, evaluation)[k]))
    return found
