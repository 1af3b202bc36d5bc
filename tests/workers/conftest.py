import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def environment():
    return {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}


@pytest.fixture
def start_script(tmp_path, environment):
    """Start a program in the test's folder. Whatever is left of it is killed afterwards."""
    started = []

    def start(code):
        script = tmp_path / "script.py"
        script.write_text(textwrap.dedent(code))
        started.append(
            subprocess.Popen(
                [sys.executable, script], cwd=tmp_path, env=environment, text=True, stdout=subprocess.PIPE
            )
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def eventually():
    def check(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return check


@pytest.fixture(scope="session")
def has_ended():
    psutil = pytest.importorskip("psutil")

    def check(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return check


@pytest.fixture
def first_time(tmp_path):
    """True for exactly one call with each name, across processes."""

    def claim(name="claimed"):
        try:
            Path(tmp_path, name).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    return claim
