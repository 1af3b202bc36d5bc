"""Conditional variables: which of a row's variables are active, given the `when` of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.checks import brief, unknown
from runtumble.engine.variables import Choice, Integer, Variable, position_of


@dataclass(frozen=True)
class Activity:
    """A variable is active if each of its parents is active and has one of the values listed for it.

    Attributes
    ----------
    conditions
        For each conditional variable, after its parents: its position, and for each parent the parent's
        position and those values, as a row holds them.
    """

    conditions: tuple[tuple[int, tuple[tuple[int, tuple[float, ...]], ...]], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.conditions)

    @property
    def conditional(self) -> list[int]:
        return [index for index, _ in self.conditions]

    @property
    def parents(self) -> set[int]:
        return {parent for _, needs in self.conditions for parent, _ in needs}

    def order(self, count: int) -> list[int]:
        """The positions of so many variables, each after its parents."""
        return sorted(set(range(count)).difference(self.conditional)) + self.conditional

    def of(self, rows: Array) -> NDArray[np.bool_]:
        """Whether each entry of a row, or of several rows, is active."""
        active = np.ones(rows.shape, dtype=bool)
        for index, needs in self.conditions:
            for parent, values in needs:
                active[..., index] &= active[..., parent] & (rows[..., parent, np.newaxis] == values).any(-1)
        return active

    def combinations(
        self, row: Array, indices: Sequence[int], levels: Callable[[int], Sequence[float]]
    ) -> Array:
        """Copies of `row` with every combination of these variables' levels, varying only the active."""
        rows = row[np.newaxis]
        for index in indices:
            if (active := self.of(rows)[:, index]).any():
                values = levels(index)
                varied = np.repeat(rows[active], len(values), axis=0)
                varied[:, index] = np.tile(values, active.sum())
                rows = np.vstack([rows[~active], varied])
        return rows


def read_activity(variables: Sequence[Variable], names: Sequence[str] | None) -> Activity:
    """Raises `ValueError` for an unknown variable or choice, and for a circle."""
    given = {index: each.when for index, each in enumerate(variables) if each.when}
    if not given:
        return Activity()
    if names is None:
        raise TypeError("`when` needs named variables, as in bounds={'kind': Choice(['a', 'b']), ...}.")
    needs: dict[int, dict[int, tuple[float, ...]]] = {index: {} for index in given}
    for index, when in given.items():
        for name, values in when.items():
            try:
                if name not in names:
                    raise ValueError(unknown("variable", name, names))
                parent = names.index(name)
                needs[index][parent] = tuple(_entry(name, variables[parent], each) for each in values)
            except ValueError as error:
                raise ValueError(f"The `when` of {names[index]} is not valid. {error}") from None
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = " depends on ".join(names[index] for index in reversed(error.args[1]))
        raise ValueError(f"`when` forms a circle: {circle}. Remove one of these conditions.") from None
    return Activity(tuple((index, tuple(needs[index].items())) for index in order if index in needs))


def _entry(name: str, parent: Variable, value: Any) -> float:
    if isinstance(parent, Choice):
        if (position := position_of(parent, value)) is None:
            raise ValueError(
                f"{brief(value)} is not among the choices of {name}, {brief(list(parent.choices))}."
            )
        return float(position)
    if not isinstance(parent, Integer):
        raise ValueError(f"{name} is a real variable. Only a choice or an integer can switch another on.")
    is_inside = isinstance(value, int | float | np.integer) and parent.low <= value <= parent.high
    if not is_inside or value % 1 or (parent.grid is not None and parent.grid.nearest(float(value)) != value):
        raise ValueError(f"{brief(value)} is not among the values of {name}, {parent!r}.")
    return float(value)
