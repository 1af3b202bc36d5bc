"""Files held in memory, so that they reach workers that share no disk."""

import hashlib
import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from runtumble.common.text import read_bytes

MAX_FILES = 1000
MAX_TOTAL_BYTES = 100_000_000
_CLUTTER = {"__pycache__", ".git", ".DS_Store"}


@dataclass(frozen=True)
class InputFile:
    """A file and its place in an evaluation's folder."""

    name: str
    content: bytes = field(repr=False)
    executable: bool = False

    @classmethod
    def read(cls, path: Path, base: Path, *, limit: int = MAX_TOTAL_BYTES) -> Self:
        """Read `path`. A file under `base` keeps its subfolder, and any other just its name."""
        content = read_bytes(path, limit=limit)
        name = path.relative_to(base).as_posix() if path.is_relative_to(base) else path.name
        return cls(name, content, bool(path.stat().st_mode & stat.S_IXUSR))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def write(self, folder: Path) -> None:
        path = folder / self.name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.content)
        if self.executable:
            path.chmod(path.stat().st_mode | stat.S_IXUSR)


def gather(paths: Iterable[Path], base: Path) -> tuple[InputFile, ...]:
    """Read files, and folders with all they hold. Paths are absolute and have no `..`."""
    found: dict[Path, Path] = {}
    total = 0
    for path in paths:
        for member in _members(path):
            if member not in found:
                found[member] = base if path.is_relative_to(base) else path.parent
                total += member.stat().st_size if member.exists() else 0
            if len(found) > MAX_FILES or total > MAX_TOTAL_BYTES:
                raise ValueError(
                    f"with {path.name}, the files pass the limit of {MAX_FILES:,} files or "
                    f"{MAX_TOTAL_BYTES:,} bytes; let the program open large data by its full path"
                )
    return tuple(InputFile.read(path, root) for path, root in found.items())


def _members(path: Path) -> Iterable[Path]:
    if not path.is_dir():
        yield path
        return
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(set(subfolders) - _CLUTTER)
        yield from (Path(folder, name) for name in sorted(set(names) - _CLUTTER))
