"""Pickling a task for a worker, and the worker's reply."""

import io
import marshal
import pickle
import random
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import accumulate
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numpy as np

from runtumble.engine.outcome import Evaluation
from runtumble.evaluation.pool import Reply, Task

# cloudpickle's list of the modules to copy is shared by every thread.
_pickling = threading.RLock()


class WorkerTracebackError(Exception):
    """Carries a traceback from another process, as the cause of the exception that it belongs to."""


def dump_task(task: Task, *, noisy: bool) -> bytes:
    """Pickle a task, even a lambda or closure. A noisy one's random generators start afresh on arrival."""
    buffer = io.BytesIO()
    try:
        with _pickling, ExitStack() as undo:
            _TaskPickler(buffer, noisy, undo).dump(task)
    except Exception as error:
        raise TypeError(
            f"The function cannot be sent to another process: {str(error).rstrip('.')}. Create such things "
            "inside the function, or use workers=ThreadPoolExecutor(n) with no timeout."
        ) from error
    return buffer.getvalue()


def load_task(payload: bytes) -> Task:
    """Load a task in a worker, and give that worker random numbers of its own."""
    try:
        task: Task = pickle.loads(payload)
    except Exception as error:
        raise RuntimeError(
            f"A worker could not load the function ({type(error).__name__}: {error}). "
            "Every module that it uses must be importable where the workers run."
        ) from error
    # Forked workers inherit one state, and so do workers that import a module which sets a seed.
    np.random.seed()  # noqa: NPY002
    random.seed()
    return task


class _TaskPickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, noisy: bool, undo: ExitStack) -> None:
        super().__init__(file)
        self.noisy, self.undo = noisy, undo
        self.seen = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType | type):
            self._copy_if_unimportable(value.__module__)
        elif isinstance(value, CodeType):
            # cloudpickle would drop the file's name, and with it the lines of the user's traceback.
            return marshal.loads, (marshal.dumps(value),)
        elif self.noisy and type(value) in (np.random.RandomState, random.Random):
            return type(value), ()
        elif self.noisy and type(value) is np.random.Generator:
            return np.random.default_rng, ()
        return super().reducer_override(value)

    def _copy_if_unimportable(self, name: str) -> None:
        """A module that was loaded from a path cannot be found by its name, so its code has to travel."""
        if name in self.seen:
            return
        self.seen.add(name)
        module = sys.modules.get(name)
        if str(getattr(module, "__file__", "")).endswith(".py") and not _can_be_found(name):
            cloudpickle.register_pickle_by_value(module)
            self.undo.callback(cloudpickle.unregister_pickle_by_value, module)


def _can_be_found(name: str) -> bool:
    """Whether a new process would find this module. `importlib` would answer from `sys.modules`."""
    folders = None
    for dotted in accumulate(name.split("."), "{}.{}".format):
        spec = next(filter(None, (finder.find_spec(dotted, folders) for finder in sys.meta_path)), None)
        if spec is None:
            return False
        folders = list(spec.submodule_search_locations or ())
    return True


def dump_reply(reply: Reply) -> bytes:
    """Pickle a reply, keeping as much as can travel."""
    if reply.error is not None:
        text = "".join(traceback.format_exception(reply.error))
        return _dumps((replace(reply, error=_portable_error(reply.error)), text))
    if isinstance(reply.value, Evaluation) and reply.value.extras:
        extras = {name: _portable(each) for name, each in reply.value.extras.items()}
        reply = replace(reply, value=replace(reply.value, extras=extras))
    try:
        return _dumps((reply, None))
    except Exception as error:
        return dump_reply(Reply(reply.seconds, error=error))


def load_reply(pickled: bytes) -> Reply:
    try:
        reply, text = pickle.loads(pickled)
    except Exception as error:
        error.add_note("This happened while reading a worker's reply.")
        return Reply(None, error=error)
    if text is not None:
        reply.error.__cause__ = WorkerTracebackError(f"\n{text.rstrip()}")
    return reply  # type: ignore[no-any-return]


def _dumps(value: object) -> bytes:
    return bytes(cloudpickle.dumps(value))


def _portable(value: object) -> object:
    try:
        pickle.loads(_dumps(value))
    except Exception:
        return repr(value)
    return value


def _portable_error(error: BaseException) -> Any:
    for candidate in _likenesses(error):
        with suppress(Exception):
            if str(pickle.loads(_dumps(candidate))) == str(error):
                return candidate
    return RuntimeError(f"{type(error).__name__} was raised in a worker.")


def _likenesses(error: BaseException) -> Iterator[object]:
    """From the exception itself down to its text under a base class."""
    yield error
    attributes = {name: _portable(each) for name, each in vars(error).items()}
    yield _Rebuilt(type(error), tuple(map(_portable, error.args)), attributes)
    with suppress(Exception):
        for kind in type(error).__mro__:
            yield _Rebuilt(kind, (str(error),), attributes)


class _Rebuilt:
    """Unpickles as an exception without calling its `__init__`, whose parameters often differ from `args`."""

    def __init__(self, *parts: Any) -> None:
        self.parts = parts

    def __reduce__(self) -> Any:
        return _rebuild, self.parts


def _rebuild(kind: type[BaseException], args: tuple[Any, ...], attributes: dict[str, Any]) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(attributes)
    return error
