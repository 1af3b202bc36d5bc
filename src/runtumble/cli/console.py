"""What commands print, and how they end.

Results go to standard output and everything else to standard error. Text is never read as markup.
"""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from runtumble.common.wording import printable

if TYPE_CHECKING:
    from rich.console import Console


class ExitStatus(IntEnum):
    DONE = 0
    NO_VALID_POINT = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def say(message: str) -> None:
    """Print a message on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def fail(message: str, status: ExitStatus = ExitStatus.BAD_INPUT) -> NoReturn:
    """End the command with an error message and no traceback."""
    say(f"Error: {message}")
    raise typer.Exit(status)


@contextmanager
def bad_input(*also: type[Exception]) -> Iterator[None]:
    """Report a `ValueError`, an `OSError` or any of `also` as the user's mistake, with exit status 2."""
    mistakes: tuple[type[Exception], ...] = (ValueError, *also)
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except mistakes as error:
        fail(str(error))


def print_json(content: Mapping[str, Any]) -> None:
    """Print strict JSON: NumPy's values become plain ones, and NaN and the infinities become null."""
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def print_table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Print aligned columns on standard output. Only a terminal's width makes a cell wrap."""
    from rich.table import Table

    table = Table(*header, box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        table.add_row(*map(printable, row))
    for column in table.columns:
        column.overflow = "fold"
    output = console()
    with output.capture() as capture:
        output.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def console() -> "Console":
    """Make a Rich console that prints strings as they are, and does not wrap lines sent to a file."""
    from rich.console import Console

    width = None if sys.stdout.isatty() else 10_000
    return Console(markup=False, emoji=False, highlight=False, width=width)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
