"""What the commands' parsers share."""

import argparse
import inspect

from benchmarks.counting import BUDGET_PER_DIM


def parser_of(command):
    """A parser whose help is the docstring of the function `command`."""
    return argparse.ArgumentParser(
        description=inspect.getdoc(command), formatter_class=argparse.RawTextHelpFormatter
    )


def add_numbers(parser, flag, default):
    parser.add_argument(flag, nargs="+", type=int, default=list(default), metavar="N", help="%(default)s")


def add_budget(parser, default=BUDGET_PER_DIM):
    parser.add_argument("--budget", type=int, default=default, help="evaluations per variable (%(default)s)")
