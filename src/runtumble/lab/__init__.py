"""Test functions, baselines, and a fair way to compare and tune solvers."""

from runtumble.lab import baselines
from runtumble.lab.benchmarks import benchmark, benchmark_names
from runtumble.lab.comparing import compare
from runtumble.lab.comparison import Comparison
from runtumble.lab.problem import Problem
from runtumble.lab.solvers import solve
from runtumble.lab.tuning import tune

__all__ = [
    "Comparison",
    "Problem",
    "baselines",
    "benchmark",
    "benchmark_names",
    "compare",
    "solve",
    "tune",
]
