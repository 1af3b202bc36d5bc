import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.dish import Dish
from runtumble.engine.domain import Domain
from runtumble.engine.scaling import Scaling
from runtumble.engine.space import read_space
from runtumble.engine.strategy import Context


class Bench:
    """A dish with no loop, so that a test can drive one operator and see its batches."""

    def __init__(self, fun, dim=2, side=(-100.0, 100.0), seed=0):
        scaling = Scaling(read_space([side] * dim, None, None), None, False)
        self.dish = Dish(Context(domain=Domain(scaling, None), rng=np.random.default_rng(seed)))
        self.fun, self.batches, self.count = fun, [], 0

    def serve(self):
        dish = self.dish
        self.batches.append(dish.points[: dish.count].copy())
        for at, point in enumerate(self.batches[-1]):
            self.count += 1
            dish.costs[at], dish.numbers[at] = self.fun(point), self.count

    def drive(self, steps):
        self.batches = []
        for _ in steps:
            self.serve()
        return self.batches


@pytest.fixture
def bench():
    return Bench


@pytest.fixture
def trace():
    """Every evaluation of a run, in the function's own coordinates."""

    def run(name, fun, bounds, options=(), rng=0, **settings):
        method = rt.methods.get(name, rescale=False, **dict(options))
        return rt.minimize(fun, bounds, method=method, keep="all", rng=rng, **settings)

    return run
