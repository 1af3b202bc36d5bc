"""`prior=` and `Optimizer.add`."""

import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeResult
from strategies import Stepper

import runtumble as rt
from runtumble.engine.dish import FAILED, INFEASIBLE
from runtumble.engine.observations import Observations
from runtumble.engine.result import Status
from runtumble.views.pages.run import run_page

BOX = [(-5, 5)] * 2
NAMED = {"a": (-5, 5), "metal": rt.Choice(["tin", (1, 2), math.sin])}


def bowl(x):
    return float(np.sum((x - 1.25) ** 2))


def named(x):
    return (x["a"] - 1) ** 2 + (x["metal"] is not math.sin)


def taught():
    return Observations.join(Stepper.made[0].added)


@pytest.mark.parametrize("method", rt.methods.names())
def test_priors_are_not_counted_or_repeated_and_can_be_the_result(method):
    calls = []
    prior = [([1.25, 1.25], 0.0), (np.array([0.1, 0.3]), 2.225), ([4, 4], math.nan), ([9, 9], -1.0)]
    result = rt.minimize(
        lambda x: calls.append(x.tolist()) or bowl(x), BOX, prior=prior, method=method, max_evals=8, rng=1
    )
    assert (result.nfev, len(calls), result.failures, result.fun, result.x.tolist()) == (
        8,
        8,
        0,
        0,
        [1.25] * 2,
    )
    assert [1.25, 1.25] not in calls
    assert "best point is a prior one" in result.message
    assert result.history.nfev[0] == 1


def test_every_kind_of_source_teaches_the_same(tmp_path):
    journal = tmp_path / "first.journal"
    first = rt.minimize(named, NAMED, method="bfo", max_evals=20, keep="all", journal=journal, rng=1)
    pairs = [(dict(zip(NAMED, each.x.tolist(), strict=True)), each.fun) for each in first.history]
    turned = {"metal": rt.Choice([math.sin, "lead", "tin", (1, 2)]), "fixed": (3, 3), "a": (-9, 9)}
    series = [(pd.Series(x), rt.Outcome(value)) for x, value in pairs]
    sources = [
        journal,
        str(journal),
        first,
        pickle.loads(pickle.dumps(first)),
        pairs,
        iter(series),
        [journal, first, pairs],
    ]
    for prior in sources:
        result = rt.minimize(lambda x: 99.0, turned, prior=prior, method=Stepper(), max_evals=1)
        assert (result.x, result.fun) == ({**first.x, "fixed": 3}, first.fun)
        assert sorted(taught().cost) == sorted(first.history.fun)


def test_a_point_outside_the_bounds_teaches_from_where_it_is():
    prior = OptimizeResult(x=np.array([7.0, 0.0]), fun=-1.0)
    result = rt.minimize(bowl, BOX, prior=prior, method=Stepper(), max_evals=5)
    assert taught().x.tolist() == [[7, 0]]
    assert result.fun > 0


def test_a_papers_method_starts_from_the_best_prior_point():
    prior = [([4.0, -4.0], 1.0), ([-4.0, 4.0], 2.0), ([9.0, 9.0], 0.0)]
    result = rt.minimize(bowl, BOX, prior=prior, method="bc", max_evals=1, keep="all", rng=1)
    assert np.abs(result.history.x[0] - [4, -4]).max() < 2


def test_priors_can_finish_a_run():
    everything = [([n], float(n)) for n in range(4)]
    whole = rt.minimize(pytest.fail, [rt.Integer(0, 3)], prior=everything)
    assert (whole.nfev, whole.fun, whole.success) == (0, 0, True)
    assert whole._repr_html_()
    reached = rt.maximize(pytest.fail, [(0, 9)], prior=everything, target=2.5)
    assert (reached.nfev, reached.fun, reached.status) == (0, 3, Status.TARGET)


