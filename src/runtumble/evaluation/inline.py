"""Evaluating in this process, by the quickest route that the objective allows."""

import cython
import numpy as np

from runtumble.engine.buffers import floats
from runtumble.evaluation.evaluator import Evaluator

if not cython.compiled:
    from runtumble.engine.base_loop import BaseLoop
    from runtumble.engine.native import Native

    # The interpreter notices Ctrl-C by itself.
    check_signals = int


def drive_inline(loop: BaseLoop, evaluator: Evaluator) -> None:
    """Evaluate the run's points until it stops."""
    if evaluator.vectorized:
        _drive_vectorized(loop, evaluator)
    elif (
        evaluator.constraints
        or evaluator.returns_several
        or evaluator.retries
        or evaluator.on_error != "raise"
    ):
        _drive_general(loop, evaluator)
    elif isinstance(evaluator.fun, Native):
        _drive_native(loop, evaluator.fun)
    elif evaluator.space.names:
        _drive_general(loop, evaluator)
    else:
        _drive_plain(loop, evaluator)


def _drive_native(loop: BaseLoop, function: Native) -> None:
    scratch = floats(loop.scaling.row.copy())
    while loop.advance():
        while loop.load_next():
            for k in range(len(scratch)):
                scratch[k] = loop.scaling.row_view[k]
            loop.accept_value(function.evaluate(scratch))
            check_signals()


def _drive_plain(loop: BaseLoop, evaluator: Evaluator) -> None:
    fun, args, fresh_row = evaluator.fun, evaluator.args, loop.scaling.row.copy
    while loop.advance():
        while loop.load_next():
            returned = fun(fresh_row(), *args) if args else fun(fresh_row())
            if isinstance(returned, float):
                loop.accept_value(returned)
            else:
                loop.accept(evaluator.read([returned], loop.scaling.row))
            check_signals()


def _drive_general(loop: BaseLoop, evaluator: Evaluator) -> None:
    while loop.advance():
        while loop.load_next():
            loop.accept(evaluator(loop.scaling.row))


def _drive_vectorized(loop: BaseLoop, evaluator: Evaluator) -> None:
    while loop.advance():
        if not (allowance := loop.allowance()):
            loop.stop_for_lack_of_gains()
            continue
        # The whole batch has been paid for, so all of it counts even if the run stops within it.
        evaluations = evaluator.many(loop.waiting_rows()[:allowance])
        if isinstance(evaluations, np.ndarray):
            loop.record_values(floats(evaluations))
        else:
            for evaluation in evaluations:
                loop.record(evaluation)
