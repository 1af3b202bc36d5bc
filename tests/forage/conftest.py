import heapq

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.dish import Move
from runtumble.engine.observations import Observations
from runtumble.engine.plan import Plan
from runtumble.engine.space import read_space
from runtumble.methods.forage.requests import evaluate
from runtumble.methods.forage.views import ObjectiveView


@pytest.fixture
def on_view():
    """Run `script(view)` on [-5, 5] after one random point, and give what it returns.

    With several `workers`, results come back late and out of order.
    """

    def run(script, fun, dim, *, workers=1, rng=1, integrality=None):
        space = read_space([(-5, 5)] * dim, None, integrality)
        view = ObjectiveView(Plan(space=space, x0=None, method=rt.methods.Forage(), seed=rng).context())
        view.workers.count, chance = workers, np.random.default_rng(0)

        def whole():
            yield from evaluate(view, view.sample(1), Move.PLACE)
            return (yield from script(view))

        steps, running, now = whole(), [], 0.0
        for turn in range(100_000):
            try:
                request = next(steps)
            except StopIteration as end:
                return end.value
            points = [] if request is None else request.pipeline.view.to_root(request.points)
            for row, x in enumerate(points):
                ends = now + (chance.lognormal() if workers > 1 else 0)
                heapq.heappush(running, (ends, turn, row, request, x))
            while len(running) >= workers or (running and request is None):
                now, _, row, told, x = heapq.heappop(running)
                cost = fun(view.domain.scaling.to_rows(x[np.newaxis])[0])
                told.receive(row, Observations(x[np.newaxis], np.array([cost], dtype=float)))
                request = told
        raise AssertionError("the script did not end")

    return run


@pytest.fixture
def bowl():
    """Make a rotated quadratic, with its minimum of 0 at `.optimum`."""

    def make(dim, condition, seed=0):
        rng = np.random.default_rng(seed)
        rotation = np.linalg.qr(rng.standard_normal((dim, dim)))[0]
        hessian = rotation * np.geomspace(1, condition, dim) @ rotation.T

        def fun(x):
            return float((x - fun.optimum) @ hessian @ (x - fun.optimum))

        fun.optimum, fun.hessian, fun.bounds = rng.uniform(-3, 3, dim), hessian, [(-5, 5)] * dim
        return fun

    return make
