"""Output that was meant for a terminal, as plain lines. Each rewriting of a line becomes a new line."""

import re

# ECMA-48: a control sequence, a string such as a window's title, or a short escape.
_CONTROL = re.compile(
    r"\x1b\[(?P<parameter>[0-?]*)[ -/]*(?P<final>[@-~])"
    r"|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)"
    r"|\x1b[ -/]*(?P<short>[0-~])"
    r"|(?P<backspaces>\x08+)"
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_LINE_WITH_CONTROLS = re.compile(r"^[^\n\x1b\x08]*+[\x1b\x08].*", re.MULTILINE)
_TO_ANOTHER_LINE = set("ABEFHdf")
_WIDEST = 1000


def as_plain_lines(text: str) -> str:
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if "\x1b" in text or "\b" in text:
        text = _LINE_WITH_CONTROLS.sub(lambda line: _play(line[0]), text)
    return text


def _play(line: str) -> str:
    versions = [""]
    column = saved = position = 0
    for control in (*_CONTROL.finditer(line), None):
        written = line[position : control.start() if control else None]
        if column >= len(versions[-1]):
            versions[-1] = versions[-1].ljust(column) + written
        elif written.strip():
            versions.append(versions[-1][max(column - _WIDEST, 0) : column] + written)
            column = len(versions[-1]) - len(written)
        column += len(written)
        if control is None:
            break
        position = control.end()
        final, digits = control["final"], re.match(r"\d{0,3}", control["parameter"] or "")
        count = int(digits[0] or 0) if digits else 0
        if final in _TO_ANOTHER_LINE or (final in ("J", "K") and count):
            versions.append("")
            column = 0
        elif final in ("G", "`"):
            column = max(count - 1, 0)
        elif final == "C":
            column += max(count, 1)
        elif final == "D" or control["backspaces"]:
            column = max(column - (max(count, 1) if final else len(control[0])), 0)
        elif final == "s" or control["short"] == "7":
            saved = column
        elif final == "u" or control["short"] == "8":
            column = saved
    return "\n".join(filter(None, versions))
