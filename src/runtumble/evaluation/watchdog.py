"""Ending a program with all its children, even when the process that started it is killed outright.

Run as a script, this reads `+PID` and `-PID` lines as programs start and finish. Its input closes when the
process that writes them dies, for whatever reason, and it then ends the programs still running.
It imports only the standard library, so that it starts quickly.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from typing import Any

GRACE_SECONDS = 1.0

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


def _watch() -> None:
    running: set[int] = set()
    for line in sys.stdin:
        (running.add if line[0] == "+" else running.discard)(int(line[1:]))
    if running:
        for leader in running:
            signal_group(leader, force=False)
        time.sleep(GRACE_SECONDS / 4)
        for leader in running:
            signal_group(leader, force=True)


if __name__ == "__main__":
    _watch()
