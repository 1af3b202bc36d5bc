"""Arithmetic as users type it. It is parsed against an allow-list, and never run as Python."""

from runtumble.problem.expressions.analysis import CONSTANT, LinearForm
from runtumble.problem.expressions.constraint import Condition, Constraint, Limit
from runtumble.problem.expressions.expression import INACTIVE, Expression, InactiveError, Values
from runtumble.problem.expressions.vocabulary import CONSTANTS, check_name

__all__ = [
    "CONSTANT",
    "CONSTANTS",
    "INACTIVE",
    "Condition",
    "Constraint",
    "Expression",
    "InactiveError",
    "Limit",
    "LinearForm",
    "Values",
    "check_name",
]
