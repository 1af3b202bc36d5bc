import math
import pickle
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import runtumble as rt
from runtumble import lab


def compare(solvers, problems, **settings):
    return lab.compare(solvers, problems, **{"seeds": 6, "max_evals": 60, "workers": 1} | settings)


def at(*point):
    """A solver that evaluates one point."""
    return lambda fun, bounds: fun(point)


def line(**settings):
    return lab.Problem(lambda x: x[0], [(0, 10)], name="line", **settings)


@pytest.fixture(scope="module")
def usual():
    return compare(["random", "es", "iwpso"], ["sphere:2", "quartic:2"], seeds=8, max_evals=600)


def test_the_figures_are_those_of_the_runs(usual):
    def errors(solver):
        return np.array(
            [run.error for run in usual.runs if (run.solver, run.problem) == (solver, "sphere:2")]
        )

    control, es, pso = usual.summary[:3]
    mine = errors("iwpso")
    assert (pso.best, pso.median, pso.worst) == (mine.min(), np.median(mine), mine.max())
    assert (pso.mean, pso.sd) == pytest.approx((mine.mean(), mine.std(ddof=1)))
    assert pso.t == pytest.approx(stats.ttest_ind(mine, errors("random"), equal_var=False).statistic)
    raw = stats.mannwhitneyu(np.maximum(errors("es"), 1e-8), errors("random")).pvalue
    assert (es.p, es.beats_control, es.verdict) == (pytest.approx(2 * raw), 1, "better")
    assert (control.success_rate, control.evals_to_target, control.verdict) == (0, math.inf, None)
    assert min(usual.ranking, key=lambda each: each.mean_rank).solver == "es"


def test_any_run_can_be_repeated_alone(usual):
    run = next(run for run in usual.runs if run.solver == "es" and run.evals_to_target)
    problem = lab.benchmark("sphere", 2).instance(run.seed)
    assert run.problem == problem.name
    assert lab.solve("es", problem, max_evals=600, restarts=True, rng=run.seed).fun == run.value
    assert lab.solve("es", problem, max_evals=600, target=1e-8, rng=run.seed).nfev == run.evals_to_target


def test_each_run_keeps_its_curve(usual):
    for run in pickle.loads(pickle.dumps(usual)).runs:
        assert (run.curve_nfev[0], run.curve[-1]) == (1, run.error)
        assert np.all(np.diff(run.curve) < 0)


def test_a_long_curve_is_thinned_but_keeps_the_hit_and_the_end():
    def creep(fun, bounds):
        for x in np.linspace(10, 0, 3001):
            fun([x])

    [run] = compare(creep, line(target=4.321), seeds=1, max_evals=3001).runs
    assert len(run.curve) <= 1001
    assert run.evals_to_target == 1705
    assert {1, 1705, 3001} <= set(run.curve_nfev)


def test_every_solver_spends_exactly_the_budget_from_the_same_start():
    points = []
    problem = lab.Problem(lambda x: points.append(x) or x @ x, [(-1, 2)] * 2)
    short = rt.methods.BFO(size=2, chemotactic_steps=1, generations=1, eras=1)
    comparison = compare([short, "lbfgs", "de", "bc", lambda fun, bounds, x0: fun(x0)], problem, seeds=2)
    assert {run.nfev for run in comparison.runs} == {60}
    starts = np.reshape(points, (2, 5, 60, 2))[:, :, 0]
    assert np.ptp(starts, axis=1).max() < 1e-12 < np.ptp(starts, axis=0).min()


def test_without_restarts_the_unequal_spending_is_pointed_out():
    comparison = compare({"quitter": at(1), "random": "random"}, line(), restarts=False)
    assert "quitter ended early" in str(comparison)


