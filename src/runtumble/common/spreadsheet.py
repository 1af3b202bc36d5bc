"""Cells for CSV files, so that a spreadsheet leaves text as text."""

import re
import unicodedata

# Excel spills a longer cell into the next row.
_MOST_CHARACTERS = 32_000
# Wherever the list separator differs from ours, a cell also starts after each of these.
_PIECES = re.compile(r"[^;\t\n]+")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t?ember|ober)?"
_CONVERTED = re.compile(
    rf"true|false|(?=.*\d)(?:[\d\s.,:/%()$€£+-]|(?<=[\d.])e(?=[\d+-])|{_MONTH}|(?<=[\d ])[ap]m)+",
    re.IGNORECASE,
)
_LONGEST_CONVERTED = 40


def text_cell(text: str) -> str:
    """Put an apostrophe before what would be run as a formula, or read as a number, date or boolean."""
    text = _CONTROL_CHARACTERS.sub(" ", text.replace("\r\n", "\n"))[:_MOST_CHARACTERS]
    if len(text) <= _LONGEST_CONVERTED and _CONVERTED.fullmatch(text.strip()):
        return f"'{text}"
    return _PIECES.sub(lambda piece: f"'{piece[0]}" if _is_formula(piece[0]) else piece[0], text)


def _is_formula(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).lstrip(' "').startswith(("=", "+", "-", "@"))
