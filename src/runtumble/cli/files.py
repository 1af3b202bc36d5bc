"""The files that commands are told to read and write, checked before any work is done."""

import os
from pathlib import Path

from runtumble.common.text import nearest_file


def check_problem_file(path: Path) -> None:
    """Refuse a problem file's name that is a slip. What the file holds is checked when it is read."""
    if path.suffix == ".journal":
        raise ValueError(
            "this is a journal. Run its problem file to resume it, or see it with `runtumble show`"
        )
    if path.suffix == ".py":
        raise ValueError(f'name a TOML problem file. Under its [python], write function = "{path.name}:NAME"')
    if not path.exists():
        raise ValueError(f"There is no problem file at {path}{nearest_file(path, '.toml') or '.'}")


def check_journal(path: Path) -> None:
    """The same for a journal that is to be read."""
    if path.suffix.lower() == ".toml":
        usual = path.with_suffix(".journal")
        raise ValueError(f"{path} is a problem file. Name its journal, such as {usual}")
    if not path.exists():
        raise ValueError(f"There is no journal at {path}{nearest_file(path, '.journal') or '.'}")


def check_source(path: Path) -> None:
    """The same for a journal or a table that a run is to start from."""
    if path.suffix.lower() == ".toml":
        check_journal(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ValueError(f"{path} is a workbook. Save its sheet as CSV")
    if not path.exists():
        raise ValueError(f"There is no journal or CSV file at {path}{nearest_file(path) or '.'}")


def check_outputs(*paths: Path | None, source: Path | None = None) -> None:
    """Refuse what could not be written, or would overwrite `source` or another of the paths."""
    taken: set[Path] = set()
    for path in filter(None, paths):
        place = path.resolve()
        if source and source.exists() and place.exists() and place.samefile(source):
            reason = "it is the input. Name another file"
        elif place in taken:
            reason = "two of the outputs have that name"
        elif place.is_dir():
            reason = "it is a folder. Name a file"
        elif not path.parent.is_dir():
            reason = f"there is no folder {path.parent}"
        elif not os.access(path if path.exists() else path.parent, os.W_OK):
            reason = "permission is denied"
        else:
            taken.add(place)
            continue
        raise ValueError(f"{path} cannot be written, because {reason}.")
