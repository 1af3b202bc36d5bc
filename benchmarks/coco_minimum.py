"""The lowest value of a problem from any of COCO's suites."""

import contextlib
import tempfile

import numpy as np


def minimum(problem):
    # COCO reveals the optimum only by writing it to a file.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        return problem(np.loadtxt("._bbob_problem_best_parameter.txt"))
