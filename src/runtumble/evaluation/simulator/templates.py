"""Text with `{{name}}` or `{{name:format}}` where a variable's value goes."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from runtumble.common.code_pages import WESTERN
from runtumble.common.text import decode, is_unicode
from runtumble.evaluation.simulator.files import InputFile

MAX_TEMPLATE_BYTES = 20_000_000

# A placeholder begins with a letter, so that a program's own braces, as in {{1, 2}, {3, 4}}, pass through.
_PLACEHOLDER = re.compile(
    r"\{\{(?P<escape>!?)[^\S\n]*(?P<name>[^\W\d][^{}:\n]*)(?::(?P<format>[^{}\n]*))?\}\}"
)
_BEYOND_LATIN_1 = {
    ord(letter): byte for byte in range(0x80, 0xA0) for letter in bytes([byte]).decode(WESTERN, "ignore")
}


class Placeholder(NamedTuple):
    name: str
    format: str
    line: int


@dataclass(frozen=True)
class Template:
    """Text to fill in. `{{!name}}` stands for the characters `{{name}}`."""

    text: str

    def placeholders(self) -> Iterator[Placeholder]:
        line, position = 1, 0
        for match in _PLACEHOLDER.finditer(self.text):
            line += self.text.count("\n", position, match.start())
            position = match.start()
            if not match["escape"]:
                yield Placeholder(*_parts(match), line)

    def without_placeholders(self) -> str:
        """The text that is sent as it stands, with a NUL in the place of each placeholder."""
        return _PLACEHOLDER.sub("\0", self.text)

    def fill(self, values: Mapping[str, Any]) -> str:
        def replacement(match: re.Match[str]) -> str:
            if match["escape"]:
                return match[0].replace("!", "", 1)
            name, specification = _parts(match)
            return spell(values[name], specification)

        return _PLACEHOLDER.sub(replacement, self.text)


@dataclass(frozen=True)
class TemplateFile:
    """A file to fill in, written with this system's line ends and no byte-order mark."""

    name: str
    template: Template = field(repr=False)
    encoding: str = "utf-8"
    executable: bool = False

    @classmethod
    def read(cls, path: Path, base: Path) -> Self:
        file = InputFile.read(path, base, limit=MAX_TEMPLATE_BYTES)
        # Latin-1 writes back the very bytes it read, so no code page has to be guessed.
        encoding = "utf-8" if is_unicode(file.content) else "latin-1"
        try:
            text = decode(file.content, code_page="latin-1")
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        return cls(file.name, Template(text), encoding, file.executable)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.template.text.encode()).hexdigest()

    def fill(self, values: Mapping[str, Any]) -> InputFile:
        text = self.template.fill(values).replace("\n", os.linesep)
        return InputFile(self.name, self.encode(text), self.executable)

    def encode(self, text: str) -> bytes:
        """Raises `UnicodeEncodeError` for a letter that is not Western, unless the file is UTF-8."""
        return (text.translate(_BEYOND_LATIN_1) if self.encoding == "latin-1" else text).encode(self.encoding)


def spell(value: Any, specification: str = "") -> str:
    """Write a value for a program. With no format, a number has every digit needed to read it back."""
    if isinstance(value, bool) and not specification:
        return "true" if value else "false"
    return format(value, specification)


def _parts(match: re.Match[str]) -> tuple[str, str]:
    return match["name"].strip(), (match["format"] or "").strip()
