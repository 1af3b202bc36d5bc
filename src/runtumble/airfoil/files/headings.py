"""Finding the line of headings above a table, and matching its words to the columns."""

import re
from collections.abc import Iterator
from dataclasses import replace

from runtumble.airfoil.files.lines import Line, cells_of
from runtumble.airfoil.files.quantities import Heading

_OPENING = re.compile(
    r"^\W*(?:(?:variables|columns)\s*[=:]|labels\b)|^\s*(?:[#!%]+|//)(?! ?chord)", re.IGNORECASE
)
# A unit in brackets, or a lone minus sign, belongs with its neighbour.
_WORD = re.compile(r"(?:- +)?\S+(?: +(?:\[[^]]*]|\((?!-? ?c_?p)[^)]*\))(?!\S))*", re.IGNORECASE)
# Words that name the surfaces only when both are there. The German u is for unten.
_SIDE_PAIRS = (("t", "b"), ("suction", "pressure"), ("o", "u"))
_AXES = ("x", "y", "z")
_FARTHEST = 40  # lines of other matter between the headings and the rows
_LONGEST = 3000  # characters


def find_headings(preamble: list[Line], numeric: list[bool]) -> tuple[list[Heading], Line | None]:
    """The heading of each column of numbers, and the line that holds them.

    `numeric` tells, for each of a row's cells, whether it is such a column.
    """
    lines = _with_tecplot_names_joined([line for line in preamble[-_FARTHEST:] if len(line.text) < _LONGEST])
    for at in reversed(range(len(lines))):
        for names in _readings(lines[at].text, numeric):
            headings = _interpreted(_with_second_row(names, lines, at, numeric))
            kinds = [heading.kind for heading in headings]
            # A title may have as many words as there are columns, but hardly these words.
            is_title = kinds[1:] == ["unknown", "x"]  # as in 'Cp against x'
            if "x" in kinds and not is_title:
                return headings, lines[at]
    for line in lines[-1:]:
        for names in _readings(line.text, numeric):
            if _name_values(headings := _interpreted(names), line):
                return headings, line
        words = [Heading.of(word) for word in _WORD.findall(_OPENING.sub("", line.text).replace(",", " "))]
        telling = [word.text for word in words if word.kind == "other" or word.sign < 0]
        if (
            telling
            and words[0].kind == "x"
            and len(words) <= 2 * sum(numeric)
            and not re.search(r"=|\s\d", line.text)
        ):
            raise line.error(
                f"cannot tell which of the {sum(numeric)} columns is {telling[0]!r}; "
                "give each one heading, with commas between them"
            )
    return [Heading()] * sum(numeric), None


def _name_values(headings: list[Heading], line: Line) -> bool:
    """Whether words that do not name x still head columns: they name Cp, or a quantity after a delimiter."""
    first, *rest = (heading.kind for heading in headings)
    is_terse = len(cells_of(line.text)) > 1 and all(len(_WORD.findall(each.text)) < 2 for each in headings)
    return (
        first != "cp" and not re.search(r"\d", line.text) and ("cp" in rest or ("other" in rest and is_terse))
    )


def _with_tecplot_names_joined(lines: list[Line]) -> list[Line]:
    """Tecplot's list of variables may go on over several lines."""
    joined: list[Line] = []
    for line in lines:
        if joined and re.match(r"\s*variables", joined[-1].text, re.I) and line.text.lstrip(" ,")[:1] == '"':
            joined[-1] = replace(joined[-1], text=f"{joined[-1].text} {line.text}")
        else:
            joined.append(line)
    return joined


def _readings(text: str, numeric: list[bool]) -> Iterator[list[str]]:
    """Each way to cut a line into one name for each column of numbers, the surest first."""
    text = re.sub(r"\s[#!]\s.*=.*", "", _OPENING.sub("", text))
    cells, words = cells_of(text), _WORD.findall(text.replace('"', " "))
    cuts = [cells, list(filter(None, cells)), re.findall(r'"([^"]*)"', text)]
    if len(cuts[1]) < 2 or "\t" in text:
        cuts += [re.split(r"\s\s+", text.strip()), words, _grouped(words, sum(numeric)), text.split()]
    for names in cuts:
        if len(names) == len(numeric):
            yield [name for name, is_number in zip(names, numeric, strict=True) if is_number]
        elif len(names) == sum(numeric):
            yield names


def _grouped(words: list[str], width: int) -> list[str]:
    """Names of several words between single spaces, as in 'x Cp upper Cp lower'."""
    axes = next((i for i, word in enumerate(words) if Heading.of(word).kind not in _AXES), 0)
    for single in range(min(axes, width - 1), -1, -1) if axes else ():
        size, extra = divmod(len(words) - single, width - single)
        is_prose = size > 3 or any(word[0].isdigit() for word in words)
        if size and not extra and (not is_prose or Heading.of(words[single]).sign < 0):
            return words[:single] + [" ".join(words[i : i + size]) for i in range(single, len(words), size)]
    return []


def _with_second_row(names: list[str], lines: list[Line], at: int, numeric: list[bool]) -> list[str]:
    """Add a row of units or surfaces below the names, or a spreadsheet's merged cells above them."""
    for line in lines[at + 1 : at + 2]:
        for below in _readings(line.text, numeric):
            if re.fullmatch(r"[(\[].*[)\]]|-?|1|%|[cm]?m|in|ft", below[0]):
                units = [f"[{each}]" if re.fullmatch(r"\w+/\w+|\w", each) else each for each in below]
                return [f"{name} {unit}".strip() for name, unit in zip(names, units, strict=True)]
    for line in lines[max(at - 1, 0) : at]:
        for above in _readings(line.text, numeric):
            if not above[0]:
                pairs = zip(above, names, strict=True)
                return [name if Heading.of(name).kind in _AXES else f"{over} {name}" for over, name in pairs]
    return names


def _interpreted(names: list[str]) -> list[Heading]:
    headings = [Heading.of(name) for name in names]
    ends = [re.sub(r"^\W*c_?p[\W_]*|\W+$", "", name.lower()) for name in names]
    for pair in _SIDE_PAIRS:
        if set(pair) <= set(ends):
            for end, side in zip(pair, ("upper", "lower"), strict=True):
                at = ends.index(end)
                headings[at] = replace(
                    Heading.of(names[at].lower().rpartition(end)[0].rstrip("(_ ")), text=names[at], side=side
                )
    sides = {heading.side for heading in headings}
    for i, heading in enumerate(headings):
        if heading.kind != "blank":
            continue
        if re.match(r"(u|ps)(?![a-z])", heading.text.lower()) and not {"upper", "lower"} <= sides:
            headings[i] = Heading(heading.text, "other")  # speed or static pressure, and not a surface
        elif i and headings[i - 1].kind == "cp" and (heading.side or not heading.text):
            # One name may stand over both surfaces' columns.
            headings[i] = replace(heading, kind="cp", sign=headings[i - 1].sign)
    return headings
