"""What the commands and the reports say alike."""

import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

_LONGEST_VALUE = 200
_OUR_ERRORS = re.compile(r"\b(SimulatorError|ModelError): ")
_FOR_COMMANDS = {
    "set max_evals": "set --max-evals",
    "needs max_evals": "needs --max-evals",
    "constraint_tol=": "--constraint-tol ",
    "the constraints with keep_feasible=True": "`require`",
    "such a point as x0": "such a point as `start`",
}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Spell out the characters that a terminal would obey, or that a page or a font cannot show."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def shown(value: object, digits: int = 8) -> str:
    """A number or any other value, short enough for a table."""
    text = f"{value:z.{digits}g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def rounded(value: float, digits: int) -> str:
    """So many significant digits, with no exponent for thousands."""
    return shown(float(f"{value:.{digits}g}"), max(digits, 6))


def with_unit(amount: str, unit: str) -> str:
    return f"{amount} {unit}" if unit else amount


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def command_line() -> str:
    """The command as it was typed."""
    return shlex.join(["runtumble", *sys.argv[1:]])


def plain_error(text: str) -> str:
    """Drop the names of our own exceptions, which tell the user nothing."""
    return _OUR_ERRORS.sub("", text)


def stop_message(message: str, source: Mapping[str, Any]) -> str:
    """Why a run stopped. For one that a command started, advice names the flag or key, not the argument."""
    if "command" in source:
        for in_python, for_commands in _FOR_COMMANDS.items():
            message = message.replace(in_python, for_commands)
    return plain_error(message)
