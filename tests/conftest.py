import compileall
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
import time

# Tests run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

import runtumble

# Under PYTHONDONTWRITEBYTECODE, each of the many processes that the tests start would compile the package.
compileall.compile_dir(runtumble.__path__[0], quiet=2)

# A shell's background job ignores Ctrl-C, and so would every process that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def temporary_folder(tmp_path_factory):
    """A run with no journal leaves its best folder in the temporary one, so the tests get their own."""
    tmp_path_factory.getbasetemp()
    # Not under pytest's folder, whose path is too long for the sockets that browsers put there.
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("TMPDIR", folder)
        patch.setattr(tempfile, "tempdir", folder)
        yield


@pytest.fixture(scope="session")
def environment(temporary_folder):
    return {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}


@pytest.fixture
def start_script(tmp_path, environment):
    """Start a program in the test's folder. Whatever is left of it is killed afterwards."""
    started = []

    def start(code):
        script = tmp_path / f"script{len(started)}.py"
        script.write_text(textwrap.dedent(code))
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(
            subprocess.Popen([sys.executable, script], cwd=tmp_path, env=environment, text=True, **pipes)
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
