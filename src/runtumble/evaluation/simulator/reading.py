"""A number in its place: checked against the text round it, which may change or undo its meaning."""

import re
from typing import NamedTuple

from runtumble.evaluation.simulator.units import is_unit, unit_beside

#: What programs print where a number should have been.
NO_NUMBER = (
    r"(?i:[-+\N{MINUS SIGN}]?(?:nan\w*|[qs]nan|inf|infinity|complexinfinity)\b|[-+]?∞|\*{3,}|\#{3,}|\?{3,}"
    r"|[-+]?1\.[\#$]|<?(?:none|null|nil|n/?a|undef\w*|indeterminate|missing|invalid|unknown|error|fail\w*"
    r"|diverg\w*|overflow\w*|not (?:converged|found|available))\b|\#(?:div|num|value|n/a))"
)

_LONGEST_LINE = 400
_LOOK_BACK = 1 << 16
COMMON_FACTOR = re.compile(r"^ *(?:\d\.\d+e[-+]\d+ +\*|Common scale factor is \S+) *$", re.MULTILINE)
SCALED = (
    "is part of a matrix printed with a common factor, such as 1.0e+03 *. "
    "Have the program print a plain number, as fprintf('%.17g') does"
)
_MATRIX_ROWS = re.compile(r"(?:[-+\d.\seij]|NaN|Inf|Columns?|through|and|to|:)*+")
_LETTERS = re.compile(r"[^\W\d_]+")


class Reading(NamedTuple):
    """A number, its unit and its line. `label` is the word that says what it is, if no pattern does."""

    value: float
    unit: str
    line: str
    label: str | None = None


class Site(NamedTuple):
    """The number at `text[start:end]`."""

    text: str
    start: int
    end: int

    @property
    def before(self) -> str:
        """The text that precedes it on its line."""
        return self.text[max(self.start - _LONGEST_LINE, 0) : self.start].rpartition("\n")[2]

    @property
    def after(self) -> str:
        return self.text[self.end : self.end + _LONGEST_LINE].partition("\n")[0]

    @property
    def line(self) -> str:
        """Its line, or the nearest part of a long one, for a message."""
        return f"{self.before[-60:]}{self.text[self.start : self.end][:80]}{self.after[:40]}".strip()

    @property
    def line_above(self) -> str:
        """The nearest one that is not blank."""
        begins = self.start - len(self.before)
        return self.text[max(begins - _LONGEST_LINE, 0) : begins].rstrip().rpartition("\n")[2]

    @property
    def label(self) -> str:
        """The word before it or, if there is none, the word after it that is no unit."""
        words = _LETTERS.findall(re.sub(r"(?<=[\d.])[eEdD][-+]?\d", "", self.before))
        named = [word for word in words if not is_unit(word)] or words
        following = (word for word in _LETTERS.findall(self.after)[:1] if not is_unit(word))
        return named[-1] if named else next(following, "")

    def refusal(self, reason: str) -> ValueError:
        return ValueError(f"{self.line!r} {reason}")

    def reading(self, value: float) -> Reading:
        self._check_common_factor()
        unit = unit_beside(self.before, self.after)
        return Reading(value, unit, self.line)

    def check_stands_alone(self, label: str) -> None:
        """A number below its `label` belongs to it only if its own line says nothing else."""
        words = [word for word in self.after.split() if not re.fullmatch(r"[-+\d.,;eEdD()\[\]]+|\W+", word)]
        is_count = self.text[self.start : self.end].isdigit()
        has_unit = len(words) == 1 and (is_unit(words[0].strip("()[].,")) or not is_count)
        if _LETTERS.search(re.sub(r"\d[eEdD][-+]?\d", "", self.before)) or (words and not has_unit):
            raise ValueError(f"no number follows {label.strip()[-60:]!r}; the next line is {self.line!r}")

    def _check_common_factor(self) -> None:
        """MATLAB, Octave and PyTorch print a factor on its own line, above the numbers that it scales."""
        above = self.text[max(self.start - _LOOK_BACK, 0) : self.start]
        is_scaled = False
        if "*" in above or "Common scale" in above:
            factors = list(COMMON_FACTOR.finditer(above))
            is_scaled = bool(factors and _MATRIX_ROWS.fullmatch(above, factors[-1].end()))
        if is_scaled or COMMON_FACTOR.match(self.line):
            raise self.refusal(SCALED)