@pytest.mark.parametrize("own", [None, math.nan, rt.Outcome(0.0, [1.0]), rt.Outcome(9.0, [-1.0])])
def test_a_report_shows_a_prior_point_that_the_run_never_beat(own, tmp_path):
    prior, journal = [([0.125, 0.5], rt.Outcome(2.0, [-1.0]))], tmp_path / "run.journal"
    target = 2 if own is None else None
    result = rt.minimize(lambda x: own, BOX, prior=prior, target=target, max_evals=5, journal=journal)
    page = run_page(journal)
    assert "Known before this run" in page
    assert "Best design" in page
    assert "0.125" in result._repr_html_()


def test_points_with_no_place_are_left_out_with_the_reason():
    bounds = {"n": rt.Integer(0, 9), "r": rt.Real(1, 9, log=True), "g": (2, 2), "kind": rt.Choice(["a"])}
    good = {"n": 1, "r": 1, "g": 2, "kind": "a"}
    for change in [{"n": 1.5}, {"r": 0}, {"g": 3}, {"kind": "b"}, {"r": math.nan}]:
        with pytest.warns(
            UserWarning, match=f"Using 1 prior evaluation, and leaving out 1: 1 where {next(iter(change))} "
        ):
            optimizer = rt.Optimizer(bounds, prior=[(good, 1.0), ({**good, **change}, 0.0)])
        assert optimizer.result.x == good


@pytest.mark.parametrize(
    ("prior", "error", "cause"),
    [
        ([({"a": 1}, 1.0)], ValueError, "no value for metal"),
        ([({"a": 1, "metal": "tin", "b": 2}, 1.0)], ValueError, "has b, which this run has not"),
        ([([1, "tin", 2], 1.0)], ValueError, "3 values, but there are 2 variables"),
        ("nowhere.journal", ValueError, "no journal at"),
        (np.zeros((3, 3)), TypeError, "zip"),
        ([[[1, 2], [3, 4], [5, 6]], [1.0, 2.0, 3.0]], (TypeError, ValueError), "prior"),
        (pd.DataFrame({"a": [1.0]}), ValueError, "no column metal"),
    ],
)
def test_a_source_that_does_not_fit_is_refused_before_any_work(prior, error, cause, tmp_path):
    with pytest.raises(error, match=cause):
        rt.minimize(pytest.fail, NAMED, prior=prior, journal=tmp_path / "run.journal")
    assert not list(tmp_path.iterdir())


def test_the_other_direction_keeps_the_functions_sign():
    highest = rt.maximize(bowl, BOX, method="bfo", max_evals=20, keep="all", rng=1)
    with pytest.warns(UserWarning, match="This run minimises, unlike the prior result"):
        assert rt.Optimizer(BOX, prior=highest).result.fun == highest.history.fun.min()


def fenced(x):
    return rt.Outcome(bowl(x), [x[1] - 1])


@pytest.mark.parametrize("as_journal", [False, True])
def test_priors_are_judged_by_todays_constraints(as_journal, tmp_path):
    def run(fun, limit, **more):
        wall = NonlinearConstraint(lambda x: x[0] - limit, -np.inf, 0)
        return rt.minimize(fun, BOX, constraints=wall, keep="all", rng=1, **more)

    for fun in (bowl, fenced):
        journal = tmp_path / fun.__name__
        first = run(fun, 1, method="bfo", max_evals=50, journal=journal)
        prior = journal if as_journal else first
        second = run(fun, -1, prior=prior, method=Stepper(), max_evals=1, x0=[5, 5])
        seen, history = taught(), first.history
        np.testing.assert_allclose(seen.outputs[:, -1], seen.x[:, 0] + 1)
        assert (seen.cost[seen.x[:, 0] > -1] > INFEASIBLE * 1e-40).all()
        if as_journal or fun is bowl:
            allowed = (history.x[:, 0] <= -1) & ((history.x[:, 1] <= 1) | (fun is bowl))
            assert (second.fun, second.success) == (history.fun[allowed].min(), True)
        else:
            # A history has the violation, but not the levels of the Outcome's constraints.
            assert np.isnan(seen.outputs[1:, 1]).all()
            assert not second.success


