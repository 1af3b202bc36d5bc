"""A folder for each evaluation, and which of them are kept afterwards.

Workers never talk to each other, so they settle what is kept by renaming folders, which is atomic.
"""

import json
import math
import os
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from runtumble.evaluation.simulator.consistency import Precedents

MAX_FAILED_FOLDERS = 20
MAX_KEPT_BYTES = 100_000_000
KEPT_END_BYTES = 1_000_000
RECORD = "runtumble.json"
PRECEDENTS = "runtumble.precedents"

_OURS = re.compile(r"best|(best|running)-[0-9a-f]{12}|failed-\d+")


@dataclass(frozen=True)
class Folders:
    """Where evaluations run. With no `root`, they run in the temporary folder and nothing is kept."""

    root: Path | None = None
    _elsewhere: str = field(default_factory=lambda: f"runtumble-{_token()}", repr=False, compare=False)
    _in_memory: Precedents = field(default_factory=lambda: Precedents(None), repr=False, compare=False)

    def create(self) -> Path:
        """Make an empty folder: under `root`, or in the temporary folder on a machine without that path."""
        if self.root is None:
            return Path(tempfile.mkdtemp(prefix="runtumble-"))
        name = f"running-{_token()}"
        try:
            self.root.mkdir(exist_ok=True)
            (folder := self.root / name).mkdir()
        except OSError:
            (folder := Path(tempfile.gettempdir(), self._elsewhere, name)).mkdir(parents=True)
        return folder

    def precedents(self, folder: Path | None = None) -> Precedents:
        """What the evaluations beside `folder`, or else under `root`, have printed."""
        if self.root is None:
            return self._in_memory
        path = (folder.parent if folder else self.root) / PRECEDENTS
        # Between sittings the file is kept with the best evaluation.
        with suppress(OSError):
            if not path.exists():
                (path.with_name("best") / PRECEDENTS).rename(path)
        return Precedents(path)

    def keep_failed(self, folder: Path, record: dict[str, Any]) -> Path | None:
        """Keep the folder if fewer than `MAX_FAILED_FOLDERS` are kept, and say where."""
        for number in range(1, MAX_FAILED_FOLDERS + 1) if self.root else ():
            place = folder.with_name(f"failed-{number:02}")
            if not place.exists():
                _prepare(folder, record)
                # Another worker may take the name first.
                with suppress(OSError):
                    return folder.rename(place)
        return None

    def keep_if_best(self, folder: Path, record: dict[str, Any], rank: Sequence[float]) -> Path | None:
        """Keep the folder in place of any with a higher `rank`, and say where."""
        if self.root is None or any(rival <= list(rank) for rival, _ in _contenders(folder.parent)):
            return None
        _prepare(folder, {**record, "rank": [min(each, sys.float_info.max) for each in rank]})
        kept = folder.rename(folder.with_name(f"best-{_token()}"))
        for _, beaten in _contenders(folder.parent)[1:]:
            discard(beaten)
        return kept

    def tidy(self) -> None:
        """Once a run is over, remove unfinished folders and give the best its plain name."""
        if self.root is None:
            return
        contenders = [folder for _, folder in _contenders(self.root)]
        for folder in self._ours():
            if not folder.name.startswith("failed") and folder not in contenders[:1]:
                discard(folder)
        with suppress(OSError):
            if contenders:
                contenders[0].rename(self.root / "best")
                (self.root / PRECEDENTS).rename(self.root / "best" / PRECEDENTS)
            (self.root / PRECEDENTS).unlink(missing_ok=True)
            self.root.rmdir()

    def clear(self) -> None:
        """Remove what an earlier run kept."""
        for folder in self._ours():
            discard(folder)
        if self.root:
            (self.root / PRECEDENTS).unlink(missing_ok=True)

    def best(self, values: dict[str, Any]) -> Path | None:
        """Find the kept folder that evaluated `values`."""
        for _, folder in _contenders(self.root) if self.root else ():
            if _strict(values).items() <= _record(folder).get("variables", {}).items():
                return folder
        return None

    def failed(self) -> list[Path]:
        return [folder for folder in self._ours() if folder.name.startswith("failed")]

    def _ours(self) -> list[Path]:
        entries = self.root.glob("*") if self.root else ()
        return sorted(entry for entry in entries if _OURS.fullmatch(entry.name))


def discard(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def _token() -> str:
    return uuid.uuid4().hex[:12]


def _record(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _contenders(root: Path) -> list[tuple[list[float], Path]]:
    ranks = ((_record(folder).get("rank"), folder) for folder in root.glob("best*"))
    return sorted((rank, folder) for rank, folder in ranks if rank and _OURS.fullmatch(folder.name))


def _prepare(folder: Path, record: dict[str, Any]) -> None:
    """Bring a folder within `MAX_KEPT_BYTES` by keeping just the end of its largest files, and label it."""
    files = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    sizes = sorted(((path.stat().st_size, path) for path in files), reverse=True)
    total = sum(size for size, _ in sizes)
    for size, path in sizes:
        if total <= MAX_KEPT_BYTES:
            break
        with suppress(OSError):
            if size > KEPT_END_BYTES:
                with path.open("rb") as file:
                    file.seek(-KEPT_END_BYTES, os.SEEK_END)
                    total += path.with_name(f"{path.name}.end").write_bytes(file.read())
            path.unlink()
            total -= size
    (folder / RECORD).write_text(json.dumps(_strict(record), indent=2, default=str), encoding="utf-8")


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null. An array is in the folder's own files."""
    if isinstance(value, np.ndarray):
        return f"({value.size:,} numbers)"
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
