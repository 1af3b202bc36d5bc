"""Running one program so that nothing it starts outlives it."""

import errno
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from runtumble.evaluation.watchdog import GRACE_SECONDS, OWN_GROUP, ProcessTree
from runtumble.evaluation.watchdog_client import release, watch

# On Windows, Ctrl-C cannot break an endless wait.
_WAIT_SECONDS = 0.2 if sys.platform == "win32" else None


def run_program(
    command: Sequence[str],
    folder: Path,
    *,
    stdin: Path | None,
    stdout: Path,
    stderr: Path,
    timeout: float | None,
) -> int:
    """Run a program, with no shell, and give its exit status, or raise `TimeoutError`."""
    tree = ProcessTree(log=str(stderr.resolve()))
    with ExitStack() as stack:
        witness = watch(tree)
        stack.callback(release, tree)
        process = _start(
            command,
            cwd=folder,
            env={**tree.environment, "PWD": str(folder)},
            stdin=stack.enter_context(stdin.open("rb")) if stdin else subprocess.DEVNULL,
            stdout=stack.enter_context(stdout.open("wb")),
            stderr=stack.enter_context(stderr.open("wb")),
        )
        tree.leader = process.pid
        stack.callback(_end, process, tree)
        watch(tree)

        timed_out = threading.Event()

        def expire() -> None:
            timed_out.set()
            _end(process, tree)

        # `wait(timeout)` polls, which would add up to 50 ms to every evaluation.
        if timeout is not None:
            timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), expire)
            timer.daemon = True
            stack.callback(timer.cancel)
            timer.start()
        while process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_WAIT_SECONDS)
        if timed_out.is_set():
            raise TimeoutError
        # If the whole job was told to stop, the program may have ended with any status, and half its output.
        return -signal.SIGTERM if witness.poll() == -signal.SIGTERM else process.returncode


def _start(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    # A program just copied is "busy" while a child forked by another thread still holds it open.
    for _ in range(50):
        try:
            return subprocess.Popen(command, **options, **OWN_GROUP)
        except OSError as error:
            if error.errno != errno.ETXTBSY:
                raise
        time.sleep(0.01)
    return subprocess.Popen(command, **options, **OWN_GROUP)


def _end(process: "subprocess.Popen[bytes]", tree: ProcessTree) -> None:
    """End a program's processes, first giving it a moment to release licences and stop remote parts."""
    try:
        if process.poll() is None:
            tree.signal(force=False)
            with suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
    finally:
        # Windows finds children through their parent, so it has nothing to go on once that has ended.
        if sys.platform != "win32":
            tree.kill()
        process.wait()
