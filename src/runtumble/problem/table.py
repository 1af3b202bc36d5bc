"""The tables of a problem file, read with messages that give the key, the cause and the likely fix."""

import math
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from runtumble.engine.checks import positive, unknown
from runtumble.problem.toml import TYPOGRAPHY

#: The keys of each section. Those of [variables] and [derived] are the user's own.
SECTIONS = {
    "variables": (),
    "derived": (),
    "simulator": ("command", "templates", "files", "stdin", "outputs", "timeout", "exit_codes", "decimal"),
    "python": ("function", "files", "timeout"),
    "manual": ("outputs",),
    "objective": ("minimize", "maximize", "constraints", "require"),
    "fit": ("data", "x", "measured", "model", "sigma", "absolute_sigma", "loss", "f_scale"),
    "run": (
        *("max_evals", "max_time", "target", "patience", "constraint_tol", "method", "options", "seed"),
        *("noisy", "workers", "asynchronous", "retries", "on_error", "journal"),
    ),
}
# What other programs call these keys. By spelling alone, the nearest key to `low` would be `log`.
_OTHER_WORDS = {
    "min": ("low", "lower", "lb"),
    "max": ("high", "upper", "ub"),
    "start": ("initial", "init", "x0", "default"),
    "pattern": ("regex", "regexp"),
    "column": ("col", "columns"),
    "formula": ("expression", "expr", "value"),
    "unit": ("units",),
    "data": ("file", "csv"),
    "measured": ("y", "observed"),
    "seed": ("rng",),
    "max_evals": ("budget", "maxfev", "maxiter", "iterations"),
}
_USERS_NAMES = ("variables", "derived", "simulator.outputs")
_LONGEST_UNIT = 40
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


class ProblemError(ValueError):
    """A mistake in a problem, whose message already says where it is."""


class Table:
    """A table of the file, with typed access to its keys. A key that is absent gives None."""

    def __init__(self, content: dict[str, Any], place: str = "") -> None:
        self._content = {unicodedata.normalize("NFC", key).strip(): value for key, value in content.items()}
        self._place = place

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def __len__(self) -> int:
        return len(self._content)

    def __getitem__(self, key: str) -> Any:
        return self._content[key]

    def error(self, key: str, cause: str) -> ProblemError:
        place = self._name(key)
        return ProblemError(f"{place}: {cause}" if place else cause)

    @contextmanager
    def blame(self, key: str) -> Iterator[None]:
        """Name `key` in any error about a value."""
        try:
            yield
        except ProblemError:
            raise
        except (ValueError, TypeError) as error:
            strayed = misplaced(key) if self._place in _USERS_NAMES else ""
            raise self.error(key, f"{error}\n{strayed}".rstrip()) from None

    def allow(self, *keys: str) -> None:
        for key in self._content:
            if key in keys:
                continue
            if ours := [each for each in keys if key.lower() in _OTHER_WORDS.get(each, ())]:
                raise self.error("", f"Write {ours[0]} in place of {key}.")
            raise self.error("", misplaced(key) or unknown("key" if self._place else "section", key, keys))

    def table(self, key: str) -> "Table":
        content = self._content.get(key, {})
        if not isinstance(content, dict):
            advice = "{ key = value }" if self._place else f"[{key}] on a line of its own, in single brackets"
            raise self.error(key, f"expected a table, not {brief(content)}. Write {advice}")
        return Table(content, self._name(key))

    def text(self, key: str) -> str | None:
        with self.blame(key):
            return as_text(self[key]) if key in self else None

    def texts(self, key: str) -> list[str]:
        with self.blame(key):
            return [as_text(item) for item in self.items(key)]

    def items(self, key: str) -> list[Any]:
        """Give a list. One item may stand for a list of one."""
        value = self._content.get(key, [])
        return value if isinstance(value, list) else [value]

    def number(self, key: str) -> float | None:
        with self.blame(key):
            return as_number(self[key]) if key in self else None

    def unit(self) -> str:
        """The label under `unit`, or nothing."""
        unit = unicodedata.normalize("NFC", self.text("unit") or "").strip()
        if len(unit) > _LONGEST_UNIT or not unit.isprintable():
            raise self.error("unit", f'expected a label of at most {_LONGEST_UNIT} characters, such as "mm"')
        return unit

    def seconds(self, key: str) -> float | None:
        if key not in self:
            return None
        with self.blame(key):
            if isinstance(self[key], str) and isinstance(number_if_it_is_one(self[key]), str):
                raise ValueError(f"{brief(self[key])} is not a number. Give seconds, as in 1.5 or 7200")
            return positive("it", self.number(key))

    def flag(self, key: str) -> bool:
        value = self._content.get(key, False)
        truth = _TRUTHS.get(str(value).strip().lower())
        if truth is None:
            raise self.error(key, f"expected true or false, not {brief(value)}")
        return truth

    def _name(self, key: str) -> str:
        return ".".join(filter(None, (self._place, key)))


def misplaced(key: str) -> str:
    """Say where a section's key belongs, since a line is easily added under the wrong heading."""
    homes = [f"[{section}]" for section, keys in SECTIONS.items() if key in keys]
    return f"The key {key} belongs directly under {' or '.join(homes)}." if homes else ""


def as_number(value: object) -> float:
    """Read a number, quoted or not. A whole number stays an `int`, since a seed needs every digit."""
    if isinstance(value, str):
        text = value.translate(TYPOGRAPHY).strip()
        if re.search(r"\d,\d", text):
            raise ValueError(
                f"{brief(value)} has a comma. Write decimals with a point, and thousands with none"
            )
        if re.fullmatch(r"[-+]?\d{1,100}", text):
            return int(text)
        try:
            value = float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text))
        except ValueError:
            advice = ". Write it with no unit: 10e3 for 10k" if re.match(r"[-+]?[\d.]", text) else ""
            raise ValueError(f"{brief(value)} is not a number{advice}") from None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected a number, not {brief(value)}")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise ValueError("the number is too large")
    if math.isnan(value):
        raise ValueError("expected a number, not nan")
    return value


def number_if_it_is_one(text: str) -> float | str:
    with suppress(ValueError):
        return as_number(text)
    return text


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected text in quotes, not {brief(value)}")
    return value


def as_path(text: str, folder: Path) -> Path:
    """Find a path from the problem's folder, whichever system it was written on."""
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError(f"{text!r} has a backslash that was read as an escape. Use / or 'single quotes'")
    path = Path(text.strip().replace("\\", "/"))
    return normalised(folder / (path.expanduser() if text.startswith("~/") else path))


def normalised(path: Path) -> Path:
    """Make a path absolute and free of `..`, without following links."""
    return Path(os.path.normpath(path.absolute()))


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
