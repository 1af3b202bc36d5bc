"""Reading what a program wrote, from the end backwards, in constant memory whatever its size."""

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from runtumble._text import wide_encoding

WINDOW_BYTES = 1 << 20
CONTEXT_BYTES = 1 << 16

_THOUSANDS_SPACE = re.compile(r"[\u00a0\u2009\u202f](?<=\d.)(?=\d{3}(?!\d))")
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class Window(NamedTuple):
    """A stretch of a file, `text[start:end]`, between enough of its neighbours to complete any match."""

    text: str
    start: int
    end: int


def windows(path: Path) -> Iterator[Window]:
    """Yield the stretches of a file, last first."""
    with path.open("rb") as file:
        encoding = _encoding(file.read(4096))
        size = file.seek(0, os.SEEK_END)
        end = size
        while end > 0:
            # A multiple of four never falls inside a unit of UTF-16 or UTF-32.
            start = max(0, end - WINDOW_BYTES) // 4 * 4
            file.seek(max(0, start - CONTEXT_BYTES))
            before, body, after = (
                _decode(file.read(count), encoding)
                for count in (min(start, CONTEXT_BYTES), end - start, min(size - end, CONTEXT_BYTES))
            )
            yield Window(before + body + after, len(before), len(before) + len(body))
            end = start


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


def _decode(data: bytes, encoding: str) -> str:
    text = data.decode(encoding, "runtumble-western" if encoding == "utf-8" else "replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOURS.sub("", text)
    if not text.isascii():
        text = _THOUSANDS_SPACE.sub("", text).replace("\N{NO-BREAK SPACE}", " ").removeprefix("\ufeff")
    return text.replace("\0", " ")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as the code page in which older programs print ° and µ."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("runtumble-western", _as_western)
