"""Problem files: `load_problem(path).arguments()` gives what `minimize` takes."""

from runtumble.problem.loading import load_problem
from runtumble.problem.problem import Problem

__all__ = ["Problem", "load_problem"]
