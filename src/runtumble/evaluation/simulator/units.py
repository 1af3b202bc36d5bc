"""The unit that is printed beside a number, and converting between its SI multiples."""

import re

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "k": 3, "K": 3, "M": 6, "G": 9, "T": 12}
_PREFIXES |= {"": 0, "h": 2, "Meg": 6, "meg": 6}
_SI = "m g s A K mol Hz N Pa J W C V F Ohm S H T Wb L l eV Wh Ah VA Nm bar rad"
_OTHER = (
    "% ppm dB dBm dBi min h hr d day week year deg ° °C °F degC degF rpm psi ksi atm Torr inch ft lb lbf kip "
    "t hp cal kcal Btu B byte kB KB MB GB TB KiB MiB GiB TiB thousand million billion"
)
_BASES = frozenset(_SI.split())
_KNOWN = frozenset(_OTHER.split()) | _PREFIXES.keys()
_SPELLINGS = (
    ("[µμ]|^micro", "u"),
    ("^milli(?!on)", "m"),
    ("^kilo", "k"),
    ("^mega", "M"),
    ("^nano", "n"),
    ("[\N{OHM SIGN}\N{GREEK CAPITAL LETTER OMEGA}]|(?i:ohms?)", "Ohm"),
    ("(?i:sec(?:ond)?s?)$", "s"),
    ("(?i:hz)", "Hz"),
    ("^min(?:ute)?s?$", "min"),
    ("^(?:hour|hr)s?$", "h"),
    ("met(?:er|re)s?$", "m"),
    ("grams?$", "g"),
    ("[Vv]olts?$", "V"),
    ("[Ww]atts?$", "W"),
    ("^degrees?$", "deg"),
    ("^(day|week|year|byte|lb)s$", r"\1"),
)
_UNIT = r"(?:[^\W\d_]|[%°])[\w/^*·°-]{0,20}+"
# A word before = is the next quantity's label.
_AFTER = re.compile(rf"[ \t]*[\[(]?({_UNIT})(?![ \t]*[=:])")
_IN_LABEL = re.compile(rf"[\[(]({_UNIT})[\])][ \t]*[=:]?[ \t]*\Z")


def unit_beside(before: str, after: str) -> str:
    """The known unit that follows a number or ends its label, in one spelling, or else nothing."""
    for match in (_AFTER.match(after), _IN_LABEL.search(before[-40:])):
        if match and is_unit(unit := _respelt(match[1])):
            return unit
    return ""


def is_unit(word: str) -> bool:
    first = re.split(r"[-/^*·\d²³]", _respelt(word))[0]
    return bool(first) and (first in _KNOWN or bool(_readings(first)))


def is_multiplier(unit: str) -> bool:
    """Whether a number would mean something else without this unit, rather than just say less."""
    return unit in _PREFIXES or unit in ("%", "ppm", "thousand", "million", "billion")


def power_of_ten(unit: str, wanted: str) -> int | None:
    """What takes a number from `unit` to `wanted`, if they differ only in an SI prefix."""
    (first, *rest), (other, *other_rest) = (re.split("[/*·]", each) for each in (unit, wanted))
    if rest != other_rest:
        return None
    here, there = _readings(first), _readings(other)
    return next((here[base] - there[base] for base in here if base in there), None)


def _readings(unit: str) -> dict[str, int]:
    """Each base that `unit` is a multiple of, with the power of ten."""
    return {
        base: power
        for prefix, power in _PREFIXES.items()
        if unit.startswith(prefix) and (base := unit.removeprefix(prefix)) in _BASES
    }


def _respelt(word: str) -> str:
    for pattern, standard in _SPELLINGS:
        word = re.sub(pattern, standard, word)
    return word