def test_the_centre_of_the_box_wins_only_if_the_shift_is_turned_off():
    solvers = {"centre": at(0, 0), "random": "random"}
    assert compare(solvers, "sphere:2").summary[1].verdict == "better"
    unshifted = compare(solvers, "sphere:2", shift=False)
    assert unshifted.summary[1].verdict == "worse"
    assert "With no shift" in str(unshifted)


def test_rotation_reaches_the_runs():
    plain, turned = (compare(at(1, 1), "rastrigin:2", shift=False, rotate=each) for each in (False, True))
    assert plain.summary[0].worst == 2 < turned.summary[0].median


def test_cocos_suite_has_an_instance_and_an_optimum_for_each_seed():
    comparison = compare("lbfgs", "bbob:2", seeds=2, max_evals=lambda dim: 6 * dim)
    assert len(comparison.problems) == 24
    assert set(comparison.max_evals.values()) == {12}
    assert min(run.error for run in comparison.runs) > -1e-12
    spheres = [run for run in comparison.runs if run.problem == "bbob-f1:2"]
    assert [round(run.value, 2) for run in spheres] == [79.48, 394.48]


def test_differences_below_the_precision_are_ties():
    comparison = compare([at(1e-9), at(1e-30)], line(optimum=0), max_evals=1)
    assert [row.success_rate for row in comparison.summary] == [1, 1]
    assert (comparison.summary[1].p, comparison.summary[1].t, comparison.friedman_p) == (1, 0, 1)
    assert comparison.solvers == ["<lambda>", "<lambda> (2)"]


@pytest.mark.parametrize(("optimum", "best"), [(None, 9), (10, 1)])
def test_maximising_keeps_the_users_sign_and_prefers_the_higher(optimum, best):
    problem = line(maximize=True, optimum=optimum, target=8)
    low, high = compare([at(2), at(9)], problem, max_evals=1).summary
    assert (high.best, high.verdict, high.success_rate, low.success_rate) == (best, "better", 1, 0)


def test_evaluations_to_target_charge_for_the_runs_that_fail():
    hits = iter([3, None, 5, None])

    def solver(fun, bounds):
        hit = next(hits)
        for count in range(1, 11):
            fun([0 if count == hit else 5])

    [row] = compare(solver, line(optimum=0), seeds=4, max_evals=10).summary
    assert (row.success_rate, row.evals_to_target) == (0.5, (3 + 10 + 5 + 10) / 2)


def test_infeasible_failed_and_crashed_runs_rank_last_and_flatter_no_figure():
    def fun(x):
        return rt.Outcome(math.nan if x[0] > 9 else x[0], constraints=[5 - x[0]])

    def crashes(fun, bounds):
        fun([5])
        raise RuntimeError("singular matrix")

    solvers = {"feasible": at(8), "near": at(4), "far": at(0), "failed": at(10), "crashes": crashes}
    comparison = compare(solvers, lab.Problem(fun, [(0, 10)], optimum=5), max_evals=3)
    assert [each.mean_rank for each in comparison.ranking] == [1, 2, 3, 4.5, 4.5]
    for row in comparison.summary[1:]:
        assert (row.valid_runs, row.best, row.success_rate, row.verdict) == (0, math.inf, 0, "worse")
        assert np.isnan([row.mean, row.sd, row.t]).all()
    assert "crashes raised in 6 runs on fun. RuntimeError: singular matrix" in str(comparison)
    assert "18 of 78 evaluations failed" in str(comparison)


def test_a_wrong_optimum_is_pointed_out():
    comparison = compare([at(2), at(1)], line(optimum=3), max_evals=1)
    assert "beat the stated optimum by 2" in str(comparison)
    assert comparison.summary[1].verdict == "better"


def test_a_noisy_problem_is_not_judged_by_its_luckiest_draw_and_repeats():
    def noisy(x):
        return 1 + np.random.normal() + random.random() * 1e-3  # noqa: NPY002

    problem, state = lab.Problem(noisy, [(0, 1)], optimum=0, noisy=True), random.getstate()
    first, second = (compare("random", problem, max_evals=400, seeds=3) for _ in range(2))
    assert first.summary[0].success_rate == 0
    assert first.summary[0].mean == second.summary[0].mean == pytest.approx(1, abs=0.4)
    assert random.getstate() == state


