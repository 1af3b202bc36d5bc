"""The operators of foraging, against worked colonies of three and against the papers' distributions."""

import math

import numpy as np
import pytest
from scipy import stats

from runtumble.engine.dish import Move
from runtumble.methods.operators.colony import Colony
from runtumble.methods.operators.swarming import Swarming

# One far from the minimum, one that overshoots it, and one that heads away from it.
POINTS = np.array([[-10.0, 0.0], [-1.75, 0.0], [0.0, 1.0]])
HEADINGS = [[1, 0], [1, 0], [0, 1]]


def square(x):
    return x @ x


def settle(lab, points):
    colony = Colony(lab.dish, len(points))
    lab.drive(colony.place(np.array(points, dtype=float)))
    return colony


@pytest.fixture
def three(bench):
    lab = bench(square)
    colony = settle(lab, POINTS)
    colony.heading[:] = HEADINGS
    return lab, colony


def test_a_swim_goes_on_while_it_improves_and_keeps_its_last_move(three):
    lab, colony = three
    batches = lab.drive(colony.swim(1.0, 4))
    assert [len(batch) for batch in batches] == [3, 2, 2, 1, 1]
    assert colony.position.tolist() == [[-5, 0], [1.25, 0], [0, 2]]
    assert colony.cost.tolist() == [25, 1.5625, 4]


def test_undo_worse_takes_back_only_the_last_move(three):
    lab, colony = three
    colony.undo_worse = True
    lab.drive(colony.swim(1.0, 4))
    assert colony.position.tolist() == [[-5, 0], [0.25, 0], [0, 1]]
    assert colony.cost.tolist() == [25, 0.0625, 1]


def test_each_bacterium_may_have_its_own_step_and_a_bound_stops_it(three):
    lab, colony = three
    lab.drive(colony.swim(np.array([2.0, 0.25, 500.0]), 0))
    assert colony.position.tolist() == [[-8, 0], [-1.5, 0], [0, 100]]


def test_one_bacterium_may_move_alone(three):
    lab, colony = three
    lab.drive(colony.swim(1.0, 4, 1))
    assert colony.position.tolist() == [[-10, 0], [1.25, 0], [0, 1]]


def test_health_sums_the_cost_at_birth_and_after_each_step(three):
    lab, colony = three
    lab.drive(colony.swim(1.0, 0))
    lab.drive(colony.swim(1.0, 0))
    assert colony.health.tolist() == [100 + 81 + 64, 3.0625 + 0.5625 + 0.0625, 1 + 4 + 9]


def test_the_healthiest_splits_the_median_lives_on_and_the_last_dies(three):
    lab, colony = three
    lab.drive(colony.swim(1.0, 4))
    colony.reproduce(by=colony.health)
    assert colony.position.tolist() == [[1.25, 0], [1.25, 0], [0, 2]]
    assert colony.cost.tolist() == [1.5625, 1.5625, 4]
    assert not colony.health.any()


