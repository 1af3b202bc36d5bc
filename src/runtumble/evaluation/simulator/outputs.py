"""Finding a program's outputs: by pattern, in a JSON object, as the last number, or as a table's column.

A number that was found in text comes as a `Reading`, and a member of an object as its plain value.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runtumble.common.code_pages import looks_western
from runtumble.evaluation.simulator import logs
from runtumble.evaluation.simulator.last_number import read_last_number
from runtumble.evaluation.simulator.logs import Window, windows
from runtumble.evaluation.simulator.objects import Printed, Unreadable, closes_an_earlier_object, find_objects
from runtumble.evaluation.simulator.patterns import group_with_number, later_value, read_match, sieve
from runtumble.evaluation.simulator.reading import Reading
from runtumble.evaluation.simulator.tables import has_match, read_columns

MAX_OBJECT_BYTES = 1 << 26
_NOT_UTF8 = "the text is not UTF-8; have the program write UTF-8"


@dataclass(frozen=True)
class Output:
    """Where one output is found. With no `pattern`, it is the JSON key of its name, or the last number.

    With a `column`, it is that column of the table that follows the last line with `after`.
    """

    name: str
    pattern: re.Pattern[str] | None = None
    file: str | None = None
    column: int | str | None = None
    after: str | None = None

    def find(self, paths: Sequence[Path], decimal: str = ".") -> Any:
        """Find the output in the first of `paths` that has it, or raise `ValueError`."""
        place = self.file or "the program's output"
        if not paths[0].is_file():
            raise ValueError(f"the program did not write {place}")
        if self.pattern is None:
            return find_unlabelled(paths[0], [self.name], decimal, number_name=self.name)[self.name]
        try:
            for path in paths:
                if reading := _read_last_match(self.pattern, path, decimal):
                    return reading
            _check_nothing_later(self.pattern, paths[0], 1, None)
        except ValueError as error:
            raise ValueError(f"output {self.name}: {error}") from None
        is_guessed = not self.pattern.pattern.isascii() and any(each.guessed for each in windows(paths[0]))
        hint = f", and {_NOT_UTF8}" if is_guessed else ""
        raise ValueError(f"output {self.name}: nothing in {place} matches '{self.pattern.pattern}'{hint}")


def find_all(
    outputs: Sequence[Output], folder: Path, streams: Sequence[Path], decimal: str
) -> dict[str, Any]:
    """Find each output. `streams` are what the steps printed, from the last step back."""
    found: dict[str, Any] = {}
    for output in outputs:
        paths = [folder / output.file] if output.file else streams
        if output.column is None:
            found[output.name] = output.find(paths, decimal)
        elif output.name not in found:
            found |= _find_columns([each for each in outputs if _share_a_table(each, output)], paths, decimal)
    return {each.name: found[each.name] for each in outputs}


def _share_a_table(one: Output, other: Output) -> bool:
    """With no `after`, each heading picks its own table."""
    is_sure = one.after is not None or all(isinstance(each.column, int) for each in (one, other))
    return one is other or (
        bool(one.column) and is_sure and (one.file, one.after) == (other.file, other.after)
    )


def _find_columns(outputs: Sequence[Output], paths: Sequence[Path], decimal: str) -> dict[str, Any]:
    first, names = outputs[0], [each.name for each in outputs]
    if not paths[0].is_file():
        raise ValueError(f"the program did not write {first.file}")
    path = paths[0]
    if first.after is not None and len(paths) > 1:
        path = next((each for each in paths if has_match(each, first.after)), path)
    try:
        columns = [each.column for each in outputs if each.column]
        arrays = read_columns(path, first.file or path.name, columns, first.after, decimal)
    except ValueError as error:
        raise ValueError(f"output {' and '.join(names)}: {error}") from None
    return dict(zip(names, arrays, strict=True))


def find_unlabelled(
    path: Path, wanted: Collection[str], decimal: str = ".", number_name: str = "value"
) -> dict[str, Any]:
    """Find the last object's keys, and the last number as `number_name` unless that is a key."""
    size = logs.WINDOW_BYTES
    while (found := _search(path, size, wanted, decimal, number_name)) is None:
        if size >= MAX_OBJECT_BYTES:
            raise ValueError(f"the program's JSON object is larger than the limit of {size:,} bytes")
        size *= 4
    return found


