"""Running one program so that nothing it starts outlives it."""

import atexit
import errno
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from runtumble.evaluation import watchdog
from runtumble.evaluation.watchdog import GRACE_SECONDS, OWN_GROUP, signal_group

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
    _watchdog.start()
    with ExitStack() as stack:
        process = _start(
            command,
            cwd=folder,
            env={**os.environ, "PWD": str(folder)},
            stdin=stack.enter_context(stdin.open("rb")) if stdin else subprocess.DEVNULL,
            stdout=stack.enter_context(stdout.open("wb")),
            stderr=stack.enter_context(stderr.open("wb")),
        )
        stack.callback(_watchdog.send, f"-{process.pid}")
        stack.callback(_end, process)
        _watchdog.send(f"+{process.pid}")

        timed_out = threading.Event()

        def expire() -> None:
            timed_out.set()
            _end(process)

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
        return process.returncode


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


def _end(process: "subprocess.Popen[bytes]") -> None:
    """End a program's process group, first giving it a moment to release licences and stop remote parts."""
    try:
        if process.poll() is None:
            signal_group(process.pid, force=False)
            with suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
    finally:
        # Windows finds children through their parent, so it has nothing to go on once that has ended.
        if sys.platform != "win32":
            signal_group(process.pid, force=True)
        process.wait()


class _Watchdog:
    """This process's line to its watchdog, which starts with the first program."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", watchdog.__file__],
                    bufsize=0,
                    cwd=Path(sys.executable).anchor,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    **OWN_GROUP,
                )

    def send(self, line: str) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError, ValueError):
                self._process.stdin.write(f"{line}\n".encode())

    def stop(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(GRACE_SECONDS)

    def disown(self) -> None:
        """Let go after a fork: a child that held the line open would hide its parent's death."""
        self._lock = threading.Lock()
        if self._process and self._process.stdin:
            self._process.stdin.close()
            self._process.poll()
        self._process = None


_watchdog = _Watchdog()
atexit.register(_watchdog.stop)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_watchdog.disown)
