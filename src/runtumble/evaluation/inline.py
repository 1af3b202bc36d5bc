"""Evaluating in this process, by the quickest route that the objective allows."""

import cython
import numpy as np

from runtumble.engine.buffers import floats
from runtumble.evaluation.objective import Objective

if not cython.compiled:
    from runtumble.engine.base_loop import BaseLoop
    from runtumble.engine.native import Native

    # The interpreter notices Ctrl-C by itself.
    check_signals = int


def drive_inline(loop: BaseLoop, objective: Objective) -> None:
    """Evaluate the run's points until it stops."""
    if objective.vectorized:
        _drive_vectorized(loop, objective)
    elif objective.constraints or objective.retries or objective.on_error != "raise":
        _drive_general(loop, objective)
    elif isinstance(objective.fun, Native):
        _drive_native(loop, objective.fun)
    elif objective.space.names:
        _drive_general(loop, objective)
    else:
        _drive_plain(loop, objective)


def _drive_native(loop: BaseLoop, function: Native) -> None:
    scratch = floats(loop.scaling.row.copy())
    while loop.advance():
        while loop.load_next():
            for k in range(len(scratch)):
                scratch[k] = loop.scaling.row_view[k]
            loop.accept_value(function.evaluate(scratch))
            check_signals()


def _drive_plain(loop: BaseLoop, objective: Objective) -> None:
    fun, args, fresh_row = objective.fun, objective.args, loop.scaling.row.copy
    while loop.advance():
        while loop.load_next():
            returned = fun(fresh_row(), *args) if args else fun(fresh_row())
            if isinstance(returned, float):
                loop.accept_value(returned)
            else:
                loop.accept(objective.read([returned], loop.scaling.row))
            check_signals()


def _drive_general(loop: BaseLoop, objective: Objective) -> None:
    while loop.advance():
        while loop.load_next():
            loop.accept(objective(loop.scaling.row))


def _drive_vectorized(loop: BaseLoop, objective: Objective) -> None:
    while loop.advance():
        # The whole batch has been paid for, so all of it counts even if the run stops within it.
        evaluations = objective.many(loop.waiting_rows())
        if isinstance(evaluations, np.ndarray):
            loop.record_values(floats(evaluations))
        else:
            for evaluation in evaluations:
                loop.record(evaluation)
