"""A simulator's placeholders against the variables: mistakes, and the values that they can send."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from runtumble.engine import checks
from runtumble.engine.grid import Grid
from runtumble.engine.scaling import Scaling
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice, Integer, Real, Variable
from runtumble.evaluation.simulator import Simulator, Template, TemplateFile
from runtumble.evaluation.simulator.precision import DEFAULT_WIDTH, Format, PrintedGrid
from runtumble.evaluation.simulator.templates import spell
from runtumble.problem.derived import Derived
from runtumble.problem.variables import Variables

_MOST_WARNINGS = 10
_SAMPLE = 32
# So many of a variable's steps, at each end of its range, are tried in its format.
_STEPS_TRIED = 100
_BRACES = re.compile(r"(?P<open>\{(?: ?\{)?)(?P<inside>[^{}\n\0]{1,200}+)(?P<close>(?:\}(?: ?\})?)?)")


@dataclass(frozen=True)
class Sendable(Variables):
    """The variables, and as if they were variables the derived values that need no output.

    `late` names the other derived values.
    """

    late: frozenset[str] = frozenset()


def sendable(variables: Variables, derived: Derived) -> Sendable:
    """A derived value's range is judged from the corners and a sample of the box."""
    bounds, starts = dict(variables.bounds), dict(variables.starts)
    if derived.inputs:
        space = Space(tuple(bounds.values()), tuple(bounds))
        scaling = Scaling(space, space.read_start(variables.start_point()), True)
        low, high = scaling.home_lower, scaling.home_upper
        shares = np.random.default_rng(0).random((_SAMPLE, scaling.dim))
        shares = np.vstack([np.zeros_like(low), np.ones_like(low), shares, shares.round()])
        points = [
            derived.with_inputs(space.present(row)) for row in scaling.to_rows(low + shares * (high - low))
        ]
        for name in derived.inputs:
            values = [each[name] for each in points if math.isfinite(each.get(name, math.nan))] or [0]
            kind = (
                Integer if all(isinstance(each, int) for each in values) and name in derived.wholes else Real
            )
            bounds[name], starts[name] = kind(min(values), max(values)), values[len(values) // 4]
    return Sendable(bounds, starts, late=frozenset(derived.formulas).difference(derived.inputs))


def check_placeholders(template: Template, variables: Sendable, file: TemplateFile | None = None) -> None:
    """Refuse a placeholder that could not be filled in. `file` is None for an argument of the command."""
    start = variables.start_point()
    for name, specification, line in template.placeholders():
        where = f"{file.name}, line {line}: " if file else ""
        if name in variables.late:
            raise ValueError(f"{where}{name} is derived from an output, so it is known too late to be sent")
        if name not in variables.bounds:
            is_guessed = file and file.encoding != "utf-8" and not name.isascii()
            raise ValueError(
                f"{where}{checks.unknown('variable', name, variables.bounds)} Only a name goes between the "
                f"braces; to keep them as they are, write {{{{!{name}}}}}"
                + (". If the name is garbled, save the file as UTF-8" if is_guessed else "")
            )
        variable = variables.bounds[name]
        for sample in variable.choices if isinstance(variable, Choice) else [start[name]]:
            try:
                text = spell(float(sample) if isinstance(variable, Real) else sample, specification)
                if file:
                    file.encode(text)
            except UnicodeEncodeError:
                raise ValueError(
                    f"{where}{name} can be {sample!r}, which this file's code page may lack. Save it as UTF-8"
                ) from None
            except (ValueError, OverflowError):
                raise ValueError(
                    f"{where}the format {specification!r} does not suit {name} = {sample!r}. "
                    "Formats are Python's, such as .6e, 12.4f or 03d"
                ) from None
        if (lost := _step_lost(variable, specification)) is not None:
            raise ValueError(
                f"{where}{name} can be {lost!r}, which is sent as {spell(lost, specification).strip()}. "
                "Give its format more digits"
            )


def _step_lost(variable: Variable, specification: str) -> float | None:
    """A value of a step or a series that a format cannot write."""
    if (grid := variable.grid) is None or not specification:
        return None
    printed = PrintedGrid(frozenset([Format.parse(specification)]))
    for value, inwards, onto in ((variable.low, math.inf, grid.ceil), (variable.high, -math.inf, grid.floor)):
        for _ in range(_STEPS_TRIED):
            if math.isinf(value) or not variable.low <= value <= variable.high:
                break
            if printed.nearest(float(value)) != value:
                return value
            value = onto(math.nextafter(value, inwards))
    return None


def sent_formats(simulator: Simulator) -> dict[str, set[str]]:
    """The formats in which each variable is sent."""
    formats: dict[str, set[str]] = {}
    for _, template in _templates(simulator):
        for placeholder in template.placeholders():
            formats.setdefault(placeholder.name, set()).add(placeholder.format)
    return formats


def grids(simulator: Simulator, variables: Variables) -> dict[str, Grid]:
    """What each number must be rounded to, so that the point which is recorded is the one that is sent."""
    found: dict[str, Grid] = {}
    for name, specifications in sent_formats(simulator).items():
        variable = variables.bounds[name]
        if isinstance(variable, Choice) or variable.grid is not None:
            continue
        formats = frozenset(map(Format.parse, specifications))
        # Only an exponent can cost an integer some of its digits.
        if isinstance(variable, Real) or all(each.lower().endswith(("e", "g")) for each in specifications):
            found[name] = PrintedGrid(formats)
    return found


def stray_braces(simulator: Simulator, variables: Variables) -> list[str]:
    """Warn of braces round a variable's name that are no placeholder, such as `{{x}` and `{{2*x}}`."""
    return list(islice(_stray_braces(simulator, variables), _MOST_WARNINGS))


def format_warnings(simulator: Simulator, variables: Variables) -> list[str]:
    """Warn of each format that cannot hold its variable's range."""
    start, found = variables.start_point(), {}
    for file, template in _templates(simulator):
        for name, specification, line in template.placeholders():
            if (name, specification) not in found:
                fault = _fault(variables.bounds[name], start[name], specification)
                shown = f"{{{{{name}{':' * bool(specification)}{specification}}}}}"
                found[name, specification] = fault and f"{_place(file, line)}: {shown} {fault}."
    return list(filter(None, found.values()))[:_MOST_WARNINGS]


def _templates(simulator: Simulator) -> list[tuple[str | None, Template]]:
    """Each template, with the name of its file if it is not an argument of the command."""
    files = [(file.name, file.template) for file in simulator.templates]
    return [*((None, argument) for command in simulator.steps for argument in command), *files]


def _place(file: str | None, line: int) -> str:
    return f"{file}, line {line}" if file else "The command"


def _stray_braces(simulator: Simulator, variables: Variables) -> Iterator[str]:
    sent = sent_formats(simulator)
    for file, template in _templates(simulator):
        text = template.without_placeholders()
        has_spare_brace = text.count("{") != text.count("}")
        for match in _BRACES.finditer(text):
            opening, inside, closing = match.groups()
            if len(opening) > 1:
                names = re.findall(r"(?<![\w.\"'$])[^\W\d]\w*", inside)
            else:
                # Single braces are the program's own, as in SPICE, if the variable reaches it elsewhere.
                name = inside.partition(":")[0].strip()
                is_typo = len(closing) > 1 and has_spare_brace
                names = [name] if closing and (is_typo or name not in sent) else []
            if name := next((each for each in names if each in variables.bounds), ""):
                place = _place(file, text.count("\n", 0, match.start()) + 1)
                yield (
                    f"{place}: {match[0][:60]} is not a placeholder, and is sent as it stands. "
                    f"The value of {name} goes only where {{{{{name}}}}} is written."
                )


def _fault(variable: Variable, start: Any, specification: str) -> str | None:
    form = Format.parse(specification)
    grid = PrintedGrid(frozenset([form]))
    is_lossy = form.places is not None or form.digits is not None
    if isinstance(variable, Choice):
        values = list(variable.choices)
    else:
        values = [each for each in (variable.low, variable.high, start) if math.isfinite(each)]
    advice = "Give it more digits, or an exponent as in .6e"
    if isinstance(variable, Choice) or variable.low == variable.high:
        for each in values if is_lossy else ():
            if not isinstance(each, str) and grid.nearest(float(each)) != each:
                return f"sends {each!r} as {spell(each, specification).strip()}. {advice}"
    elif is_lossy:
        low, high = float(variable.low), float(variable.high)
        if grid.count(low, high) < 2 or (variable.log and grid.nearest(low) == 0):
            return f"is too coarse for the range {low:g} to {high:g}. {advice}"
    if not variable.is_discrete:
        # A bound is often a round number, and shorter than its neighbours.
        near = [each * factor for each in values for factor in (1 - math.pi / 100, 1 + math.pi / 100)]
        values += [each for each in near if variable.low < each < variable.high]
        values = [grid.nearest_within(float(each), variable.low, variable.high) for each in values]
    longest = max((spell(each, specification) for each in values), key=len)
    if 0 < form.width < len(longest):
        return f"is too narrow for {longest}, so what follows it on the line will shift"
    if not specification and any(
        isinstance(each, float) and len(repr(each)) > DEFAULT_WIDTH for each in values
    ):
        return f"sends {longest}, and some programs read only {DEFAULT_WIDTH} characters. Give fewer digits"
    return None