@pytest.mark.parametrize("size", [1, 2, 5, 50, 301])
def test_reproduction_ranks_as_a_stable_sort_does(bench, size):
    lab = bench(square, dim=1, side=(0, 400))
    colony = settle(lab, np.arange(size)[:, None])
    for seed in range(2):
        by = np.random.default_rng(seed).integers(size, size=size).astype(float)
        order, expected = by.argsort(kind="stable"), colony.position.copy()
        expected[order[size - size // 2 :]] = expected[order[: size // 2]]
        colony.reproduce(by=by)
        assert np.array_equal(colony.position, expected)


def test_a_tumble_normalises_a_point_of_the_cube(bench):
    colony = Colony(bench(square).dish, 20_000)
    for me in range(colony.size):
        colony.tumble(me)
    assert np.linalg.norm(colony.heading, axis=1) == pytest.approx(1)
    # In a square, the smaller component over the larger is uniform. On a circle it is not.
    sizes = np.sort(np.abs(colony.heading), axis=1)
    assert stats.kstest(sizes[:, 0] / sizes[:, 1], "uniform").pvalue > 0.01
    assert np.abs(colony.heading.mean(axis=0)).max() < 0.02


def test_dispersal_is_binomial_and_lands_uniformly(bench):
    lab = bench(square, side=(2, 6))
    colony = settle(lab, np.full((8000, 2), 3.0))
    (landed,) = lab.drive(colony.disperse(0.25))
    assert stats.binomtest(len(landed), 8000, 0.25).pvalue > 0.01
    assert stats.kstest(landed.ravel(), "uniform", (2, 4)).pvalue > 0.01
    assert (colony.position != 3).all(axis=1).sum() == len(landed)
    assert colony.cost == pytest.approx((colony.position**2).sum(axis=1))
    assert lab.drive(colony.disperse(0.0)) == []


def signal(position, others):
    squares = [square(position - other) for other in others]
    return sum(-0.3 * math.exp(-0.2 * each) + 0.1 * math.exp(-10 * each) for each in squares)


def test_swarming_is_eq_2(bench):
    lab, near = bench(lambda x: 0.0), np.array([[0.0, 0.0], [0.25, 0.0], [1.0, 2.0]])
    colony = settle(lab, near)
    colony.swarming = Swarming(3, 2, 0.3, 0.2, 0.1, 10)
    colony.heading[:] = HEADINGS
    lab.drive(colony.swim(0.5, 0))
    moved = near + 0.5 * np.array(HEADINGS)
    assert colony.health == pytest.approx([signal(near[i], near) + signal(moved[i], moved) for i in range(3)])
    assert not colony.cost.any()


def test_swarming_alone_makes_a_bacterium_swim_towards_the_others(bench):
    lab = bench(lambda x: 0.0)
    colony = settle(lab, [[-4, 0], [0, 0], [0, 0]])
    colony.swarming = Swarming(3, 2, 0.1, 0.2, 0.1, 10)
    colony.heading[:] = [1, 0]
    lab.drive(colony.swim(np.array([0.5, 0, 0]), 4))
    assert colony.position[0].tolist() == [-1.5, 0]


def test_each_slot_returns_to_its_own_best_and_a_clone_does_not_inherit_it(three):
    lab, colony = three
    colony.remember()
    lab.drive(colony.swim(1.0, 4))
    colony.reproduce(by=colony.cost)
    colony.return_to_best()
    assert colony.position.tolist() == [[-5, 0], [0.25, 0], [0, 1]]
    assert colony.cost.tolist() == [25, 0.0625, 1]


def test_a_trial_replaces_only_those_that_it_beats(three):
    lab, colony = three
    lab.drive(colony.place(np.array([[1.0, 1.0], [2.0, 0.0], [1.0, 0.0]]), Move.PROBE, if_better=True))
    assert colony.position.tolist() == [[1, 1], [-1.75, 0], [0, 1]]


def test_a_colony_in_a_context_moves_and_disperses_in_its_own_coordinates(bench):
    lab, context = bench(square, dim=5), np.arange(5.0)
    colony = Colony(lab.dish, 3, context, slice(2, 4))
    assert lab.drive(colony.place(POINTS))[0].tolist() == [[0, 1, *point, 4] for point in POINTS.tolist()]
    context[0] = 7
    points = np.vstack(lab.drive(colony.chemotaxis(1.0, 2)) + lab.drive(colony.disperse(1.0)))
    assert (points[:, [0, 1, 4]] == [7, 1, 4]).all()
    assert np.array_equal(points[-3:, 2:4], colony.position)


def test_a_stride_keeps_its_heading_while_it_improves_up_to_the_longest_run(bench):
    lab = bench(lambda x: x[0])
    colony = settle(lab, np.zeros((40, 2)))
    headings = []
    for _ in range(4):
        lab.drive(colony.stride(1.0, 3))
        headings.append(colony.heading.copy())
    downhill = headings[0][:, 0] < 0
    assert 0 < downhill.sum() < 40
    assert np.array_equal((headings[1] == headings[0]).all(axis=1), downhill)
    assert np.array_equal(headings[2][downhill], headings[0][downhill])
    assert not (headings[3] == headings[0]).any()


def test_partners_are_distinct_others_and_equally_likely(bench):
    colony = Colony(bench(square).dish, 5)
    drawn = np.array([colony.draw_others(3) for _ in range(1000)])
    assert all(len({me, *each[:, me]}) == 4 for each in drawn for me in range(5))
    assert stats.chisquare(np.bincount(drawn[:, 2, 0])[1:]).pvalue > 0.01
