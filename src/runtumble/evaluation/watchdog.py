"""Ending a program with all that it started, even when the process that started it is killed outright.

Run as a script, this reads a line as each program starts or finishes. Its input closes when the process
that writes them dies, for whatever reason, and it then ends the programs still running.
It imports only the standard library, so that it starts quickly.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any

GRACE_SECONDS = 1.0
_POLL_SECONDS = 0.002
_MOST_LOOKS = 10
# For this long, a process id that was in use when a program started is taken to be the same process.
_SECONDS_WITHOUT_REUSE = 2.0

#: `Popen`'s options for a process that does not hear Ctrl-C, and can be ended with all that it starts.
OWN_GROUP: dict[str, Any]
if sys.platform == "win32":
    import subprocess

    OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    OWN_GROUP = {"start_new_session": True}


def signal_group(leader: int, *, force: bool) -> None:
    """Ask, or force, a process and its children to end."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(leader)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL if force else signal.SIGTERM)


class ProcessTree:
    """A program and all that it starts. Make this first, and start the program with `environment`.

    `timeout`, `mpirun` and daemons leave the program's process group, and may lose their parent. On Linux
    they are still known by their session, by an inherited environment variable, or by printing to `log`.
    """

    def __init__(self, log: str = "", marker: str = "", leader: int = 0) -> None:
        self.log, self.leader = log, leader
        self.marker = marker or f"RUNTUMBLE_TREE_{os.urandom(8).hex()}"
        self._older = set() if marker else _process_ids()
        self._began = time.monotonic()
        self._known: set[tuple[int, bytes]] = set()

    @property
    def environment(self) -> dict[str, str]:
        return {**os.environ, self.marker: "1"}

    def to_line(self) -> str:
        return f"{self.marker} {self.leader} {os.fsencode(self.log).hex()}"

    @classmethod
    def from_line(cls, line: str) -> "ProcessTree":
        marker, leader, log = line.split(" ")
        return cls(os.fsdecode(bytes.fromhex(log)), marker, int(leader))

    def signal(self, *, force: bool) -> bool:
        """Ask, or force, every process to end. Says whether any was found."""
        # Look first: a child is harder to find once its parent has ended.
        members = self.members()
        if self.leader:
            signal_group(self.leader, force=force)
        for pid, group in members.items():
            if group != self.leader:
                with suppress(ProcessLookupError, PermissionError):
                    os.kill(pid, signal.SIGKILL if force else signal.SIGTERM)
        return bool(members)

    def wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.members() and time.monotonic() < deadline:
            time.sleep(5 * _POLL_SECONDS)

    def kill(self) -> None:
        """Force every process to end, and any that they start meanwhile."""
        deadline = time.monotonic() + GRACE_SECONDS
        while self.signal(force=True) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def members(self) -> dict[int, int]:
        """The process group of each live process, by its id. It is empty on a system with no /proc."""
        seen = set(self._older) if time.monotonic() < self._began + _SECONDS_WITHOUT_REUSE else set()
        children: dict[int, list[tuple[int, int, bytes]]] = {}
        found = []
        # A daemon forks and exits, so it may be replaced between a listing and the look at it.
        for _ in range(_MOST_LOOKS):
            if not (unseen := _process_ids() - seen):
                break
            seen |= unseen
            for pid in unseen:
                if status := _status(pid):
                    parent, group, session, born = int(status[1]), int(status[2]), int(status[3]), status[19]
                    if 0 < session == self.leader or (pid, born) in self._known or self._is_marked(pid):
                        found.append((pid, group, born))
                    else:
                        children.setdefault(parent, []).append((pid, group, born))
        for pid, _, born in found:
            found += children.pop(pid, [])
            self._known.add((pid, born))
        return {pid: group for pid, group, _ in found}

    def _is_marked(self, pid: int) -> bool:
        with suppress(OSError):
            for _ in range(_MOST_LOOKS):
                # The environment reads as empty while a process loads another program.
                environment = _read(pid, "environ")
                if environment or not (status := _status(pid)) or status[0] not in (b"R", b"D"):
                    break
                time.sleep(_POLL_SECONDS)
            if self.marker.encode() in environment:
                return True
            return bool(self.log) and os.readlink(f"/proc/{pid}/fd/2") == self.log  # noqa: PTH115
        return False


def _process_ids() -> set[int]:
    if sys.platform == "linux":
        with suppress(OSError):
            return {int(name) for name in os.listdir("/proc") if name.isdigit()}  # noqa: PTH208
    return set()


def _status(pid: int) -> list[bytes]:
    """The fields of proc_pid_stat(5) from `state` on, or none if the process has ended."""
    with suppress(OSError):
        fields = _read(pid, "stat").rpartition(b")")[2].split()
        if fields and fields[0] not in (b"Z", b"X"):
            return fields
    return []


def _read(pid: int, name: str) -> bytes:
    with open(f"/proc/{pid}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
        return file.read()


def _watch() -> None:
    running: dict[str, ProcessTree] = {}
    for line in sys.stdin:
        tree = ProcessTree.from_line(line[1:])
        if line[0] == "+":
            running[tree.marker] = tree
        else:
            running.pop(tree.marker, None)
    if running:
        for tree in running.values():
            tree.signal(force=False)
        time.sleep(GRACE_SECONDS / 4)
        for tree in running.values():
            tree.kill()


if __name__ == "__main__":
    _watch()
