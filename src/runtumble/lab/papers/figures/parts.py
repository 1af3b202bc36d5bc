"""What the figures of all papers are made from."""

from collections.abc import Callable
from typing import TypeAlias

from matplotlib.figure import Figure

#: Takes an empty figure, whether to be quick, and the seed.
Draw: TypeAlias = Callable[[Figure, bool, int], None]
