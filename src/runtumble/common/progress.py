"""A progress bar for work that comes in countable pieces."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def counter(pieces: str, wanted: bool | None = None) -> Iterator[Callable[[int, int], None]]:
    """Give a function to call with how many are done, and their total.

    The bar is on standard error, and by default only if that is a terminal.
    """
    if not (is_terminal(sys.stderr) if wanted is None else wanted):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (BarColumn(), MofNCompleteColumn(), pieces, TimeElapsedColumn())
    # What is printed to the same terminal meanwhile appears above the bar.
    above = is_terminal(sys.stdout)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=above) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def is_terminal(stream: object) -> bool:
    return bool(getattr(stream, "isatty", bool)())
