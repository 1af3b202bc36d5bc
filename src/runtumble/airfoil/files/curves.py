"""Sorting a table's rows into the two surfaces, in whatever order the file goes round them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runtumble.airfoil.files.lines import Line
from runtumble.airfoil.files.rows import FEWEST_ROWS, JUMP, UNREADABLE
from runtumble.airfoil.files.table import Table
from runtumble.engine.buffers import Array

# How far x may go backwards: round a cambered nose or across a blunt tail, and anywhere else.
EDGE, ROUNDING = 0.005, 0.0002


@dataclass(frozen=True)
class Curve:
    """Values along the chord, and the table's row for each."""

    x: Array
    value: Array
    rows: NDArray[np.intp]
    table: Table

    @classmethod
    def of(cls, table: Table, x: int, value: int) -> "Curve":
        """Two of a table's columns, without empty cells or repeated points."""
        pairs = table.values[:, [x, value]]
        for row in np.flatnonzero(np.isnan(pairs[:, 0]) & np.isfinite(pairs[:, 1]))[:1]:
            raise table.lines[row].error(UNREADABLE)
        rows = np.flatnonzero(np.isfinite(pairs).all(axis=1))
        if len(rows) < FEWEST_ROWS:
            raise table.lines[0].error(f"columns {x + 1} and {value + 1} share too few rows to be a surface")
        labels = np.array([table.sides[row] or "" for row in rows])
        if {"upper", "lower"} <= set(labels):
            rows = rows[_by_label(labels, pairs[rows, 0])]
        rows = rows[np.diff(pairs[rows], axis=0, prepend=np.inf).any(axis=1)]
        return cls(pairs[rows, 0], pairs[rows, 1], rows, table)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, which: slice | NDArray[np.intp]) -> "Curve":
        return Curve(self.x[which], self.value[which], self.rows[which], self.table)

    def line(self, point: int | np.intp) -> Line:
        return self.table.lines[int(self.rows[point])]

    def is_one_way(self) -> bool:
        steps = np.diff(self.x)
        return bool(np.abs(steps).sum() <= 1.05 * abs(steps.sum()))


def reversals(values: Array) -> int:
    """How often a sequence changes direction."""
    signs = np.sign(np.diff(values))
    return int(np.count_nonzero(np.diff(signs[signs != 0])))


def is_mixed(curve: Curve) -> bool:
    """Whether values in order of x jump to and fro between two surfaces, by more than noise would."""
    steps, size = np.abs(np.diff(curve.value)), np.ptp(curve.value)
    zigzags = reversals(curve.value) > 0.3 * len(curve) and steps.sum() > 3 * size
    return _repeats(curve.x) or bool(zigzags and np.quantile(steps, 0.75) > 0.06 * size)


def _repeats(x: Array) -> bool:
    return bool(np.count_nonzero(np.diff(x) == 0) > 0.3 * len(x))


def _by_label(labels: NDArray[np.str_], x: Array) -> NDArray[np.intp]:
    """The order that brings each surface's rows together. They may alternate, or come in no order at all."""
    first = labels[labels != ""][0]
    at_an_edge = (x == x.min()) | (x == x.max())
    if not at_an_edge[labels == ""].all():
        return np.arange(len(x))
    is_second = (labels != first) & (labels != "")
    order = np.argsort(is_second, kind="stable")
    # One mistyped x adds two reversals, and is to be refused, not sorted into place.
    return np.lexsort((x, is_second)) if reversals(x[order]) > 4 else order


def split(table: Table, x: int, value: int, cure: str = "") -> tuple[Curve, Curve]:
    """The two surfaces, in the file's order, from two columns that cover both.

    `cure` is what to tell a user whose file has the surfaces mixed.
    """
    curve = Curve.of(table, x, value)
    table.without_empty(value)
    chord = np.ptp(curve.x)
    if chord == 0:
        raise curve.line(0).error("every row has the same x")
    if curve.is_one_way() and (is_mixed(curve) or _repeats(table.values[:, x])):
        raise curve.line(0).error(
            f"the rows are sorted by x with both surfaces mixed, and nothing tells them apart; {cure}"
        )
    if curve.is_one_way():
        raise curve.line(-1).error("the points end here, and cover only one surface")
    if reversals(curve.x) > 8 and np.abs(np.diff(curve.x)).sum() > 4 * chord:
        raise curve.line(0).error(
            f"the rows are in no order round the section, and nothing tells the surfaces apart; {cure}"
        )
    order = np.argsort(curve.x)
    for outermost, next_in in (order[:2], order[:-3:-1]):
        if abs(curve.x[outermost] - curve.x[next_in]) > chord / 3:
            raise curve.line(outermost).error("this x lies far from all the others; is it mistyped?")

    steps = np.abs(np.diff(curve.x))
    if steps.max() > JUMP * chord:
        restart = int(np.argmax(steps)) + 1
        return curve[:restart], curve[restart:]

    if _is_ring_cut_midway(curve):
        tail = int(np.argmax(curve.x))
        repeats = int(curve.x[0] == curve.x[-1] and curve.value[0] == curve.value[-1])
        curve = curve[np.r_[tail : len(curve), repeats : tail + 1]]
    start, end = (curve.x[[0, -1]] - curve.x.min()) / chord
    turn = np.flatnonzero(curve.x == (curve.x.min() if start + end > 1 else curve.x.max()))
    turn = turn[turn - turn[0] == np.arange(len(turn))]  # neighbours may share the turning point's x
    return curve[: turn[(len(turn) - 1) // 2] + 1], curve[turn[len(turn) // 2] :]


def _is_ring_cut_midway(curve: Curve) -> bool:
    """Whether the points go right round, from somewhere between the edges, as a mesh's boundary may."""
    x = curve.x
    steps = np.abs(np.diff(x))
    from_edge = min(x[0] - x.min(), x.max() - x[0])
    passes_both_edges = all(0 < edge < len(x) - 1 for edge in (np.argmin(x), np.argmax(x)))
    return bool(
        passes_both_edges and from_edge > steps[0] / 2 and abs(x[0] - x[-1]) <= 1.5 * steps[[0, -1]].max()
    )


def nose_to_tail(surfaces: tuple[Curve, Curve]) -> tuple[Curve, Curve]:
    """Both surfaces in the order of increasing x, which must not double back."""
    every_x = np.concatenate([surface.x for surface in surfaces])
    chord = np.ptp(every_x)
    for surface in surfaces:
        ahead = surface.x * np.sign(surface.x[-1] - surface.x[0] or 1)
        from_edge = np.minimum(surface.x - every_x.min(), every_x.max() - surface.x)
        allowed = chord * np.where(from_edge < EDGE * chord, EDGE, ROUNDING)
        for point in np.flatnonzero(np.maximum.accumulate(ahead) - ahead > allowed)[:1]:
            raise surface.line(point).error(
                f"x turns back after line {surface.line(point - 1).number}, so one of the two is mistyped "
                "or out of order, or these are not the two surfaces of one airfoil"
            )
    for surface in surfaces:
        if len(surface) < FEWEST_ROWS:
            raise surface.line(0).error(f"this surface has only {len(surface)} points: too few")
    first, second = (surface if surface.x[0] < surface.x[-1] else surface[::-1] for surface in surfaces)
    return first, second
