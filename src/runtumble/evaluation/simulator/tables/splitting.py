"""Cutting a printed line into cells, also where fixed-width numbers touch."""

import csv
import re
from itertools import pairwise

from runtumble.common.tables.cells import is_missing, is_number
from runtumble.common.tables.headings import with_units_joined

SPACES = " "
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|!|//|@)+")
RULE = re.compile(r"\s*(?:[-=_~+|:\s]*[-=_~]{2}[-=_~+|:\s]*|[()\[\]{}];?|```\w*)\s*")
#: Before a minus sign that touches the number on its left. An exponent with no letter has no point after it.
BEFORE_SIGN = re.compile(r"[-+](?<=[\d.*][-+])(?=\d*\.\d)")

_WORD = re.compile(r'"[^"]*"|[^\s"]+|"')
_REMARK = re.compile(r"\s(?:#(?![A-Z/0]+[!?]|N/A)|!|//).*")
# Vectors in brackets, as OpenFOAM prints them. Brackets round one number may be a minus sign.
_VECTOR = re.compile(r"[(\[][^()\[\]]*\d[,\s]+[-+.\d]")
_BRACKETS = str.maketrans("()[]", "    ")
_WITH_EXPONENT = re.compile(r"[-+]?\d\.\d+[eEdD][-+]\d{2,3}(?=\d\.|$)")
_FAILED = re.compile(r"[-+]?(?:\*{2,}|nan(?:[qs]|\(\w*\))?|1\.#\w+|#[A-Z/0]+[!?])", re.IGNORECASE)
# Narrower fields could touch by chance.
_NARROWEST_FIELD = 4


def cells_of(line: str, delimiter: str) -> list[str]:
    """With any delimiter but spaces, cells may be empty. Those at the end are left out."""
    if delimiter == SPACES:
        return [word for word, _ in words_of(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells[1:] if delimiter == "|" and cells[:1] == [""] else cells


def words_of(line: str) -> list[tuple[str, int]]:
    """The cells between spaces, each with the place where it ends."""
    line = _REMARK.sub("", line)
    if _VECTOR.search(line):
        line = line.translate(_BRACKETS)
    words: list[tuple[str, int]] = []
    for match in _WORD.finditer(line):
        word, end = match[0].removesuffix(","), match.start()
        if word.count(".") > 1 or BEFORE_SIGN.search(word):
            pieces = _pieces(word, match.end() - (words[-1][1] if words else 0))
        else:
            pieces = [word]
        words += [(piece.strip('"'), end := end + len(piece)) for piece in pieces]
    return words


def _pieces(word: str, room: int) -> list[str]:
    """The numbers that touch in a word, if that is certain. It fills `room` with the spaces before it."""
    pieces: list[str] = []
    for piece in BEFORE_SIGN.sub(r" \g<0>", word).split():
        found = _WITH_EXPONENT.findall(piece)
        pieces += found if "".join(found) == piece else [piece]
    if all(map(is_value, pieces)):
        return pieces
    # Otherwise the fields must be alike: with their points evenly spaced, and filling the room.
    points = [at for at, each in enumerate(word) if each == "."]
    width = room // len(points)
    if width * len(points) == room and {b - a for a, b in pairwise(points)} == {width}:
        pieces = [word[max(end - width, 0) : end] for end in range(len(word), 0, -width)][::-1]
    return pieces if all(map(is_value, pieces)) else [word]


def cut_like(line: str, model: str) -> list[str] | None:
    """Cut a line of fixed-width fields where those of `model` end, if each then has the same form."""
    ends = [0, *(end for _, end in words_of(model))]
    if len(line.rstrip()) != ends[-1]:
        return None
    cells = []
    for start, end in pairwise(ends):
        cell, like = line[start:end], model[start:end]
        touches = start > 0 and not cell[0].isspace()
        if cell[-1].isspace() or len(cell.split()) != 1 or (touches and end - start < _NARROWEST_FIELD):
            return None
        if not is_failure(cell.strip()) and (
            cell.find(".") != like.find(".") or is_number(cell) != is_number(like)
        ):
            return None
        cells.append(cell.strip())
    return cells


def delimiter_of(line: str, decimal: str) -> str:
    """The delimiter that shows most of a line as numbers."""

    def digits(delimiter: str) -> int:
        cells = cells_of(line, delimiter)
        is_split = len(cells) > 1 or delimiter == SPACES or line.rstrip(" ").endswith(delimiter)
        return sum(len(cell) for cell in cells if is_value(cell)) if is_split else -1

    commas_may_split = decimal != "," or re.search(r'",|,[ "]', line)
    return max(
        (each for each in ";\t|, " if each == SPACES or (each in line and (each != "," or commas_may_split))),
        key=digits,
    )


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or what a program prints in place of one."""
    return is_number(cell) or is_failure(cell)


def is_failure(cell: str) -> bool:
    return bool(_FAILED.fullmatch(cell)) or (len(cell) > 2 and cell[0] != "-" and is_missing(cell))


def possible_headings(line: str, delimiter: str) -> list[list[str]]:
    """Each way in which a line above a table might name its columns."""
    line = re.sub(r"(?i)^\s*variables\s*=", "", line[mark.end() :] if (mark := COMMENT.match(line)) else line)
    if delimiter not in (SPACES, "\t"):
        return [cells_of(line, delimiter)]
    words = [word.strip('",') for word in _WORD.findall(line) if word != ","]
    return [
        cells_of(line.strip(" "), "\t"),
        with_units_joined(words),
        re.split(r"\s{2,}", line.strip()),
        words,
        cells_of(line, ","),
    ]
