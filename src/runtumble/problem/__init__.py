"""Problem files: `load_problem(path).arguments()` gives what `minimize` takes."""

from runtumble.problem.problem import Problem, load_problem

__all__ = ["Problem", "load_problem"]
