"""A file's lines, forwards, from the last match of a text."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from runtumble.evaluation.simulator.logs import blocks

MAX_TABLE_BYTES = 250_000_000
MAX_TABLE_LINES = 25_000_000
_PAGE_BREAK = re.compile(r"\d\s*\f\s*\Z")


class Line(NamedTuple):
    number: int
    text: str


class Lines:
    """The lines from `first` on. Only the block that is being read is in memory."""

    def __init__(self, path: Path, first: int) -> None:
        self._blocks, self._waiting = blocks(path), deque[str]()
        #: The number of the next line.
        self.number = 1
        #: Whether the last line that has been loaded lacks a line end.
        self.is_unfinished = False
        while self.number < first and self._load():
            self.skip(min(len(self._waiting), first - self.number))

    def __iter__(self) -> Iterator[Line]:
        return self

    def __next__(self) -> Line:
        if not (self._waiting or self._load()):
            raise StopIteration
        self.number += 1
        return Line(self.number - 1, self._waiting.popleft())

    def peek(self, count: int) -> list[str]:
        """The next lines, or fewer if they would fill more than a block."""
        if len(self._waiting) < count and sum(map(len, self._waiting)) < 1 << 20:
            self._load()
        return list(islice(self._waiting, count))

    def skip(self, count: int) -> None:
        self.number += count
        for _ in range(count):
            self._waiting.popleft()

    def close(self) -> None:
        self._blocks.close()

    def _load(self) -> bool:
        if (block := next(self._blocks, None)) is None:
            return False
        self.is_unfinished = not block.endswith("\n")
        self._waiting.extend(block.removesuffix("\n").split("\n"))
        return True


def check_size(path: Path) -> None:
    size, advice = path.stat().st_size, "Have the program write the table to a smaller file"
    if size > MAX_TABLE_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_TABLE_BYTES:,} bytes. {advice}")
    if size > MAX_TABLE_LINES and sum(block.count("\n") for block in blocks(path)) > MAX_TABLE_LINES:
        raise ValueError(f"it is longer than the limit of {MAX_TABLE_LINES:,} lines. {advice}")


def has_match(path: Path, text: str) -> bool:
    """A file past the limit is not searched. It counts as having one, so that reading it says why not."""
    return path.stat().st_size > MAX_TABLE_BYTES or last_match(path, text) is not None


def last_match(path: Path, text: str) -> int | None:
    """The number of the last line that has `text` or, if none has, that matches it as a pattern."""
    found = _last_match(path, re.compile(re.escape(text)))
    with suppress(re.error):
        return found or _last_match(path, re.compile(text, re.MULTILINE))
    return found


def _last_match(path: Path, pattern: re.Pattern[str]) -> int | None:
    found, heading, lines_before, tail = None, None, 0, ""
    for block in blocks(path):
        start = None
        for match in pattern.finditer(block):
            begins = block.rfind("\n", 0, max(match.end() - 1, match.start())) + 1
            line = block[begins : begins + 200].partition("\n")[0].strip()
            # A heading that is repeated at the top of a new page does not begin a new table.
            above = tail * (begins < 200) + block[max(begins - 200, 0) : begins]
            if line != heading or not _PAGE_BREAK.search(above + "\f" * block.startswith("\f", begins)):
                start, heading = begins, line
        if start is not None:
            found = lines_before + block.count("\n", 0, start) + 1
        lines_before, tail = lines_before + block.count("\n"), block[-200:]
    return found
