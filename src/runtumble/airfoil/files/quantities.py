"""What a column's heading says that the column holds."""

import re
from dataclasses import dataclass
from typing import Literal

from runtumble.airfoil.files.lines import LABEL, SIDE, side_named

# "blank" names nothing, as in 'value' or 'upper'. "other" names a quantity that no reader wants.
Kind = Literal["x", "y", "z", "cp", "label", "blank", "unknown", "other"]

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "inch": 0.0254, "ft": 0.3048}


def _word(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{alternatives})(?![^\W\d_])")


PRESSURE_UNIT = _word(r"[khm]?pa|pascals?|m?bar|psi[adg]?|psf|atm|torr|(?:mm|cm|in) ?(?:h2o|hg|wc)|n/m\^?2")
_OTHER_UNIT = re.compile(
    r"[(\[] ?(?:k|°[cf]?|deg|rad|s|n|m?v|hz|mph|kts?"
    r"|(?:[kc]?[gjmnw]|ft|lbf?|1)\^?\d?(?:/| s\^)[^)\]]+) ?[)\]]"
)
_LENGTH_UNIT = re.compile(rf"(?<![a-z/])({'|'.join(METRES)})\W*$")
_CP = re.compile(
    r"(?:(?<![^\W\d_])|(?<=neg)|(?<=minus))c[_ ]?p|press\w*\W?coef[a-z]*|coef\w*\W*(?:of|de|di)? ?pres[a-zó]*"
    r"|static\(p\)[_ ]coeff|\bp[_ ]coeff?|druck(?:beiwert|koeffizient)|\(p ?- ?p[^)]*\) ?/ ?q\w*"
    r"|^1 ?- ?\([uv]\w* ?/ ?[uv][\w∞]*\) ?(?:\^|\*\*)?2$"
)
# A hyphen, as in 'upper-Cp' or 'upper - Cp', is no minus sign.
_MINUS_BEFORE = re.compile(
    r"(?:(?:^|[(\[:,])\s*-\s*|[\s_]-|\(?-1\)? ?[*x×·] ?|(?:minus|neg[a-z]*)[\W_]*)\(?$"
)
_MINUS_AFTER = re.compile(r"[*x×·] ?\(?-1\)?|(?<![a-z])neg(?:ative|ated)?(?![a-z])")
_ARITHMETIC = re.compile(r"(?<![\w.])[\d.]+ ?[-+*/] ?@|@ ?(?:[*/^'′]|[-+] ?1\b|x ?10)|@_?t\b|%")
_STATISTIC = _word(
    r"st?d|st_?dev|dev(?:iation)?|rms|err(?:or)?|unc[a-z]*|sigma|σ|var(?:iance)?|ci|min|max|prime|fluct[a-z]*"
    r"|d|δ|delta|diff(?:erence)?|crit[a-z]*|star|tot(?:al)?|stagnation|grad[a-z]*"
)
_QUANTITY = _word(
    r"[dδ]?p(?:[stul]|inf|stat(?:ic)?|tot(?:al)?|rgh)?|press(?:ure|ion)?|presión|druck|[dδ]c_?p"
    r"|c_?[fldmn]|cf[xyz]|friction|shear|tau|τ|load|force|lift|drag"
    r"|[vq][ul]|[uvq](?:e|inf|mag|[xyziv])?|vel(?:ocity)?|speed|geschwindigkeit|vitesse|mach|ma|momentum|gamma|γ"
    r"|t|temp(?:erature)?|heat|density|rho|ρ|energy|nut?|y[ _]?plus|y\+|theta|θ|dstar|delta"
    r"|s|arc|angle|time|camber|thick(?:ness)?|mean ?line|y_?t|curvature|slope|area"
)
_BLANK = _word(
    r"values?|data|target|wanted|desired|design|measured|exp(?:eriment(?:al)?)?|mean|avg|average|inviscid"
    r"|viscous|cfd|xfoil|surface|side|col(?:umn)?|var|unnamed|naca"
)
_ASIDE = re.compile(
    r"[\w/]+ ?= ?[-+]?[\d.]+(?:e[-+]?\d+)?(?: ?(?:°|deg|%|k?pa|m/s))?"  # a condition of the test
    r"|(?<![\w.])[\d.]+ ?%|\b[23]-?d\b|/ ?[-1]$"
)


def _axis(letter: str, *words: str) -> re.Pattern[str]:
    """An axis by its letter, by ParaView's number for it, or in words."""
    before = r"(?:(?:pos[a-z]*|coord[a-z]*|centroid|node|tap|port|normali[sz]ed)[\W_]*)?"
    after = r"(?!-\d)(?:o?c|overc|[ul]|mm|pos|loc|coord[a-z]*)?(?![a-z])"
    numbered = rf"(?:points|coord[a-z]*|cell ?cent[a-z]*)[:_ ]{'xyz'.index(letter)}"
    return re.compile("|".join([before + letter + after, numbered, *words]))


_AXES: dict[Kind, re.Pattern[str]] = {
    "x": _axis("x", r"(?:% ?|percent )?(?:chord(?:wise)?|station|position|abscissa)(?![a-z]|\W?[yz]\b)"),
    "y": _axis("y", "ordinate"),
    "z": _axis("z"),
}


@dataclass(frozen=True)
class Heading:
    """A column's heading, and what it means."""

    text: str = ""
    kind: Kind = "blank"
    sign: int = 1  # -Cp is written for plotting with suction upwards
    side: str | None = None
    unit: str | None = None  # of length

    @classmethod
    def of(cls, text: str) -> "Heading":
        text = " ".join(text.split())
        name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", re.sub(r"[${}]|\\(?:mathrm|text)?", "", text))
        name = _ASIDE.sub(" ", re.sub(r"(?<=c)(_?p) ?=.*", r"\1", name.lower())).strip()
        length = _LENGTH_UNIT.search(name)
        unit, side = length[1] if length else None, side_named(name)
        bare = " ".join(SIDE.sub(" ", name).replace("_", " ").split()) if side else name
        if PRESSURE_UNIT.search(name) or _OTHER_UNIT.search(name):
            return cls(text, "other")
        if cp := _CP.search(name):
            before, minus_before = _MINUS_BEFORE.subn(" ", name[: cp.start()])
            after, minus_after = _MINUS_AFTER.subn(" ", name[cp.end() :])
            rest = f"{before}@{after}"
            if _STATISTIC.search(rest) or _ARITHMETIC.search(rest) or re.search(r"[-/] ?c_?p", after):
                return cls(text, "other")
            return cls(text, "cp", (-1) ** (minus_before + minus_after), side)
        if re.fullmatch(r"[dδ]?p ?/ ?q\w*", bare):  # Cp, if p is a gauge pressure
            return cls(text, "unknown", 1, side)
        if _QUANTITY.search(bare) and not re.match(r"[xyz] ?[(\[/]", name):
            return cls(text, "other")
        for axis, pattern in _AXES.items():
            if pattern.match(name.removeprefix("-")) or pattern.match(bare):
                return cls(text, axis, -1 if name.startswith("-") else 1, side, unit)
        if LABEL.fullmatch(name) and not side:
            return cls(text, "label")
        rest = _BLANK.sub("", bare)
        if _STATISTIC.search(rest):
            return cls(text, "other")
        return cls(text, "unknown" if re.search(r"[^\W\d_]", rest) else "blank", 1, side, unit)

    @property
    def is_fraction(self) -> bool:
        """Whether it is a length over the chord, such as x/c."""
        return bool(re.search(r"[xyz][a-z_]* ?(?:/ ?[cl]|_?over_?c)|^[xyz]_?o?c\b", self.text.lower()))
