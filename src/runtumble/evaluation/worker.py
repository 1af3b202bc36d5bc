"""The life of a local worker process: load the task, then answer jobs until the line closes."""

import os
import pickle
import signal
import sys
import threading
from contextlib import suppress

from runtumble.evaluation.pickling import dump_reply, load_task
from runtumble.evaluation.pool import attempt
from runtumble.evaluation.watchdog import signal_group

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Line
else:
    from multiprocessing.connection import Connection as Line


def serve(line_handle: int, lifeline_handle: int) -> None:
    for handle in (line_handle, lifeline_handle):
        _keep_from_children(handle)
    _die_with_parent(Line(lifeline_handle, writable=False))
    line = Line(line_handle)
    with suppress(EOFError, OSError):
        line.send_bytes(b"")
        sys.argv, payload = pickle.loads(line.recv_bytes())
        loading = attempt(load_task, payload)
        if loading.value is None:
            line.send_bytes(dump_reply(loading))
            return
        line.send_bytes(b"")
        while True:
            reply = attempt(loading.value, pickle.loads(line.recv_bytes()))
            _flush_output()
            line.send_bytes(dump_reply(reply))


def _keep_from_children(handle: int) -> None:
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
    else:
        os.set_inheritable(handle, False)


def _flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


def _die_with_parent(lifeline: "Line") -> None:
    """End this worker and its children when the lifeline closes, as it does however the parent dies."""
    if sys.platform == "linux":
        import fcntl

        # The kernel sends the signal itself, so this works even while compiled code holds the GIL.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        signal_group(os.getpid(), force=True)

    threading.Thread(target=watch, daemon=True).start()
