"""The number in a table's cell. It is read whole, and what could be read in two ways is refused."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

_EXPONENT = r"(?:[eEdDqQ][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:\d+\.?\d*|\.\d+){_EXPONENT}", re.ASCII)
# Fortran drops the letter to fit three digits.
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d+)([-+][1-3]\d\d)", re.ASCII)
_WITH_COMMA = re.compile(rf"[-+]?\d*,\d+{_EXPONENT}", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[.,'’\xa0\u2009\u202f])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d+)?",
    re.ASCII,
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_MISSING = re.compile(r"|[-+]?nan|n/?a|#n/a|null|none|-+|—|\?", re.IGNORECASE)
# Typographic minus signs, full-width forms and invisible marks. NFKC would also turn 10² into 102.
_AS_ASCII = {
    **dict.fromkeys(map(ord, "−–‑"), "-"),
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff")),
}
_LONGEST = 400
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Notation:
    """What a table's own numbers show of how `1,234` and `1.234` are meant.

    Attributes
    ----------
    decimal
        The marks that are certainly decimal ones somewhere in the table.
    thousands
        Those that certainly group thousands.
    """

    decimal: frozenset[str] = frozenset()
    thousands: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cells: Iterable[str], assumed: str = "") -> Self:
        """`assumed` is the decimal mark if no cell shows one."""
        decimal, thousands = set[str](), set[str]()
        for cell in map(_ascii, cells):
            if cell.isdigit() or _EITHER.fullmatch(cell):
                continue
            if _PLAIN.fullmatch(cell) or _WITH_COMMA.fullmatch(cell):
                decimal.update(mark for mark in ".," if mark in cell)
            elif grouped := _GROUPED.fullmatch(cell):
                thousands.add(grouped["group"])
                decimal.update(grouped["mark"] or _OTHER_MARK.get(grouped["group"], ""))
        return cls(frozenset(decimal or assumed), frozenset(thousands))

    def number(self, cell: str) -> float:
        """Read a cell. One that is empty or marked as missing gives NaN, and any other text `ValueError`."""
        text = _ascii(cell)
        if _EITHER.fullmatch(text):
            return self._either(text)
        if (value := _unambiguous(text)) is not None:
            return value
        if is_missing(text):
            return math.nan
        if text.startswith("**"):
            raise ValueError(f"{quoted(cell)} is a number that overflowed its Fortran format")
        advice = ". A cell must hold one plain number, with no unit" if re.match(r"[^#]*\d", text) else ""
        raise ValueError(f"{quoted(cell)} is not a number{advice}")

    def _either(self, text: str) -> float:
        mark = text[-4]
        as_decimal, as_thousands = float(text.replace(",", ".")), float(text.replace(mark, ""))
        if mark in self.thousands and mark not in self.decimal:
            return as_thousands
        if mark not in self.thousands and (mark in self.decimal or (mark == "." and not self.decimal)):
            return as_decimal
        raise ValueError(
            f"{quoted(text)} could be {as_decimal:g} or {as_thousands:g}. "
            "Write every number with the same decimal mark, and thousands with no separator"
        )


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any notation."""
    return _unambiguous(_ascii(cell)) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value, as NaN and n/a do."""
    return bool(_MISSING.fullmatch(_ascii(cell)))


def quoted(text: str, width: int = 80) -> str:
    """A cell or a line, for a message."""
    text = text.strip()
    return repr(text if len(text) <= width else f"{text[:width]}...")


def _ascii(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_AS_ASCII)).strip()


def _unambiguous(text: str) -> float | None:
    if len(text) > _LONGEST:
        return None
    if _PLAIN.fullmatch(text) or _WITH_COMMA.fullmatch(text):
        try:
            return float(text)
        except ValueError:
            return float(re.sub("[dDqQ]", "e", text).replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped["group"], "").replace(",", "."))
    if bare := _BARE_EXPONENT.fullmatch(text):
        return float(f"{bare[1]}e{bare[2]}")
    return float(text) if _INFINITE.fullmatch(text) else None
