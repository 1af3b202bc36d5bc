"""Reading a user's text: a file, however their editor saved it, or the value of an option."""

import codecs
import difflib
import itertools
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

from runtumble.common.code_pages import guess_code_page, is_credible

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | os.PathLike[str], *, limit: int) -> str:
    """Read a text file of at most `limit` bytes, with every line ending in a line feed.

    Letters whose code page cannot be told become U+FFFD, with a warning. Raises a `ValueError` that names
    the file if it is unreadable, too large or not text.
    """
    text, code_page = read_guessing(path, limit=limit)
    if code_page in (None, "utf-8"):
        return text
    lines = {line for line in text.split("\n") if not line.isascii()}
    if code_page and not is_credible("\n".join(lines), text, code_page):
        warnings.warn(f"{path}: some letters cannot be read; save the file as UTF-8.", stacklevel=2)
        return re.sub(r"[^\0-\x7f\xa0°]", "\ufffd", text)
    return text


def read_guessing(path: str | os.PathLike[str], *, limit: int) -> tuple[str, str | None]:
    """Read a text file, and name its code page if that had to be guessed."""
    data = read_bytes(path, limit=limit)
    code_page = None if is_unicode(data) else guess_code_page(data.removeprefix(codecs.BOM_UTF8))
    try:
        return decode(data, code_page=code_page), code_page
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_bytes(path: str | os.PathLike[str], *, limit: int) -> bytes:
    """Read a file of at most `limit` bytes, or raise a `ValueError` that says why not."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        reason = "this is a folder, not a file" if Path(path).is_dir() else (error.strerror or str(error))
        hint = nearest_file(Path(path)) if isinstance(error, FileNotFoundError) else ""
        raise ValueError(f"{path}: {reason[0].lower()}{reason[1:]}{hint}") from None
    if len(data) > limit:
        raise ValueError(f"{path}: the file is larger than the limit of {limit:,} bytes")
    return data


def decode(data: bytes, *, code_page: str | None = None) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a code page, which is detected unless it is given."""
    if encoding := wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise ValueError("the file is damaged or is not text; save it again as UTF-8") from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(code_page or guess_code_page(data), errors="replace")
    text = text.lstrip("\ufeff").rstrip(f"\0{_DOS_END_OF_FILE}")
    if "\0" in text:
        raise ValueError("this is not a text file; save it as plain text")
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def typed_value(text: str) -> object:
    """Read the value of a method's option: a number, true, false, none, or else the text itself."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def is_unicode(data: bytes) -> bool:
    """Whether `data` is UTF-8, UTF-16 or UTF-32, rather than in a code page."""
    try:
        data.decode()
    except UnicodeDecodeError:
        return wide_encoding(data) is not None
    return True


def wide_encoding(data: bytes) -> str | None:
    """Name the UTF-16 or UTF-32 encoding that `data` begins in, if it does."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, mostly Latin text in UTF-16 shows as a zero in every second byte.
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return encoding
    return None


def nearest_file(path: Path, suffix: str = "") -> str:
    """The end of a message about a missing file: similar names beside it that end in `suffix`."""
    try:
        names = {entry.name.lower(): entry.name for entry in itertools.islice(path.parent.iterdir(), 5000)}
    except OSError:
        return ""
    wanted = path.name.lower() + ("" if path.suffix else suffix)
    nearest = difflib.get_close_matches(wanted, [name for name in names if name.endswith(suffix)], cutoff=0.7)
    return f". Did you mean {' or '.join(names[name] for name in nearest)}?" if nearest else ""
