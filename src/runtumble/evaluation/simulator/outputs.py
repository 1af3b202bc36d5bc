"""Finding a program's outputs: by pattern, in a JSON object, or as the last number."""

import json
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runtumble.evaluation.simulator.logs import Window, windows
from runtumble.evaluation.simulator.numbers import captured_number, last_number, parse_number

_OBJECT_START = re.compile(r'\{\s*"')
_FLAT_OBJECT = re.compile(r'\{(?:[^"{}]|"(?:[^"\\]|\\.)*+")*+\}')
_FORTRAN_IN_JSON = re.compile(
    r'(":\s*)([-+]?(?:\d+\.?\d*|\.\d+)(?:[edq][-+]?\d+)?|-?nan|-?inf)(?=\s*[,}])', re.I
)
_MAX_FALSE_STARTS = 100


@dataclass(frozen=True)
class Output:
    """Where one output is found. With no `pattern`, it is the JSON key of its name, or the last number."""

    name: str
    pattern: re.Pattern[str] | None = None
    file: str | None = None

    def read(self, paths: Sequence[Path], decimal: str = ".") -> Any:
        """Read the output from the first of `paths` that has it, or raise `ValueError`."""
        place = self.file or "the program's output"
        if not paths[0].is_file():
            raise ValueError(f"the program did not write {place}")
        if self.pattern is None:
            found = read_unlabelled(paths[0], [self.name], decimal, number_name=self.name)
            return found[self.name]
        for path in paths:
            if match := _last_match(self.pattern, path):
                try:
                    return captured_number(match, decimal)
                except ValueError as error:
                    raise ValueError(f"output {self.name}: {error}") from None
        raise ValueError(f"output {self.name}: nothing in {place} matches '{self.pattern.pattern}'")


def read_unlabelled(
    path: Path, wanted: Collection[str], decimal: str = ".", number_name: str = "value"
) -> dict[str, Any]:
    """Read the last JSON object's keys, and the last number as `number_name` unless that is a key."""
    found: dict[str, Any] = {}
    has_object = False
    for window in windows(path):
        start = window.start
        if not has_object and (printed := _last_object(window)):
            has_object = True
            found |= printed[0]
            # A number inside the object belongs to its key.
            start = printed[1]
        if number_name in wanted and number_name not in found:
            number = last_number(window.text, start, window.end, decimal)
            if number is not None:
                found[number_name] = number
        if has_object or all(name in found for name in wanted):
            break
    for name in wanted:
        if name not in found:
            raise ValueError(_missing(name, number_name, found if has_object else None))
    return found


def _missing(name: str, number_name: str, printed: dict[str, Any] | None) -> str:
    if printed is not None:
        return (
            f"output {name} is missing from the program's JSON object, or is null, a list or an object. "
            f"Its numbers and texts are: {', '.join(printed) or 'none'}"
        )
    if name == number_name:
        return f"output {name}: the program wrote no number"
    return (
        f"output {name}: the program printed no valid JSON object. "
        f"If {name} is not a misspelt variable, give its pattern under `outputs`"
    )


def _last_match(pattern: re.Pattern[str], path: Path) -> re.Match[str] | None:
    # A leading ^ stops the regex engine from skipping to the literal text, which is far quicker.
    sieve = re.compile(re.sub(r"\A\^(?=\w)", "", pattern.pattern), pattern.flags)
    for window in windows(path):
        if not sieve.search(window.text):
            continue
        last = None
        for match in pattern.finditer(window.text):
            if window.start <= match.start() < window.end:
                last = match
        if last:
            return last
    return None


def _last_object(window: Window) -> tuple[dict[str, Any], int] | None:
    """Find the last outermost JSON object: its plain members, and where it ends."""
    last = None
    position = false_starts = 0
    while false_starts < _MAX_FALSE_STARTS and (opening := _OBJECT_START.search(window.text, position)):
        if opening.start() >= window.end:
            break
        try:
            members, position = _decode_object(window.text, opening.start())
        except (ValueError, RecursionError):
            # The object before a damaged one is stale, and must not stand in for it.
            last, position, false_starts = None, opening.end(), false_starts + 1
        else:
            last = (members, position) if opening.start() >= window.start else None
    if last is None:
        return None
    members, position = last
    return {
        key: _number_if_quoted(v) for key, v in members.items() if isinstance(v, int | float | str)
    }, position


def _decode_object(text: str, start: int) -> tuple[dict[str, Any], int]:
    decoder = json.JSONDecoder(strict=False)
    with suppress(ValueError):
        return decoder.raw_decode(text, start)
    # C and Fortran programs print what JSON does not allow: .5, 1.5D-03, nan, a last comma.
    if not (flat := _FLAT_OBJECT.match(text, start)):
        raise ValueError("not a JSON object")
    mended = _FORTRAN_IN_JSON.sub(r'\1"\2"', flat[0][:-1].rstrip().removesuffix(",") + "}")
    return decoder.decode(mended), flat.end()


def _number_if_quoted(value: float | str) -> float | str:
    if isinstance(value, str) and re.fullmatch(r"[-+.\deEdDqQ ]+|-?nan|-?inf", value, re.IGNORECASE):
        with suppress(ValueError):
            return parse_number(value)
    return value
