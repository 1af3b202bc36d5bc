"""A simulator's placeholders against the variables: mistakes, and the values that they can send."""

from runtumble.cli.problem.variables import Variables
from runtumble.engine.grid import Grid
from runtumble.engine.variables import Choice, Real
from runtumble.evaluation.simulator import Simulator
from runtumble.evaluation.simulator.precision import Format, PrintedGrid


def sent_formats(simulator: Simulator) -> dict[str, set[str]]:
    """The formats in which each variable is sent."""
    formats: dict[str, set[str]] = {}
    for template in (*simulator.command, *(file.template for file in simulator.templates)):
        for placeholder in template.placeholders():
            formats.setdefault(placeholder.name, set()).add(placeholder.format)
    return formats


def grids(simulator: Simulator, variables: Variables) -> dict[str, Grid]:
    """What each number must be rounded to, so that the point which is recorded is the one that is sent."""
    found: dict[str, Grid] = {}
    for name, specifications in sent_formats(simulator).items():
        variable = variables.bounds[name]
        if isinstance(variable, Choice):
            continue
        formats = frozenset(map(Format.parse, specifications))
        # Only an exponent can cost an integer some of its digits.
        if isinstance(variable, Real) or all(each.lower().endswith(("e", "g")) for each in specifications):
            found[name] = PrintedGrid(formats)
    return found
