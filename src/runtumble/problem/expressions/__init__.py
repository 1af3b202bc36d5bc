"""Arithmetic as users type it. It is parsed against an allow-list, and never run as Python."""

from runtumble.problem.expressions.expression import Constraint, Expression, Values
from runtumble.problem.expressions.vocabulary import CONSTANTS, check_name

__all__ = ["CONSTANTS", "Constraint", "Expression", "Values", "check_name"]
