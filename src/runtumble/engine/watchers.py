"""Who follows a run while it goes: the user's callback, and the progress bar."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from runtumble.common.progress import is_terminal
from runtumble.engine.base_loop import BaseLoop, Watcher
from runtumble.engine.result import Result, Status, progress_so_far

if TYPE_CHECKING:
    from rich.progress import Progress

# A bar that nobody asked for appears only if the run takes this long.
_QUIET_SECONDS = 0.5


def as_scipy_calls(callback: Callable[..., Any]) -> Callable[[Result], bool]:
    """Pass the result so far if the parameter is `intermediate_result`, otherwise x. True means stop."""
    if not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r}.")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:
        wants_result = False

    def call(so_far: Result) -> bool:
        try:
            answer = callback(intermediate_result=so_far) if wants_result else callback(so_far.x)
        except StopIteration:
            return True
        return isinstance(answer, bool | np.bool_) and bool(answer)

    return call


def call_back(callback: Callable[..., Any] | None) -> Watcher | None:
    if callback is None:
        return None
    call = as_scipy_calls(callback)

    def watch(loop: BaseLoop) -> None:
        if call(progress_so_far(loop.plan, loop.tally, loop.nit)):
            loop.stop(Status.CALLBACK, "The callback stopped the run.")

    return watch


@contextmanager
def progress_bar(wanted: bool | None) -> Iterator[Watcher | None]:
    """A bar on standard error. By default it is shown only on a terminal."""
    if not (is_terminal(sys.stderr) if wanted is None else wanted):
        yield None
        return
    bar = _Bar(delay=0.0 if wanted else _QUIET_SECONDS)
    try:
        yield bar.update
    finally:
        bar.close()


class _Bar:
    def __init__(self, delay: float) -> None:
        self.delay = delay
        self.display: Progress | None = None
        self.loop: BaseLoop | None = None

    def update(self, loop: BaseLoop) -> None:
        if loop.elapsed < self.delay:
            return
        self.loop, self.display = loop, self.display or _open_display(loop)
        tally, limit = loop.tally, loop.plan.max_evals
        facts = [f"{tally.nfev:,}" + (f" of {limit:,}" if limit else "") + " evaluations"]
        if tally.front:
            facts.append(f"{len(tally.front):,} on the front")
        elif tally.found:
            facts.append(
                f"best {loop.plan.sign * tally.value:.6g}" + (" (infeasible)" if tally.violation else "")
            )
        if tally.failures:
            facts.append(f"{tally.failures:,} failed")
        share = max(tally.nfev / limit if limit else 0.0, loop.elapsed / (loop.plan.max_time or np.inf))
        self.display.update(self.display.task_ids[0], completed=share, facts=", ".join(facts), refresh=True)

    def close(self) -> None:
        if self.display and self.loop:
            self.update(self.loop)
            self.display.stop()


def _open_display(loop: BaseLoop) -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TextColumn("{task.fields[facts]}", markup=False),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        refresh_per_second=2,
        # What the objective prints goes above the bar, unless it was headed for a file or a pipe.
        redirect_stdout=is_terminal(sys.stdout),
    )
    display.add_task(loop.plan.method.name, total=1.0 if loop.plan.limited else None, facts="")
    display.start()
    return display
