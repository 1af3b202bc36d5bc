import pickle

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

import runtumble as rt
from runtumble import views


def told(values, maximize=False, **options):
    """The result of a run whose objective returns these values in turn."""
    remaining = iter(values)
    run = rt.maximize if maximize else rt.minimize
    return run(lambda x: next(remaining), [(0, 1)], method="bfo", max_evals=len(values), rng=0, **options)


def at(line, nfev):
    x, y = line.get_data()
    return y[np.searchsorted(x, nfev, side="right") - 1]


def named(ax):
    return [line for line in ax.get_lines() if line.get_gid()]


@pytest.mark.parametrize("keep", ["improvements", "all"])
def test_the_best_feasible_value_is_followed_to_the_end(ax, keep):
    values = [np.nan, rt.Outcome(-9, [1]), *(rt.Outcome(each, [0]) for each in (5, 7, 2)), rt.Outcome(0, [3])]
    assert views.convergence(told(values, keep=keep), ax) is ax
    assert ax.get_lines()[0].get_xydata().tolist() == [[3, 5], [5, 2], [6, 2]]


def test_maximising_keeps_the_users_sign_also_after_a_pickle(ax):
    result = pickle.loads(pickle.dumps(told([-3.0, -5.0, 1.0], maximize=True)))
    views.convergence(result, ax)
    views.convergence(result, ax, optimum=4)
    values, distances = named(ax)
    assert (values.get_ydata().tolist(), distances.get_ydata().tolist()) == ([-3, 1], [7, 3])
    assert values.get_color() != distances.get_color()


def test_seeds_give_a_median_between_quartiles(ax):
    runs = [told([10.0 * k, k]) for k in range(1, 5)] + [told([np.nan, 50.0, 0.5])]
    median, lower, upper = views.convergence(runs, ax).get_lines()
    assert [[at(line, nfev) for line in (lower, median, upper)] for nfev in (1, 2, 3)] == [
        [20, 30, 40],
        [2, 3, 4],
        [1, 2, 3],
    ]


def test_a_long_curve_is_thinned_but_stays_true(ax):
    (line,) = views.convergence(told(np.arange(5000.0, 0, -1)), ax).get_lines()
    x, y = line.get_data()
    assert len(x) <= 800
    assert (x[0], x[-1]) == (1, 5000)
    assert np.array_equal(y, 5001 - x)


@pytest.mark.parametrize(
    ("values", "maximize", "scale"),
    [
        ([9.0, 4.0], False, "linear"),
        ([1e3, 1e-9], False, "log"),
        ([1e3, 1e-9, 0.0], False, "symlog"),
        ([1e6, 3.0, -2.0], False, "symlog"),
        ([-1e-30, -6.5], False, "linear"),
        ([-1e5, -1e-8], True, "symlog"),
        ([1.7e308, 1.0, 5e-324], False, "symlog"),
        ([1.7e308, -1.7e308], False, "linear"),
        ([0.0], False, "linear"),
    ],
)
def test_no_value_falls_off_the_axis(ax, values, maximize, scale):
    (line,) = views.convergence(told(values, maximize), ax).get_lines()
    ax.figure.draw_without_rendering()
    heights = (ax.transData + ax.transAxes.inverted()).transform(line.get_xydata())[:, 1]
    assert ax.get_yscale() == scale
    assert ((heights >= 0) & (heights <= 1)).all()
    assert len(set(heights)) == len(values)


def test_a_later_curve_changes_the_scale_if_it_must(ax):
    assert views.convergence(told([1e3, 1e-3]), ax).get_yscale() == "log"
    assert views.convergence(told([5.0, 0.0]), ax).get_ylim()[0] <= 0


def test_runs_with_nothing_valid(ax):
    views.convergence(told([np.nan]), ax)
    assert ax.texts[0].get_text() == "No valid point was found."
    ax.clear()
    views.convergence(told([rt.Outcome(1, [4]), rt.Outcome(2, [3])]), ax)
    assert "violation" in ax.get_ylabel()
    assert ax.get_lines()[0].get_ydata().tolist() == [4, 3]
    ax.clear()
    views.convergence({"good": told([1.0]), "bad": told([np.nan])}, ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["good", "bad (no valid point)"]


def test_a_comparisons_curves_end_at_its_medians(ax, comparison):
    for problem in comparison.problems:
        ax.clear()
        ends = [line.get_ydata()[-1] for line in named(views.convergence(comparison, ax, problem=problem))]
        medians = [max(row.median, 1e-8) for row in comparison.summary if row.problem == problem]
        assert ends == pytest.approx(medians)
    assert len(ax.get_legend().get_texts()) == 2


def test_the_runtime_distribution_counts_what_was_reached(ax, comparison):
    views.runtime_distribution(comparison, ax, problem="sphere:2", targets=[1, 1e-3])
    for solver, line in zip(comparison.solvers, ax.get_lines(), strict=True):
        runs = [run for run in comparison.runs if (run.solver, run.problem) == (solver, "sphere:2")]
        for nfev in (30, 400):
            errors = np.array([run.curve[run.curve_nfev <= nfev].min() for run in runs])
            assert at(line, nfev) == pytest.approx(np.mean([errors <= 1, errors <= 1e-3]))


def test_the_better_solver_reaches_more_also_when_maximising(ax, comparison):
    better, worse = views.runtime_distribution(comparison, ax, problem=comparison.problems[1]).get_lines()
    assert at(better, 400) > 0.6 > at(worse, 400) > at(worse, 1)


def test_mistakes_are_named(ax, comparison):
    for call, words in [
        (lambda: views.convergence([], ax), "empty"),
        (lambda: views.convergence("run.journal", ax), "result of minimize"),
        (lambda: views.convergence(OptimizeResult(fun=1.0), ax), "not OptimizeResult"),
        (lambda: views.convergence([told([1.0]), told([1.0], True)], ax), "others maximise"),
        (lambda: views.convergence(told([1.0]), ax.figure), "one Matplotlib Axes"),
        (lambda: views.convergence(comparison, ax), "problem='sphere:2'"),
        (lambda: views.convergence(comparison, ax, problem="sphere"), "sphere:2"),
        (lambda: views.runtime_distribution(told([1.0]), ax), "lab.compare"),
        (lambda: views.runtime_distribution(comparison, ax, targets=[]), "one or more"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()


def test_without_axes_a_figure_is_made(ax):
    assert views.convergence(told([1.0])).figure is not views.convergence(told([1.0])).figure
