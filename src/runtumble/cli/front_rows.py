"""A trade-off's front as a table for the terminal."""

import textwrap

from runtumble.analysis.front_summary import ABOUT_THE_KNEE, NO_KNEE, FrontSummary
from runtumble.common.wording import printable

_MOST_COLUMNS = 10


def print_front(front: FrontSummary, most: int | None) -> None:
    """List the designs, or a spread of `most` of them. Wrapped cells would hide the columns."""
    indices = front.sample(most or len(front))
    headings, rows = front.table(indices, _MOST_COLUMNS)
    cells = [list(map(printable, row)) for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    print()
    for row, remark in zip(cells, ["", *map(front.remark, indices)], strict=True):
        print("  ".join([*map(str.rjust, row, widths), printable(remark)]).rstrip())
    notes = [ABOUT_THE_KNEE if front.result.knee is not None else NO_KNEE] * (len(front) > 1)
    if len(indices) < len(front):
        notes.append(f"These are {len(indices)} of the designs; `runtumble show JOURNAL` lists them all.")
    if front.lacks_variables(_MOST_COLUMNS):
        notes.append("--json and `runtumble export --front` give the other variables.")
    if notes:
        print("\n" + textwrap.fill(" ".join(notes), 100))
