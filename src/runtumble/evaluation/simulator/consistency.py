"""Holding each output to the unit, and the kind of line, that it has elsewhere in the run.

Workers never talk to each other, so each notes what it reads in one file, to which it only appends.
"""

import json
import math
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from runtumble.evaluation.simulator.reading import Reading
from runtumble.evaluation.simulator.units import is_multiplier, power_of_ten

# A kind of line that has been seen this often is the usual one for good, so the file stays small.
_ENOUGH = 20


class Precedents:
    """What a run's evaluations have printed so far, as (output, aspect, form), in the file at `path`."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._seen: list[tuple[str, str, str]] = []
        self._load()

    def reconcile(self, name: str, reading: Reading, choices: Collection[str]) -> float:
        """Give the value in the run's unit, or raise `ValueError`. The program may echo its `choices`."""
        if math.isnan(reading.value):
            return reading.value
        if reading.label is not None:
            self._check_label(name, reading, "a choice" if reading.label in choices else reading.label)
        # Zero and infinity are the same in any multiple of a unit.
        if abs(reading.value) in (0, math.inf) or reading.unit in choices:
            return reading.value
        return self._in_first_unit(name, reading)

    def warnings(self) -> list[str]:
        """What the user should know of the evaluations that were let through."""
        found = []
        for name in dict.fromkeys(name for name, _, _ in self._seen):
            first, *others = [*filter(None, dict.fromkeys(self._forms(name, "unit")))] or [""]
            if converted := [unit for unit in others if power_of_ten(unit, first) is not None]:
                units = " and ".join(converted)
                found.append(f"The output {name} is in {first}. Values printed in {units} were converted.")
            labels = self._forms(name, "label")
            if labels and labels[0] != _commonest(labels):
                found.append(
                    f"At first the output {name} was read from a line with {_described(labels[0])}, but most "
                    f"have {_described(_commonest(labels))}, so the result may be wrong. "
                    "Give its pattern under `outputs`."
                )
        return found

    def _check_label(self, name: str, reading: Reading, label: str) -> None:
        counts = Counter(self._forms(name, "label"))
        if max(counts.values(), default=0) < _ENOUGH:
            self._note(name, "label", label)
        if label != (usual := _commonest(self._forms(name, "label"))):
            raise ValueError(
                f"output {name}: the last number is in {reading.line!r}, but at other points its line has "
                f"{_described(usual)}. If both are results, give a pattern under `outputs`"
            )

    def _in_first_unit(self, name: str, reading: Reading) -> float:
        unit = reading.unit
        if unit not in self._forms(name, "unit"):
            self._note(name, "unit", unit)
        units = self._forms(name, "unit")
        first = next(filter(None, units), "")
        if bool(unit) != bool(units[0]) and is_multiplier(unit or first):
            first = units[0]
        elif unit in ("", first):
            return reading.value
        if (power := power_of_ten(unit, first)) is None:
            raise ValueError(
                f"output {name}: {reading.line!r} has {unit or 'no unit'}, but at other points it has "
                f"{first or 'none'}. Have the program print it in one unit"
            )
        return float(Decimal(repr(reading.value)).scaleb(power))

    def _forms(self, name: str, aspect: str) -> list[str]:
        return [form for *key, form in self._seen if key == [name, aspect]]

    def _note(self, name: str, aspect: str, form: str) -> None:
        if self._path is not None:
            with self._path.open("ab", buffering=0) as file:
                file.write(f"{json.dumps([name, aspect, form])}\n".encode())
            # Another worker may have come first.
            self._load()
        if self._path is None or (name, aspect, form) not in self._seen:
            self._seen.append((name, aspect, form))

    def _load(self) -> None:
        if self._path is not None and self._path.exists():
            self._seen = []
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError):
                    name, aspect, form = json.loads(line)
                    self._seen.append((name, aspect, form))


def _commonest(labels: list[str]) -> str:
    """In a tie, the one that reached its count first."""
    counts: Counter[str] = Counter()
    leader = labels[0]
    for label in labels:
        counts[label] += 1
        if counts[label] > counts[leader]:
            leader = label
    return leader


def _described(label: str) -> str:
    return repr(label) if label else "no label"
