import numpy as np
import pytest
from scipy import stats

from runtumble import lab
from runtumble.engine.dish import Move

BOX = [(-5, 5)] * 2


def flat(x):
    return 0.0


def bowl(x):
    return x @ x


@pytest.mark.parametrize(
    ("name", "law"), [("uniform", stats.uniform(-0.2, 0.4)), ("gaussian", stats.norm(0, 0.2))]
)
def test_steps_have_the_chosen_distribution_and_a_tie_is_refused(trace, name, law):
    options = {"step": 0.2, "distribution": name, "patience": None, "cycles": 2000}
    result = trace("bremermann", flat, BOX, options, x0=[0, 0])
    assert result.nfev == 2001
    assert "cycles" in result.message
    assert stats.kstest(result.history.x[1:].ravel(), law.cdf).pvalue > 0.01


def test_a_step_is_repeated_exactly_while_it_improves(trace):
    history = trace("bremermann", bowl, BOX, x0=[3, 2]).history
    steps = history.x[1:] - history.x[history.origin[1:] - 1]
    improved = (history.fun[1:] < np.minimum.accumulate(history.fun)[:-1])[:-1]
    assert np.array_equal(np.isclose(steps[1:], steps[:-1], rtol=0, atol=1e-12).all(axis=1), improved)
    assert np.array_equal(history.move[2:] == Move.RUN, improved)


def test_it_stops_after_patience_stalls_and_a_small_gain_may_count_as_one(trace):
    history = trace("bremermann", bowl, BOX, {"patience": 7}, x0=[3, 2]).history
    assert history.fun.argmin() == len(history) - 8
    assert trace("bremermann", bowl, BOX, {"patience": 7, "tolerance": 10}, x0=[3, 2]).nfev == 8


def test_the_step_widens_by_its_growth_until_it_spans_the_box(trace):
    options = {"step": 1, "growth": 1, "patience": 300}
    x = trace("bremermann-expanding", flat, BOX, options, x0=[-5, -5]).history.x[1:] + 5
    assert x.reshape(-1, 600).max(axis=1) == pytest.approx([1, 2, 4, 8, 10], rel=0.03)


@pytest.mark.parametrize(("reset", "rounds"), [(True, 5), (False, 3)])
def test_a_gain_resets_the_step_unless_that_is_off(trace, reset, rounds):
    def ledge(x):
        return -1.0 if x[0] > -2.5 else 0.0

    options = {"step": 1, "growth": 1, "patience": 100, "reset": reset}
    history = trace("bremermann-expanding", ledge, [(-5, 5)], options, x0=[-5]).history
    assert len(history) - 1 - history.fun.argmin() == 100 * rounds


def test_expansion_leaves_a_minimum_that_holds_the_basic_search():
    problem = lab.benchmark("alvarez", x0=(-2.365, 1.014))
    basic, expanding = (
        np.median([lab.solve(name, problem, max_evals=15_000, rng=seed).fun for seed in range(9)])
        for name in ("bremermann", "bremermann-expanding")
    )
    assert (basic, expanding) == pytest.approx((1.5983, 1.5), abs=0.01)


def test_each_parallel_bacterium_retires_after_its_own_stalls(trace):
    history = trace("bremermann-parallel", bowl, BOX, {"size": 4, "patience": 12}).history
    lives = [history.fun[history.bacterium == me] for me in range(4)]
    assert [len(life) - 1 - life.argmin() for life in lives] == [12] * 4
    assert len({len(life) for life in lives}) == 4
    assert trace("bremermann-parallel", bowl, BOX, {"size": 4, "patience": None, "cycles": 50}).nfev == 4 * 51
