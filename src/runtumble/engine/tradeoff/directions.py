"""How many objectives a trade-off may have, and which way each is better."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from runtumble.engine.checks import brief

FEWEST_OBJECTIVES, MOST_OBJECTIVES = 2, 5
TOO_MANY = (
    f"A trade-off takes at most {MOST_OBJECTIVES} objectives, since with more nearly every design is on the "
    "front. Turn the others into constraints."
)


@dataclass(frozen=True)
class Directions:
    """`maximize` has a flag for each objective, or a single one for however many there turn out to be.

    The objectives of a problem file have their formulas as `names`.
    """

    maximize: tuple[bool, ...]
    names: tuple[str, ...] = ()

    @classmethod
    def read(cls, maximize: object) -> "Directions":
        if isinstance(maximize, bool | np.bool_):
            return cls((bool(maximize),))
        flags = list(maximize) if is_several(maximize) and isinstance(maximize, Iterable) else [None]
        if not all(isinstance(each, bool | np.bool_) for each in flags):
            raise TypeError(
                f"maximize must be True or False, or a list with one of these for each objective, not "
                f"{brief(maximize)}."
            )
        if len(flags) < FEWEST_OBJECTIVES:
            raise ValueError(
                f"maximize needs a flag for each of two or more objectives, but is {brief(maximize)}."
            )
        if len(flags) > MOST_OBJECTIVES:
            raise ValueError(f"maximize has {len(flags)} flags. {TOO_MANY}")
        return cls(tuple(map(bool, flags)))

    @property
    def count(self) -> int:
        """The number of objectives, or 0 if only the function can tell."""
        return len(self.maximize) if len(self.maximize) > 1 else 0

    def flags(self, count: int) -> tuple[bool, ...]:
        return self.maximize if self.count else self.maximize * count

    def signs(self, count: int) -> tuple[float, ...]:
        """What each objective is multiplied by to be minimised."""
        return tuple(-1.0 if each else 1.0 for each in self.flags(count))

    def agrees_with(self, other: "Directions") -> bool:
        """Whether the objectives that both have are better the same way."""
        count = max(self.count, other.count, 1)
        return all(one == two for one, two in zip(self.flags(count), other.flags(count), strict=False))

    def labels(self, count: int) -> list[str]:
        return list(self.names) or [f"objective {k + 1}" for k in range(count)]

    def check_count(self, count: int, earlier: int) -> None:
        """`earlier` is how many the evaluations before this one had, or 0."""
        if self.count and count != self.count:
            raise ValueError(f"maximize has {self.count} flags, but there are {count} objectives.")
        if earlier and count != earlier:
            raise ValueError(
                f"The number of objectives changed from {earlier} to {count}. Return the same ones at every "
                "point, and NaN where one has no value. Prior evaluations and a journal's must have them too."
            )


def is_several(maximize: object) -> bool:
    """Whether the argument is a list of flags, which asks for a trade-off."""
    if isinstance(maximize, np.ndarray):
        return maximize.ndim > 0
    return isinstance(maximize, Iterable) and not isinstance(maximize, str | bytes | Mapping | set)
