"""The same files, without their compiled forms, make the same runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import runtumble as rt

SCRIPT = """
import ctypes, hashlib, warnings
import numpy as np
from scipy import LowLevelCallable
import runtumble as rt

warnings.simplefilter("error")

def valley(x):
    return float("nan") if x[2] > 4 else 100 * (x[0] * x[0] - x[1]) ** 2 + (x[0] - 1) ** 2 + abs(x[2])

def mixed(v):
    return rt.Outcome(v["n"] + np.log(v["r"]) ** 2 + v["x"], constraints=[0.3 - v["x"] * v["n"]])

kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
problems = [
    (valley, [(-2, 2), (-1, 3), (-5, 5)]),
    (LowLevelCallable(kind(lambda n, x: valley(x))), [(-2, 2), (-1, 3), (-5, 5)]),
    (mixed, {"n": rt.Integer(1, 9), "r": rt.Real(0.01, 10, log=True), "x": (-1, 1)}),
]
variants = [rt.methods.BFO(size=7, swarming=True), rt.methods.BC(turn="polar", correct_sensitivity=False)]
print(rt.compiled)
for method in rt.methods.names() + variants:
    for fun, bounds in problems:
        result = rt.minimize(fun, bounds, method=method, max_evals=700, keep="all", rng=1)
        print(result.method, result.fun, hashlib.md5(result.history.tobytes()).hexdigest())
"""


def run_from(folder):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        env={**os.environ, "PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.skipif(not rt.compiled, reason="there is no compiled build to compare with")
def test_compiled_and_interpreted_runs_agree(tmp_path):
    package = Path(rt.__file__).parent
    shutil.copytree(package, tmp_path / "runtumble", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    compiled, interpreted = run_from(package.parent), run_from(tmp_path)
    assert (compiled[0], interpreted[0]) == ("True", "False")
    assert len(compiled) > len(rt.methods.names())
    assert compiled[1:] == interpreted[1:]
