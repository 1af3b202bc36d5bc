"""Each foraging method's schedule and step, read back from its history."""

import math

import numpy as np
import pytest

import runtumble as rt
from runtumble import lab
from runtumble.engine.dish import Move

WIDE = [(-1e6, 1e6)] * 2
BOX = [(-5, 5)] * 2
PAPER_METHODS = [name for name in rt.methods.names() if name != "forage"]


def flat(x):
    return 0.0


def bowl(x):
    return x @ x


def lengths(history, move=Move.TUMBLE):
    moved = history[history.move == move]
    return np.linalg.norm(moved.x - history.x[moved.origin - 1], axis=1)


@pytest.mark.parametrize("name", PAPER_METHODS)
def test_every_move_is_labelled_with_an_earlier_origin(trace, name):
    history = trace(name, bowl, BOX, max_evals=1500).history
    assert {Move.PLACE, Move.TUMBLE, Move.RUN} <= set(history.move)
    moved = history[history.move != Move.PLACE]
    assert ((moved.origin >= 1) & (moved.origin < moved.nfev)).all()


@pytest.mark.parametrize("name", ["bfo", "abfo", "bsfo", "sabsfo"])
def test_swarming_changes_the_search_but_never_enters_the_result(trace, name):
    strong = {"attract_depth": 50} if name.endswith("bfo") else {"signal": 50}
    on = trace(name, bowl, BOX, {"swarming": True, **strong}, max_evals=3000)
    off = trace(name, bowl, BOX, {"swarming": False, **strong}, max_evals=3000)
    assert list(on.history.fun) == list(map(bowl, on.history.x))
    assert on.fun == bowl(on.x) == on.history.fun.min()
    assert not np.array_equal(on.history.x, off.history.x)


def test_bfo_follows_its_three_loops(trace):
    options = {"size": 6, "chemotactic_steps": 5, "generations": 3, "eras": 2, "dispersal": 1}
    history = trace("bfo", flat, WIDE, options).history
    era = [Move.TUMBLE] * (6 * 5 * 3)
    assert list(history.move) == [Move.PLACE] * 6 + era + [Move.DISPERSAL] * 6 + era
    assert lengths(history) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("name", "options", "step"),
    [
        ("abfo", {"step_rule": "cost", "damping": 3}, lambda j: abs(j) / (abs(j) + 3)),
        ("abfo", {"damping": 3, "min_step": 0}, lambda j: (j - j.min()) / (j - j.min() + 3)),
        (
            "abfo",
            {"damping": 3, "min_step": 0.4},
            lambda j: np.maximum((j - j.min()) / (j - j.min() + 3), 0.4),
        ),
        ("bfo-de", {}, lambda j: abs(j) / (abs(j) + 400)),
        ("bfo-de", {"step_rule": "cube-root"}, lambda j: (20 - np.cbrt(abs(j))) / (np.cbrt(abs(j)) + 300)),
    ],
)
def test_adaptive_steps(trace, name, options, step):
    history = trace(name, lambda x: x[0] * 1e-5, WIDE, {"size": 8, **options}, max_evals=16).history
    assert lengths(history) == pytest.approx(step(history.fun[:8]), abs=1e-8)


def test_abfos_floor_is_a_thousandth_of_the_box(trace):
    history = trace("abfo", flat, WIDE, {"size": 4}, max_evals=8).history
    assert lengths(history) == pytest.approx(2000)


def test_bfo_pso_pulls_each_coordinate_a_random_share_towards_the_best(trace):
    history = trace("bfo-pso", bowl, WIDE, {"size": 200, "swims": 0, "pull": 0.5}, max_evals=600).history
    before, after, best = history.x[200:400], history.x[400:], history.x[history.fun[:400].argmin()]
    away = (before != best).all(axis=1)
    shares = (after - before)[away] / (best - before)[away]
    assert (shares.min(), shares.mean(), shares.max()) == pytest.approx((0, 0.25, 0.5), abs=0.02)


def test_bfo_de_mutates_from_three_others_and_crosses_at_least_one_coordinate(trace):
    options = {"size": 4, "swims": 0, "crossover": 0}
    history = trace("bfo-de", bowl, [(-5, 5)] * 6, options, max_evals=12).history
    parents, trials = history.x[4:8], history.x[8:]
    for me, (parent, trial) in enumerate(zip(parents, trials, strict=True)):
        (k,) = np.flatnonzero(parent != trial)
        a, b, c = np.delete(parents[:, k], me)
        mutants = [
            x + sign * 0.5 * (y - z) for x, y, z in [(a, b, c), (b, a, c), (c, a, b)] for sign in (1, -1)
        ]
        assert np.isclose(np.clip(mutants, -5, 5), trial[k]).any()