def test_results_do_not_depend_on_the_workers():
    arguments = (["bfo", "de", at(1, 1)], ["bbob-f3:2", lab.Problem(lambda x: x @ x, [(-1, 2)] * 2)])
    alone = compare(*arguments, seeds=2).to_csv(runs=True)
    assert compare(*arguments, seeds=2, workers=2).to_csv(runs=True) == alone
    with ThreadPoolExecutor(2) as threads:
        assert compare(*arguments, seeds=2, workers=threads).to_csv(runs=True) == alone


def raising_at(call, error):
    calls = Counter()

    def fun(x):
        calls["all"] += 1
        if calls["all"] == call:
            raise error
        return x[0]

    return lab.Problem(fun, [(0, 1)]), calls


def test_ctrl_c_stops_at_once_and_keeps_what_all_solvers_finished():
    problem, calls = raising_at(5 * 60 + 7, KeyboardInterrupt)
    comparison = compare(["bfo", "de"], problem)
    assert calls["all"] == 307
    assert (comparison.interrupted, comparison.seeds, len(comparison.runs)) == (True, [1, 2], 4)
    with pytest.raises(KeyboardInterrupt):
        compare(["bfo", "de"], raising_at(70, KeyboardInterrupt)[0])


def test_an_error_in_the_problem_is_raised_with_the_finished_runs():
    with pytest.raises(OSError, match="licence") as caught:
        compare(["bfo", "de"], raising_at(200, OSError("licence"))[0])
    assert "de's run with seed 2" in caught.value.__notes__[0]
    assert caught.value.comparison.seeds == [1]


def test_names_tell_solvers_and_problems_apart():
    wide = lab.benchmark("sphere", 2, bounds=(-100, 100))
    comparison = compare([rt.methods.BFO(size=7), rt.methods.BC], ["sphere:2", wide], seeds=[4], max_evals=5)
    assert comparison.solvers == ["bfo(size=7)", "bc"]
    assert comparison.problems == ["sphere:2", "sphere:2 (2)"]
    assert "With 1 seed," in str(comparison)
    assert "With 2 problems, no gap" in str(comparison)
    assert compare("bfo", {"wide": wide, "usual": "sphere:2"}, seeds=1).problems == ["wide", "usual"]


def test_the_ranking_over_problems_needs_six_of_them_for_two_solvers():
    five, six = (compare([at(2), at(1)], [line()] * count, seeds=1, max_evals=1) for count in (5, 6))
    assert (five.ranking[1].verdict, six.ranking[1].verdict) == ("same", "better")
    assert "no gap in the ranking" in str(five)
    assert "no gap in the ranking" not in str(six)


def test_an_evaluation_that_hangs_is_a_failure():
    problem = lab.Problem(lambda x: time.sleep(60), [(0, 1)], timeout=0.05)
    [run] = compare("random", problem, seeds=1, max_evals=1).runs
    assert (run.failures, run.valid) == (1, False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"solvers": []}, "at least one solver"),
        ({"solvers": ["bfo", "forrage"]}, "Did you mean 'forage'"),
        ({"seeds": 0}, "at least 1"),
        ({"seeds": [1, 1]}, "given twice"),
        ({"seeds": 10**12}, "at most"),
        ({"seed": 3}, "Did you mean 'seeds'"),
        ({"max_evals": 2.5}, "whole number"),
        ({"precision": 0}, "above 0"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_mistakes_are_refused_before_any_evaluation(changes, words):
    problem, calls = raising_at(0, None)
    with pytest.raises((TypeError, ValueError), match=words):
        compare(**{"solvers": ["bfo"], "problems": problem} | changes)
    assert not calls
