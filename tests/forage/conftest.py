from dataclasses import dataclass

import numpy as np
import pytest

import runtumble as rt
from runtumble.methods.forage.views import View


@pytest.fixture
def on_probe():
    """Run `script(probe)` on the real engine, after the start is tasted, and give what it returns."""

    def run(script, fun, bounds, *, width=1, rng=1, **settings):
        returned = []

        @dataclass(frozen=True, kw_only=True)
        class Scripted(rt.methods.Method):
            def search(self, dish):
                probe = View(dish, width)
                yield from probe.taste(probe.best[np.newaxis])
                returned.append((yield from script(probe)))

        rt.minimize(fun, bounds, method=Scripted(), max_evals=20_000, rng=rng, **settings)
        assert returned, "the script ran out of evaluations"
        return returned[0]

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
