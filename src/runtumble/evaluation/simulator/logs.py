"""Reading what a program wrote, in constant memory whatever its size."""

import codecs
import os
import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from runtumble.common.code_pages import WESTERN
from runtumble.common.text import wide_encoding
from runtumble.evaluation.simulator.terminal import as_plain_lines

WINDOW_BYTES = 1 << 20
CONTEXT_BYTES = 1 << 16

_THOUSANDS_SPACE = re.compile(r"[\u00a0\u2009\u202f](?<=\d.)(?=\d{3}(?!\d))")
# Bytes that are not UTF-8 are read in the code page in which older programs print ° and µ.
_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode(WESTERN, "replace") for byte in range(0x80, 0x100)}


class Window(NamedTuple):
    """A stretch of a file, `text[start:end]`, between enough of its neighbours to complete any match.

    `guessed` holds the characters that stand for bytes which were not UTF-8.
    """

    text: str
    start: int
    end: int
    is_first: bool
    guessed: frozenset[str]


def windows(path: Path, size: int | None = None) -> Iterator[Window]:
    """Yield the stretches of a file, last first."""
    with path.open("rb") as file:
        encoding = _encoding(file.read(4096))
        end = length = file.seek(0, os.SEEK_END)
        while end > 0:
            start = _cut(file, max(0, end - (size or WINDOW_BYTES)), encoding)
            file.seek(max(0, start - CONTEXT_BYTES))
            counts = (min(start, CONTEXT_BYTES), end - start, min(length - end, CONTEXT_BYTES))
            (before, body, after), guessed = zip(
                *(_decode(file.read(n), encoding) for n in counts), strict=True
            )
            text, is_first = before + body + after, start <= CONTEXT_BYTES
            yield Window(text, len(before), len(before) + len(body), is_first, frozenset().union(*guessed))
            end = start


def blocks(path: Path) -> Generator[str, None, None]:
    """Yield a file's text from its beginning, in stretches of whole lines."""
    with path.open("rb") as file:
        encoding = _encoding(file.read(4096))
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    with path.open(encoding=encoding, errors=errors) as text:
        while block := text.read(WINDOW_BYTES):
            if len(rest := text.readline(WINDOW_BYTES)) == WINDOW_BYTES:
                raise ValueError(f"a line is longer than the limit of {WINDOW_BYTES:,} characters")
            yield _plain(block + rest)[0]


def tail(path: Path, lines: int, width: int = 200) -> list[str]:
    """Give the last lines that are not blank, each cut to `width`."""
    text = next((window.text for window in windows(path)), "") if path.is_file() else ""
    kept = [line.rstrip() for line in text[-CONTEXT_BYTES:].split("\n") if line.strip()][-lines:]
    return [line if len(line) <= width else f"{line[:width]}..." for line in kept]


def _encoding(beginning: bytes) -> str:
    encoding = wide_encoding(beginning) or "utf-8"
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if beginning.startswith(codecs.BOM_UTF16_LE) else "-be"
    return encoding


def _cut(file: BinaryIO, near: int, encoding: str) -> int:
    """A place at or before `near` that splits no character and, if a line ends close by, no line."""
    if encoding != "utf-8":
        return near // 4 * 4
    file.seek(first := max(0, near - 4096))
    data = file.read(near - first + 1)
    if (line_end := data.rfind(b"\n", 0, -1)) >= 0 or first == 0:
        return first + line_end + 1
    return first + max(len(data.rstrip(bytes(range(0x80, 0xC0)))) - 1, 0)


def _decode(data: bytes, encoding: str) -> tuple[str, set[str]]:
    return _plain(data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace"))


def _plain(text: str) -> tuple[str, set[str]]:
    guessed = set()
    if not text.isascii():
        guessed = {_AS_WESTERN[ord(each)] for each in set(text) if ord(each) in _AS_WESTERN}
        text = _THOUSANDS_SPACE.sub("", text.translate(_AS_WESTERN) if guessed else text)
        text = text.replace("\N{NO-BREAK SPACE}", " ").removeprefix("\ufeff")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return as_plain_lines(text).replace("\0", " "), guessed