def test_a_constraint_that_reads_what_the_objective_left_keeps_its_stored_levels(tmp_path):
    last = {}

    def model(x):
        last["stress"] = x[0]
        return bowl(x)

    settings = {"constraints": NonlinearConstraint(lambda x: last["stress"], -np.inf, 0), "method": "bfo"}
    first = rt.minimize(model, BOX, max_evals=50, journal=tmp_path / "first", rng=1, **settings)
    for _ in ("stale", "missing"):
        result = rt.Optimizer(BOX, prior=tmp_path / "first", **settings).result
        assert (result.fun, result.constr) == (first.fun, first.constr)
        last.clear()


def test_a_prior_that_lacks_the_objectives_constraints_is_not_the_result():
    result = rt.minimize(fenced, BOX, prior=[([1.25, 1.25], 0.0)], method="bfo", max_evals=50, rng=1)
    assert result.x[1] <= 1
    assert "No prior point could be the result" in result.message


def test_a_prior_that_breaks_a_kept_rule_is_not_the_result():
    rule = LinearConstraint([1, 0], -np.inf, 0, keep_feasible=True)
    result = rt.Optimizer(BOX, prior=[([1, 1], 0.0), ([-1, 1], 5.0)], constraints=rule).result
    assert (result.fun, result.constr) == (5, [-1])


def test_a_lucky_prior_is_measured_before_it_is_believed():
    prior = [([4.0, 4.0], -50.0), ([1.25, 1.25], 0.0)]
    result = rt.minimize(bowl, BOX, prior=prior, noisy=True, method="bfo", max_evals=400, rng=1)
    assert (result.fun, result.x.tolist(), result.nfev) == (0, [1.25, 1.25], 400)


def test_a_journal_of_format_1_is_a_prior(tmp_path):
    sample = shutil.copy(Path(__file__).parents[1] / "journal" / "version-1.sqlite", tmp_path)
    bounds = {"trim": (0, 9), "kind": rt.Choice([(1, 2), "é"]), "n": rt.Integer(1, 4), "r": (1e-3, 1e3)}
    optimizer = rt.Optimizer(bounds, prior=sample, maximize=True, method=Stepper())
    history = rt.load(sample, keep="all").history
    assert optimizer.result.fun == np.nanmax(history.fun[history.maxcv == 0])
    assert (taught().cost == FAILED).any()
    assert (taught().outputs.shape[1], taught().equalities) == (3, 1)


@pytest.mark.parametrize(
    "settings", [{"method": "bfo"}, {"method": Stepper()}, {"method": Stepper(), "asynchronous": True}]
)
def test_an_added_point_counts_and_teaches(settings):
    optimizer = rt.Optimizer(BOX, max_evals=6, keep="all", rng=1, **settings)
    optimizer.add([0, 0], 7.0)
    optimizer.add([9, 9], -1.0)
    trials = optimizer.ask(2)
    optimizer.add(np.array([1.0, 2.0]), 3.0)
    optimizer.add([3, 3], OSError("spilt"))
    for trial in trials[::-1]:
        optimizer.tell(trial, 10.0)
    while not optimizer.done:
        optimizer.tell(*optimizer.ask(2), 10.0)
    result = optimizer.result
    assert (result.nfev, result.fun, result.x.tolist(), result.errors) == (
        6,
        3,
        [1, 2],
        {"OSError: spilt": 1},
    )
    if settings["method"] != "bfo":
        assert taught().cost.tolist() == [7, -1, 3, FAILED]


def test_a_bad_point_or_value_is_not_added():
    optimizer = rt.Optimizer(NAMED)
    with pytest.raises(ValueError, match="metal is 'lead', which is not among its choices"):
        optimizer.add({"a": 0, "metal": "lead"}, 1.0)
    with pytest.raises(TypeError, match="one number"):
        optimizer.add({"a": 0, "metal": "tin"}, "1.0")
    assert optimizer.result.nfev == 0
