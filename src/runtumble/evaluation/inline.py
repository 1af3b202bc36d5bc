"""Evaluating in this process, by the quickest route that the objective allows."""

import cython
import numpy as np

from runtumble.engine.buffers import floats
from runtumble.evaluation.objective import Objective

if not cython.compiled:
    from runtumble.engine.loop import Run
    from runtumble.engine.native import Native

    # The interpreter notices Ctrl-C by itself.
    check_signals = int


def drive_inline(run: Run, objective: Objective) -> None:
    """Evaluate the run's points until it stops."""
    if objective.vectorized:
        _drive_vectorized(run, objective)
    elif objective.constraints or objective.retries or objective.on_error != "raise":
        _drive_general(run, objective)
    elif isinstance(objective.fun, Native):
        _drive_native(run, objective.fun)
    elif objective.space.names:
        _drive_general(run, objective)
    else:
        _drive_plain(run, objective)


def _drive_native(run: Run, function: Native) -> None:
    scratch = floats(run.scaling.row.copy())
    while run.advance():
        while run.load_next():
            for k in range(len(scratch)):
                scratch[k] = run.scaling.row_view[k]
            run.accept_value(function.evaluate(scratch))
            check_signals()


def _drive_plain(run: Run, objective: Objective) -> None:
    fun, args, fresh_row = objective.fun, objective.args, run.scaling.row.copy
    while run.advance():
        while run.load_next():
            returned = fun(fresh_row(), *args) if args else fun(fresh_row())
            if isinstance(returned, float):
                run.accept_value(returned)
            else:
                run.accept(objective.read([returned], run.scaling.row))
            check_signals()


def _drive_general(run: Run, objective: Objective) -> None:
    while run.advance():
        while run.load_next():
            run.accept(objective(run.scaling.row))


def _drive_vectorized(run: Run, objective: Objective) -> None:
    while run.advance():
        # The whole batch has been paid for, so all of it counts even if the run stops within it.
        evaluations = objective.many(run.waiting_rows())
        if isinstance(evaluations, np.ndarray):
            run.record_values(floats(evaluations))
        else:
            for evaluation in evaluations:
                run.record(evaluation)
