"""Test functions, baselines, and a fair way to compare and tune solvers."""

from runtumble.lab.benchmarks import benchmark, benchmark_names
from runtumble.lab.problem import Problem

__all__ = ["Problem", "benchmark", "benchmark_names"]
