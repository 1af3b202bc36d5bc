"""`pareto` as its users call it. How well it searches is tested with `forage`."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import runtumble as rt

BOX = [(-1, 3), (-1, 1)]
NAMED = {"a": (-1, 3), "b": (-1, 1)}


def two(x):
    return [x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2]


def design(p):
    near, far = two([p["a"], p["b"]])
    return rt.Outcome([near, -far], [0.2 - p["b"]], {"sum": near + far})


def run(fun=two, bounds=BOX, **options):
    return rt.pareto(fun, bounds, **{"max_evals": 30, "rng": 1} | options)


def run_design(**options):
    return run(design, NAMED, **{"maximize": [False, True]} | options)


def test_the_result_is_every_feasible_design_that_none_beats():
    result = run_design(keep="all", max_evals=50)
    feasible = result.history.fun[result.history.maxcv == 0]
    wanted = feasible[moocore.is_nondominated(feasible, maximise=[False, True])]
    assert result.success
    assert 3 < len(wanted) < len(feasible) < 50
    assert result.fun.tolist() == sorted(wanted.tolist())
    for x, fun, constr, extras in zip(result.x, result.fun, result.constr, result.extras, strict=True):
        assert rt.Outcome(fun.tolist(), constr, extras) == design(x)
    assert f"The front has {len(wanted)} designs" in repr(pickle.loads(pickle.dumps(result)))


def test_every_way_of_evaluating_gives_the_same_front(tmp_path):
    options = {"method": rt.methods.Forage(width=2), "constraints": LinearConstraint([1, 1], ub=1.5)}
    plain = run(**options)
    assert plain.x.shape == plain.fun.shape
    assert (plain.x.sum(axis=1) <= 1.5).all()
    with ThreadPoolExecutor(2) as pool:
        for more in {"vectorized": True}, {"workers": pool}, {"journal": tmp_path / "a.journal"}:
            assert np.array_equal(run(**options | more).fun, plain.fun)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_journal_resumes_exactly(tmp_path, asynchronous):
    options = {"journal": tmp_path / "a.journal", "asynchronous": asynchronous}
    run_design(max_evals=17, **options)
    resumed, whole = run_design(**options), run_design(asynchronous=asynchronous)
    assert resumed.replayed == 17
    for other in whole, rt.load(options["journal"]):
        assert (resumed.x, resumed.extras, resumed.knee) == (other.x, other.extras, other.knee)
    with pytest.raises(ValueError, match=r"maximize is \[False, True\] there and \[True, True\] here"):
        run_design(maximize=True, **options)
    with pytest.raises(ValueError, match="the goal is 'a trade-off' there"):
        rt.minimize(sum, NAMED, **options)


def test_each_kind_of_prior_can_be_on_the_front(tmp_path):
    journal, table = tmp_path / "a.journal", tmp_path / "a.csv"
    first = run_design(journal=journal)
    frame = first.to_dataframe()
    assert (
        frame[frame.on_front].sort_values("fun 1")[["fun 1", "fun 2"]].to_numpy().tolist()
        == first.fun.tolist()
    )
    frame.to_csv(table, index=False)
    for prior in journal, first, frame, table, [(x, design(x)) for x in first.x]:
        second = run_design(prior=prior, max_evals=1, x0={"a": 3, "b": 1})
        assert (second.nfev, second.x) == (1, first.x)
        assert second.to_dataframe().on_front.sum() == len(first.x)
    narrow = run(design, NAMED | {"a": (1, 3)}, maximize=[False, True], prior=first, max_evals=3)
    assert min(x["a"] for x in first.x) < 1 <= min(x["a"] for x in narrow.x)


def test_a_prior_with_other_objectives_is_refused():
    with pytest.raises(ValueError, match="has 1 objective, but a trade-off has several"):
        run(prior=rt.minimize(sum, BOX, max_evals=3))
    with pytest.raises(ValueError, match="has 2 objectives, but this run has 1"):
        rt.minimize(sum, BOX, prior=run(max_evals=3))
    with pytest.raises(ValueError, match="number of objectives changed from 3 to 2"):
        run(prior=[([0, 0], [1, 2, 3])])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fun": sum}, "at least two objectives"),
        ({"fun": lambda x: [1] * 6}, "at most 5 objectives"),
        ({"fun": lambda x: {"mass": 1, "sag": 2}}, "a number for each objective"),
        ({"fun": lambda x: [x[0]] * (2 + int(x[0] > 1)), "x0": [0, 0]}, "changed from 2 to 3"),
        ({"maximize": [True] * 3}, "3 flags, but there are 2"),
        ({"maximize": [True]}, "two or more"),
        ({"maximize": ["min", "max"]}, "must be True or False"),
        ({"target": [1, 1]}, "no single value"),
        ({"noisy": True}, "luckiest draws"),
        ({"method": "bfo"}, "cannot find a trade-off"),
        ({"method": rt.lab.baselines.get("de")}, "cannot find a trade-off"),
    ],
)
def test_what_has_no_meaning_is_refused(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        run(**options)


def test_failures_and_runs_with_no_front():
    some = run(lambda x: math.nan if x[0] < 0 else [x[0], -math.inf if x[0] > 2 else -x[0]], keep="all")
    assert some.failures == np.isnan(some.history.fun).all(axis=1).sum() > 0
    assert ((some.x[:, 0] >= 0) & (some.x[:, 0] <= 2)).all()
    none = run(lambda x: [1, math.nan], max_evals=5)
    assert (none.status, len(none.x), len(none.fun), len(none.to_dataframe())) == (7, 0, 0, 0)
    assert "Objective 2 was nan" in none.message
    missed = run(lambda x: rt.Outcome(two(x), [2 + x[1]]), keep="all")
    assert (missed.status, missed.success, len(missed.x)) == (6, False, 1)
    assert missed.maxcv == 2 + missed.x[0, 1] == missed.history.maxcv.min()


def test_rules_that_cannot_be_kept_give_an_empty_front():
    result = run(constraints=LinearConstraint([1, 1], 10, 11, keep_feasible=True))
    assert (result.status, result.nfev, result.x.shape, len(result.fun)) == (6, 0, (0, 2), 0)


def test_each_objective_may_be_one_number_in_any_form():
    assert np.array_equal(run(lambda x: (np.array(two(x)[:1]), two(x)[1])).fun, run().fun)


def test_a_small_space_is_evaluated_whole():
    result = run(
        lambda p: [p["n"], (p["n"] - 2) ** 2 + p["m"]], {"n": rt.Integer(0, 4), "m": rt.Choice([1, 0])}
    )
    assert (result.nfev, result.fun.tolist()) == (10, [[0, 4], [1, 1], [2, 0]])


def test_a_callback_sees_the_front_and_can_stop_the_run():
    result = run(callback=lambda intermediate_result: len(intermediate_result.fun) >= 3)
    assert result.status == 4
    assert len(result.fun) >= 3


def test_patience_counts_gains_anywhere_on_the_front_in_any_units():
    def stopped_at(scale):
        optimizer = rt.Optimizer([(0, 1)], maximize=[False, False], patience=3, asynchronous=True, rng=1)
        # The ends, then a gain in the middle, then designs that add almost nothing to it.
        values = [
            (0, 1),
            (1, 0),
            (2, 2),
            (2, 2),
            (0.5, 0.5),
            *((0.5 + k * 1e-5, 0.5 - k * 1e-5) for k in range(1, 9)),
        ]
        for each in values:
            for trial in optimizer.ask(1):
                optimizer.tell(trial, np.multiply(each, scale))
        return optimizer.result.nfev, optimizer.result.status

    assert stopped_at([1, 1]) == stopped_at([1e-9, 1e12]) == (8, 0)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("journal", [None, "a.journal"])
def test_an_optimizer_that_is_told_several_numbers_makes_the_same_run(tmp_path, journal, asynchronous):
    def finish(optimizer, trials):
        while trials := trials or optimizer.ask(3):
            optimizer.tell(trial := trials.pop(), two(trial.x))
        return optimizer.result

    options = {"max_evals": 20, "rng": 1, "asynchronous": asynchronous, "method": rt.methods.Forage(width=3)}
    wanted = finish(rt.Optimizer(BOX, maximize=[False, False], **options), [])
    options["journal"] = journal and tmp_path / journal
    found = finish(rt.Optimizer(BOX, **options), [])
    assert (found.nfev, found.fun.shape[1]) == (20, 2)
    assert np.array_equal(found.fun, wanted.fun)
    assert not journal or np.array_equal(rt.Optimizer(BOX, **options).result.fun, wanted.fun)


@pytest.mark.parametrize("journal", [None, "a.journal"])
def test_an_optimizer_keeps_its_trials_through_failures_and_wrong_values(tmp_path, journal):
    optimizer = rt.Optimizer(BOX, asynchronous=True, rng=1, journal=journal and tmp_path / journal)
    first, second, third = optimizer.ask(3)
    optimizer.tell(second, math.nan)
    optimizer.tell(third, [1, 2])
    with pytest.raises(ValueError, match="changed from 2 to 3"):
        optimizer.tell(first, [1, 2, 3])
    optimizer.tell(first, [2, 1])
    optimizer.add([0, 0], [0, 3])
    result = optimizer.result
    assert (result.nfev, result.failures, optimizer.ask(1)[0].number > 3) == (4, 1, True)
    assert result.x.tolist() == [[0, 0], third.x.tolist(), first.x.tolist()]


def test_an_optimizer_that_has_had_one_number_takes_no_more():
    optimizer = rt.Optimizer(BOX, asynchronous=True)
    first, second = optimizer.ask(2)
    optimizer.tell(first, 1.0)
    with pytest.raises(TypeError, match="must return one number"):
        optimizer.tell(second, [1, 2])


def test_plots_draw_the_front_or_refuse():
    result = run(lambda x: [*two(x), -x[1]], keep="all")
    lines = {line.get_label(): line.get_xydata() for line in rt.views.front(result, objectives=[2, 0]).lines}
    assert np.array_equal(lines["front"], result.fun[:, [2, 0]])
    assert len(lines["front"]) + len(lines["dominated"]) == 30
    assert len(rt.views.front(result).collections[0].get_segments()) == len(result.fun)
    assert "objective 3" in result._repr_html_()
    with pytest.raises(TypeError, match=r"views\.front"):
        rt.views.convergence(result)
