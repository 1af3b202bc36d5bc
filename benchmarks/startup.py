"""How long importing takes beside `scipy.optimize`, and how soon the command answers.

    python benchmarks/startup.py

Each figure is the best wall-clock time of several fresh processes, run in turn.
"""

import subprocess
import sys
import time

COMMANDS = {
    "import scipy.optimize": ["-c", "import scipy.optimize"],
    "import runtumble": ["-c", "import runtumble"],
    "from runtumble import minimize": ["-c", "from runtumble import minimize"],
    "runtumble --help": ["-m", "runtumble", "--help"],
}


def seconds(arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    rounds = [[seconds(arguments) for arguments in COMMANDS.values()] for _ in range(9)]
    best = list(map(min, zip(*rounds, strict=True)))
    for name, taken in zip(COMMANDS, best, strict=True):
        print(f"{name:32} {taken:.3f} s  {taken / best[0]:.2f} ×")
