"""The scheduler, the views, and the searches that look for other basins."""

from types import SimpleNamespace

import numpy as np
import pytest

from runtumble.engine.dish import Move
from runtumble.methods import Forage
from runtumble.methods.forage.decomposition.coordinate_search import CoordinateSearch
from runtumble.methods.forage.decomposition.separability import find_groups, is_separable
from runtumble.methods.forage.portfolio.scheduler import Scheduler
from runtumble.methods.forage.requests import Pipeline, evaluate
from runtumble.methods.forage.restarts.minima_model import MinimaModel
from runtumble.methods.forage.views import Sample, SubspaceView


def rastrigin(x):
    return float(np.sum((x - 1.3) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1.3)))))


def until(search, view, goal):
    steps = search.run()
    while view.best.cost > goal:
        yield next(steps)
    return view.spent


class Sampler:
    best_cost = np.inf

    def __init__(self, view, share, size, urgent_for=0):
        self.view, self.share, self.size, self.urgent_for, self.spent = view, share, size, urgent_for, 0

    @property
    def urgent(self):
        return self.spent < self.urgent_for

    def run(self):
        while True:
            self.spent += self.size
            yield Pipeline(self.view).submit(self.view.sample(self.size), Move.PLACE)


def test_each_search_is_charged_for_its_own_points_after_the_urgent_ones_are_done(on_view):
    def script(view):
        scheduler, searches = (
            Scheduler(view),
            [Sampler(view, 1, 10), Sampler(view, 3, 1), Sampler(view, 1, 2, 50)],
        )
        for search in searches[::-1]:
            scheduler.join(search)
        for _ in range(25):
            yield scheduler.poll()
        assert [each.spent for each in searches] == [0, 0, 50]
        while view.spent < 1050:
            yield scheduler.poll()
        return [each.spent for each in searches]

    assert on_view(script, rastrigin, 2) == pytest.approx([200, 600, 250], abs=10)


@pytest.mark.parametrize(
    ("fun", "apart"),
    [
        (rastrigin, True),
        (lambda x: float(f"{rastrigin(x):.5e}"), True),
        (lambda x: rastrigin(x) + 0.01 * x[2] * x[6], False),
        (lambda x: 1.0, False),
    ],
)
def test_separability(on_view, fun, apart):
    assert on_view(lambda view: is_separable(view, view.best, lambda seen: None), fun, 7) is apart


@pytest.mark.parametrize("workers", [1, 12])
def test_the_coordinate_search_solves_rastrigin(on_view, workers):
    descents = SimpleNamespace(latest=SimpleNamespace(opened=True, learn=len), restart=Forage)
    spent = on_view(
        lambda view: until(CoordinateSearch(view, descents), view, 1e-8), rastrigin, 8, workers=workers
    )
    assert spent < 8 * 120


def test_groups_are_found_through_chains(on_view):
    def fun(x):
        return (x[0] - x[3]) ** 2 + (x[3] * x[5]) ** 2 + np.sin(x[1] + x[6]) + x[2] ** 4 + abs(x[4])

    assert [each.tolist() for each in on_view(find_groups, fun, 7)] == [[0, 3, 5], [1, 6], [2], [4]]


def test_a_subspace_of_a_subspace_keeps_its_own_variables(on_view):
    def script(view):
        outer = SubspaceView(view, np.array([1, 2]), Sample(np.zeros(3), np.inf))
        inner = SubspaceView(outer, outer.reals, outer.best)
        return inner.discrete, (yield from evaluate(inner, np.array([[4.0]]))).cost[0]

    assert on_view(script, lambda x: x @ [100, 10, 1], 3, integrality=[True, True, False]) == (False, 4.0)


def test_the_model_of_the_minima_finds_the_lowest_of_a_thousand(on_view, bowl):
    fun = bowl(3, 2)
    turn = np.linalg.eigh(fun.hessian)[1]

    def hollows(x):
        return fun(x) + 10 * np.sum(1 - np.cos(2 * np.pi * turn @ (x - fun.optimum)))

    def script(view):
        return until(MinimaModel(view, SimpleNamespace(share=1.0)), view, 1e-8)

    assert np.median([on_view(script, hollows, 3, rng=k) for k in range(3)]) < 1500