def test_cbfo_s_shrinks_its_step_and_restarts_from_each_best(trace):
    options = {"size": 1, "swims": 0, "phases": 3, "chemotactic_steps": 20, "step": 1e-4, "dispersal": 0}
    history = trace("cbfo-s", bowl, WIDE, options).history
    assert lengths(history) == pytest.approx(np.repeat([200, 20, 2], 20))
    assert [history.origin[first] for first in (21, 41)] == [1 + history.fun[:n].argmin() for n in (21, 41)]


@pytest.mark.parametrize(("reproduction", "dispersals"), [("bacterium", 16), ("step", 4)])
def test_cbfo_h_disperses_after_each_bacterium_or_each_step(trace, reproduction, dispersals):
    options = {
        "size": 4,
        "chemotactic_steps": 1,
        "fine_steps": 0,
        "dispersal": 1,
        "reproduction": reproduction,
    }
    moves = list(trace("cbfo-h", flat, BOX, options).history.move)
    assert (moves.count(Move.TUMBLE), moves.count(Move.DISPERSAL)) == (4, dispersals)


@pytest.mark.parametrize(("reevaluate", "probes"), [(True, 27), (False, 0)])
def test_cbfo_h_gives_each_pair_a_colony_and_an_odd_variable_its_own(trace, reevaluate, probes):
    options = {"size": 3, "chemotactic_steps": 0, "fine_steps": 4, "shrink_every": 2, "dispersal": 0}
    history = trace("cbfo-h", flat, [(-5, 5)] * 5, options | {"reevaluate": reevaluate}).history
    tumbles = history.x[history.move == Move.TUMBLE]
    spans = [np.flatnonzero(x != history.x[0]).tolist() for x in tumbles]
    pairs = ([{0, 1}] * 3 + [{2, 3}] * 3 + [{4}] * 3) * 4
    assert all(set(span) <= pair for span, pair in zip(spans, pairs, strict=True))
    assert lengths(history) == pytest.approx(np.repeat([1e-3, 1e-4], 18))
    assert (history.move == Move.PROBE).sum() == probes


def test_cbfo_h_solves_rastrigin_in_an_odd_number_of_variables():
    problem = lab.benchmark("rastrigin", 5).instance(0)
    method = rt.methods.CBFOH(chemotactic_steps=10, fine_steps=200, shrink_every=150)
    assert lab.solve(method, problem, max_evals=10**6, rng=0).fun < 1e-4


def test_bsfo_makes_one_move_an_epoch_and_disperses_a_tenth(trace):
    history = trace("bsfo", flat, WIDE, {"epochs": 100, "step": 1e-6}).history
    assert np.median(lengths(history)) == pytest.approx(1e-6 * math.hypot(2e6, 2e6))
    assert np.isin(history.move, (Move.TUMBLE, Move.RUN)).sum() == 50 * 100
    assert (history.move == Move.DISPERSAL).sum() == pytest.approx(500, abs=60)


def test_sabsfo_continues_from_the_copy_with_the_lowest_mean_cost(trace):
    history = trace("sabsfo", bowl, BOX, {"size": 3, "offspring": 4, "epochs": 30}).history
    epochs = history[3:].reshape(30, 4, 3)
    chosen = epochs.nfev[np.arange(30), epochs.fun.mean(axis=2).argmin(axis=1)]
    assert (epochs.origin[1:] == chosen[:-1, None]).all()


def test_sabsfo_may_keep_a_better_parent(trace):
    history = trace("sabsfo", bowl, BOX, {"size": 1, "epochs": 9, "keep_parent": True}, x0=[0, 0]).history
    assert set(history.origin[1:]) == {1}


@pytest.mark.parametrize("mutation", ["normal", "lognormal"])
@pytest.mark.parametrize(("rule", "factor"), [("printed", 1.22), ("reversed", 0.82), ("fixed", 1)])
def test_sabsfo_mutates_its_step_with_a_strength_that_follows_the_rule(trace, mutation, rule, factor):
    options = {"size": 1, "offspring": 1500, "epochs": 3, "step": 1e-6, "swarming": False}
    options |= {"mutation": mutation, "strength_rule": rule, "strength": 0.1}
    steps = lengths(trace("sabsfo", flat, WIDE, options, x0=[0, 0]).history).reshape(3, -1) / math.sqrt(8)
    spreads = (steps if mutation == "normal" else np.log(steps)).std(axis=1)
    assert spreads == pytest.approx([0.1, 0.1, 0.1 * factor], rel=0.06)
