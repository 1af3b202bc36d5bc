"""What the package's own objectives say about themselves. A user's function is never asked."""

from collections.abc import Mapping
from typing import Any

from runtumble.engine.grid import Grid


class Declared:
    """The base of an objective that knows its problem, such as a problem file's or an airfoil design's.

    Attributes
    ----------
    identity
        What the outcome depends on, part by part. A journal refuses a problem in which any part differs.
    source
        Where the problem came from, for a journal to record.
    gives_up_after
        The run stops if its first evaluations, this many, all fail.
    grids
        The values that it can take of each named variable. A point is rounded to them before all else.
    """

    identity: Mapping[str, str] = {}
    source: Mapping[str, Any] = {}
    gives_up_after: int | None = None
    grids: Mapping[str, Grid] = {}

    def changes_from(self, stored: Mapping[str, str]) -> list[str]:
        """Words for each part that differs from a journal's identity."""
        parts = sorted(stored.keys() | self.identity.keys())
        return [f"{part} has changed" for part in parts if stored.get(part) != self.identity.get(part)]


def declared_by(fun: object) -> Declared:
    return fun if isinstance(fun, Declared) else Declared()
