"""Telling a point's own failure from the job's being stopped.

A batch queue signals every process of a job, in any order. A worker or simulator may so die before the run
hears of it, and a journal would hold that failure against the point for good.
"""

import re
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any

from runtumble.evaluation.pool import Pool, Replies, Reply

# SIGHUP, SIGINT and SIGTERM, as we, `subprocess` and a shell report them. From the user's own call of a
# program, only the text arrives.
_SIGNALLED = re.compile(r"\bSIG(HUP|INT|TERM)\b|\bsignal (1|2|15)\b|\b(status|code) (129|130|143|-15)\b")
_TIMED_OUT = re.compile(r"\btimed out after\b", re.IGNORECASE)
#: How long the signal may take to reach this process too.
_SECONDS_TO_HEAR = 1.0


class TerminationFilter(Pool):
    """Another pool, less the failures that may be the job's end.

    A job that was ended by a signal to stop is run once more, after a pause. With `holds`, any other failure
    is handed over late, by as long as it took or a second, since a program may answer that signal with any
    exit status. Once the run `is_stopping`, nothing is run again or held.
    """

    def __init__(self, pool: Pool, is_stopping: Callable[[], bool], *, holds: bool) -> None:
        self._pool, self._is_stopping, self._holds = pool, is_stopping, holds
        self.width, self.blocks, self.can_kill = pool.width, pool.blocks, pool.can_kill
        self.busy = 0
        self._items: dict[int, Any] = {}
        #: When each job is due, with its reply, or None if it is to run again.
        self._held: dict[int, tuple[float, Reply | None]] = {}
        self._repeated: set[int] = set()
        self._signals_itself = False

    @property
    def has_room(self) -> bool:
        # A pool that blocks could not hand a held reply over while it was at work.
        return self._pool.has_room and not (self._held and self.blocks)

    def submit(self, key: int, item: Any) -> None:
        self._items[key] = item
        self._pool.submit(key, item)
        self.busy += 1

    def wait(self, seconds: float) -> Replies:
        if self._held:
            seconds = min(seconds, max(min(due for due, _ in self._held.values()) - monotonic(), 0))
        replies = []
        if self._pool.busy:
            replies = [(key, reply) for key, reply in self._pool.wait(seconds) if not self._hold(key, reply)]
        elif self._held and not self._is_stopping():
            sleep(seconds)
        if self._held:
            replies += self._release()
        for key, _ in replies:
            del self._items[key]
            self._repeated.discard(key)
        self.busy = len(self._items)
        return replies

    def _hold(self, key: int, reply: Reply) -> bool:
        fault = reply.lost or getattr(reply.value, "fault", None)
        if fault is None or _TIMED_OUT.search(cause := fault.partition("\n")[0]):
            return False
        if _SIGNALLED.search(cause):
            # A program that ends so twice at one point does it by itself, and is not worth running twice.
            self._signals_itself |= key in self._repeated
            if not self._signals_itself:
                self._held[key] = monotonic() + _SECONDS_TO_HEAR, None
                return True
        if self._holds:
            self._held[key] = monotonic() + min(reply.seconds or 0.0, _SECONDS_TO_HEAR), reply
        return self._holds

    def _release(self) -> Replies:
        replies, stopping = [], self._is_stopping()
        for key, (due, reply) in list(self._held.items()):
            if not stopping and (monotonic() < due or (reply is None and not self._pool.has_room)):
                continue
            del self._held[key]
            if reply is not None:
                replies.append((key, reply))
            elif stopping:
                del self._items[key]
            else:
                self._repeated.add(key)
                self._pool.submit(key, self._items[key])
        return replies

    def withdraw(self) -> list[int]:
        keys = self._pool.withdraw()
        for key in keys:
            del self._items[key]
        self.busy = len(self._items)
        return keys

    def close(self) -> None:
        self._pool.close()
