"""Telling the watchdog which programs it must end if this process dies."""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from runtumble.evaluation import watchdog
from runtumble.evaluation.watchdog import GRACE_SECONDS, OWN_GROUP, ProcessTree


def watch(tree: ProcessTree) -> "subprocess.Popen[bytes]":
    """Have the tree ended if this process dies, and give the watchdog. Repeat once the tree has a leader."""
    process = _watchdog.start()
    _watchdog.send(f"+{tree.to_line()}")
    return process


def release(tree: ProcessTree) -> None:
    _watchdog.send(f"-{tree.to_line()}")


class _Watchdog:
    """This process's line to its watchdog, which starts with the first program."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> "subprocess.Popen[bytes]":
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
            return self._process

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
