"""The files that commands are told to read and write, checked before any work is done."""

import os
from pathlib import Path

from runtumble._text import nearest_file


def check_journal(path: Path) -> None:
    """Refuse a journal's name that is a slip. What the file holds is checked when it is opened."""
    if path.suffix.lower() == ".toml":
        raise ValueError(
            f"{path} is a problem file. Name its journal, such as {path.with_suffix('.journal')}"
        )
    if not path.exists():
        raise ValueError(f"There is no journal at {path}{nearest_file(path) or '.'}")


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
