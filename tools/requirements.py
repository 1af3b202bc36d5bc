"""Print what development needs, from pyproject.toml.

With --oldest, every dependency and every extra but `dev` is held at the oldest version that is allowed.
"""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def requirements(project: dict[str, Any], *, oldest: bool) -> Iterator[str]:
    for group, listed in {"": project["dependencies"], **project["optional-dependencies"]}.items():
        for requirement in listed:
            # The stubs would bring a newer NumPy with them.
            if requirement.startswith(project["name"]) or (oldest and requirement == "scipy-stubs"):
                continue
            if not oldest or group == "dev":
                yield requirement
            elif ">=" in requirement:
                yield requirement.replace(">=", "==", 1)
            else:
                raise SystemExit(f"{requirement} has no oldest version. Give it one with >=.")


if __name__ == "__main__":
    table = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    print(*requirements(table, oldest="--oldest" in sys.argv), sep="\n")
