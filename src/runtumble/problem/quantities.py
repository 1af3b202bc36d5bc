"""Numbers with SI suffixes, as in `4.7k` and `100n`."""

import re
from decimal import Decimal

from runtumble.problem.table import as_number, brief
from runtumble.problem.toml import TYPOGRAPHY

_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3}
_POWERS |= {"k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "T": 12}
_SUFFIXED = re.compile(r"([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})) ?([^\W\d]+\d*)")


def as_quantity(value: object, unit: str = "") -> float:
    """Read a number that may have a suffix. `4k` is an `int`, as 4000 would be."""
    match = _SUFFIXED.fullmatch(value.translate(TYPOGRAPHY).strip()) if isinstance(value, str) else None
    if not match or re.fullmatch(r"[eEdD]\d+|[\d_]+", match[2]):
        return as_number(value)
    digits, suffix = match.groups()
    if suffix not in _POWERS:
        raise ValueError(
            f"{brief(value)} is not a number. It may end in one of f p n u m k M G T, as 4.7k does, "
            "but a unit goes under `unit`"
        )
    number = Decimal(digits).scaleb(_POWERS[suffix])
    if suffix == unit:
        raise ValueError(f"{brief(value)} could be {digits} {unit} or {number:f} {unit}. Write one of these")
    return int(number) if "." not in digits and _POWERS[suffix] > 0 else float(number)