def _search(
    path: Path, size: int, wanted: Collection[str], decimal: str, number_name: str
) -> dict[str, Any] | None:
    """Search in windows of `size`, or give None if an object is too large for them."""
    found: dict[str, Any] = {}
    members = damage = only = None
    is_guessed = False
    for window in windows(path, size):
        objects = list(find_objects(window.text, window.end))
        if not window.is_first and closes_an_earlier_object(window.text, window.start, window.end, objects):
            return None
        start, is_guessed = window.start, is_guessed or bool(window.guessed)
        if printed := _last_object([each for each in objects if each.end > window.start], wanted):
            try:
                members = _legible(printed.members(), window)
            except ValueError as error:
                # The object before a damaged one is stale, and must not stand in for it.
                members, damage = {}, f"the program's last object is not valid JSON: {error}"
            found = members | found
            # A number inside an object belongs to its key, unless a dict has no other.
            start = max(each.end for each in objects)
            only = _only_number(printed, members)
        if number_name in wanted and number_name not in found:
            number = read_last_number(window.text, start, window.end, decimal) or only
            if number is not None:
                found[number_name] = number
        if printed or all(name in found for name in wanted):
            break
    for name in wanted:
        if isinstance(found.get(name), Unreadable):
            raise ValueError(f"output {name}: {found[name].reason}")
        if name not in found:
            reason = f"output {name}: {damage}" if damage else _missing(name, number_name, members)
            is_relevant = is_guessed and (damage or not name.isascii())
            raise ValueError(f"{reason}. Also, {_NOT_UTF8}" if is_relevant else reason)
    return {
        name: f"({each.reason})" if isinstance(each, Unreadable) else each for name, each in found.items()
    }


def _last_object(objects: list[Printed], wanted: Collection[str]) -> Printed | None:
    """A dict that names no output is only a remark if it has no number, or if it follows JSON."""
    unnamed = None
    for each in reversed(objects):
        if each.is_json:
            return each
        if any(re.search(rf"\b{re.escape(name)}\b", each.source) for name in wanted):
            return unnamed or each
        if unnamed is None and re.search(r"(?<![\w.])\.?\d", each.source):
            unnamed = each
    return unnamed


def _only_number(printed: Printed, members: dict[str, Any]) -> float | None:
    """The number of a dict with one member, such as `{'loss': 0.3}`, whatever its key."""
    if printed.is_json or "," in printed.source:
        return None
    return next((each for each in members.values() if isinstance(each, int | float)), None)


def _legible(members: dict[str, Any], window: Window) -> dict[str, Any]:
    """Leave out text that was decoded by a guess, and does not bear the guess out."""

    def is_garbled(text: Any) -> bool:
        return isinstance(text, str) and not window.guessed.isdisjoint(text) and not looks_western(text)

    return {
        key: Unreadable(_NOT_UTF8) if is_garbled(value) else value
        for key, value in members.items()
        if not is_garbled(key)
    }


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


def _read_last_match(pattern: re.Pattern[str], path: Path, decimal: str) -> Reading | None:
    for index, window in enumerate(windows(path)):
        if not sieve(pattern).search(window.text):
            continue
        last = None
        for match in pattern.finditer(window.text):
            if window.start <= match.start() < window.end:
                last = match
        if last:
            reading = read_match(last, decimal)
            _check_nothing_later(pattern, path, group_with_number(last), (index, last.end()))
            return reading
    return None


def _check_nothing_later(
    pattern: re.Pattern[str], path: Path, group: int, after: tuple[int, int] | None
) -> None:
    """The last match is stale if its line comes again with NaN, say. `after` is its window and its end."""
    for index, window in enumerate(windows(path)):
        start = after[1] if after and index == after[0] else window.start
        if line := later_value(pattern, window.text, start, window.end, group):
            raise ValueError(f"its last line is {line!r}, and nothing there matches '{pattern.pattern}'")
        if after is None or index == after[0]:
            return
