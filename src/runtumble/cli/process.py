"""What surrounds a command's work: its workers, its signals, and where stray output goes."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from runtumble.cli.console import say

_PACKAGE = Path(__file__).parents[1]


@contextmanager
def at_work(workers: int | None = None, scheduler: str | None = None) -> Iterator[Any]:
    """Give the `workers` argument for a run, and let a batch queue end that run as Ctrl-C does."""
    with _termination_as_interrupt():
        if scheduler is None:
            yield workers
        else:
            from runtumble.evaluation.cluster import connect

            with connect(scheduler) as client:
                yield client


@contextmanager
def users_output_to_stderr() -> Iterator[None]:
    """Keep what a model prints, also from C or from a worker, out of the result on standard output."""
    if isinstance(stdout := sys.stdout, io.TextIOWrapper) and stdout is sys.__stdout__:
        # Descriptor 1 is given up for good, since C and Fortran flush their buffers only at exit.
        stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", 1, stdout.encoding, stdout.errors)
        os.dup2(2, 1)
    with redirect_stdout(sys.stderr):
        yield


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print our own warnings as messages. A model's keep their file and line."""
    as_python_does = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], filename: str, *more: Any) -> None:
        if Path(filename).is_relative_to(_PACKAGE):
            say(f"Warning: {message}")
        else:
            as_python_does(message, category, filename, *more)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module=r"runtumble\.")
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
