"""Running a comparison, and writing it in each format."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import typer

from runtumble import lab
from runtumble.cli.console import ExitStatus, fail, say
from runtumble.cli.files import check_outputs
from runtumble.common.wording import command_line

Writer: TypeAlias = Callable[[lab.Comparison], str]


def _page(comparison: lab.Comparison) -> str:
    from runtumble.views.pages.comparison import comparison_page

    return comparison_page(comparison, command_line())


WRITERS: dict[str, Writer] = {
    "table": lambda comparison: f"{comparison}\n",
    "csv": lab.Comparison.to_csv,
    "markdown": lab.Comparison.to_markdown,
    "latex": lab.Comparison.to_latex,
    "html": _page,
}
_SUFFIXES = {".csv": "csv", ".html": "html", ".md": "markdown", ".tex": "latex", ".txt": "table"}


def run_comparison(*entries: Any, **settings: Any) -> tuple[lab.Comparison, ExitStatus]:
    """Call `lab.compare`. Whatever ends it early, the runs that were finished are given back."""
    try:
        comparison = lab.compare(*entries, **settings)
    except KeyboardInterrupt:
        say("Interrupted before every solver had finished a run.")
        raise typer.Exit(ExitStatus.INTERRUPTED) from None
    except Exception as error:
        # Only an error from the runs has notes. The one on where Python finds the finished runs is left out.
        notes = [note for note in getattr(error, "__notes__", []) if "`comparison`" not in note]
        if not notes:
            raise
        message = "\n".join([str(error), *notes])
        if "comparison" not in vars(error):
            fail(message)
        say(f"Error: {message}")
        return vars(error)["comparison"], ExitStatus.BAD_INPUT
    if comparison.interrupted:
        return comparison, ExitStatus.INTERRUPTED
    found = any(run.valid for run in comparison.runs)
    return comparison, ExitStatus.DONE if found else ExitStatus.NO_VALID_POINT


def plan_files(tables: Sequence[Path], runs: Path | None) -> dict[Path, Writer]:
    """What to write where, checked before the runs are paid for."""
    check_outputs(*tables, runs)
    # The paths are made absolute, since a user's function may change the working folder.
    files: dict[Path, Writer] = {}
    for path in tables:
        if path.suffix.lower() not in _SUFFIXES:
            raise ValueError(f"--out {path}: the name must end in {', '.join(_SUFFIXES)}, to say the format.")
        files[path.absolute()] = WRITERS[_SUFFIXES[path.suffix.lower()]]
    if runs is not None:
        if runs.suffix.lower() != ".csv":
            raise ValueError(f"--runs-csv {runs}: the name must end in .csv.")
        files[runs.absolute()] = lambda comparison: comparison.to_csv(runs=True)
    return files


def write_files(comparison: lab.Comparison, files: dict[Path, Writer]) -> bool:
    """Whether all were written. One that fails does not stop the others."""
    written = 0
    for path, writer in files.items():
        text = writer(comparison)
        # Without the mark, Excel reads a CSV file in the local code page.
        marked = path.suffix.lower() == ".csv" and not text.isascii()
        try:
            path.write_text(text, encoding="utf-8-sig" if marked else "utf-8")
        except OSError as error:
            say(f"Error: {path} could not be written: {error.strerror}.")
        else:
            written += 1
    return written == len(files)
