"""Print what development needs, from pyproject.toml. With --oldest, hold NumPy and SciPy at their floors."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [each for extra in project["optional-dependencies"].values() for each in extra]
for requirement in project["dependencies"] + extras:
    if "--oldest" in sys.argv and requirement.startswith(("numpy>=", "scipy>=")):
        print(requirement.replace(">=", "=="))
    elif not requirement.startswith(("runtumble", "scipy-stubs") if "--oldest" in sys.argv else "runtumble"):
        print(requirement)
