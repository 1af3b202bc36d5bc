"""Columns of the tables that programs print, read in one pass and a block at a time."""

from runtumble.evaluation.simulator.tables.columns import read_columns
from runtumble.evaluation.simulator.tables.lines import has_match

__all__ = ["has_match", "read_columns"]
