import numpy as np
import pytest
from PIL import Image

import runtumble as rt
from runtumble import views
from runtumble.engine.dish import Move
from runtumble.methods.muller.marker import Marker, field

BOX = [(-5, 5)] * 2


def bowl(x):
    return (x - 1) @ (x - 1)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.get_lines()}


@pytest.fixture(scope="module")
def foraging():
    method = rt.methods.BFO(size=6, chemotactic_steps=10, generations=2, eras=3, dispersal=0.5)
    return rt.minimize(bowl, BOX, method=method, keep="all", rng=1)


def test_each_move_is_drawn_once_from_its_origin_in_its_own_style(ax, foraging):
    drawn, history = lines(views.trails(foraging, ax)), foraging.history
    for move in (Move.RUN, Move.TUMBLE, Move.DISPERSAL):
        own, segments = history[history.move == move], drawn[move.name.lower()].reshape(-1, 3, 2)
        assert len(own) > 0
        assert np.array_equal(segments[:, 0], history.x[own.origin - 1])
        assert np.array_equal(segments[:, 1], own.x)
    assert np.array_equal(drawn["start"], history.x[:6])
    assert np.array_equal(drawn["best"], [foraging.x])
    moves = [line for line in ax.get_lines() if line.get_label() in ("run", "tumble", "dispersal")]
    assert len({line.get_color() for line in moves}) == 3
    assert len({(line.get_linewidth(), line.get_linestyle()) for line in moves}) == 3


def test_a_long_run_is_sampled_to_its_end_and_says_so(ax):
    problem, method = rt.lab.benchmark("rastrigin", 2), rt.methods.BFO(eras=1000)
    result = rt.minimize(problem.fun, BOX, method=method, max_evals=200_000, keep="all", rng=1)
    assert sum(len(points) for points in lines(views.trails(result, ax)).values()) < 31_000
    assert ax.get_legend().get_title().get_text() == "A sample of 10,000 of 200,000 moves"
    ax.clear()
    assert len(lines(views.variable(result, 0, ax))["tried"]) == 10_000
    ax.clear()
    assert views.step_size(result, ax).get_lines()[0].get_xdata()[-1] > 198_000


def test_forage_has_dots_and_the_path_of_its_best(ax):
    result = rt.minimize(lambda x: abs(x - 1).sum(), BOX, max_evals=200, keep="all", rng=1)
    drawn = lines(views.trails(result, ax))
    assert np.array_equal(drawn.pop("best so far")[-1], result.x)
    assert sum(map(len, drawn.values())) == result.nfev + 1


def test_named_log_integer_and_choice_variables(ax, awkward, markup):
    result = awkward[0]
    drawn = lines(views.trails(result, ax, variables=(markup["resistor"], markup["kind"])))
    ax.figure.draw_without_rendering()
    assert ax.get_xscale() == "log"
    assert [label.get_text().replace("\\$", "$")[:8] for label in ax.get_yticklabels()] == [
        "plain",
        "</td>$a^",
    ]
    assert drawn["best"].tolist() == [[result.x[markup["resistor"]], 1]]
    assert len(drawn["failed"]) == result.failures > 0
    assert (drawn["failed"][:, 0] > 5e4).all()


def test_every_point_stands_against_its_variable_by_kind(ax, awkward, markup):
    result = awkward[0]
    drawn, history = lines(views.variable(result, markup["resistor"], ax)), result.history
    for kind, own in [("feasible", history.maxcv == 0), ("infeasible", history.maxcv > 0)]:
        assert np.array_equal(drawn[kind].T, [history.x[markup["resistor"]][own], history.fun[own]])
    assert len(drawn["failed"]) == result.failures


def test_one_variable_is_drawn_against_the_value(ax):
    result = rt.minimize(bowl, [(2, 2), (-3, 3)], method="bfo", max_evals=200, keep="all", rng=1)
    drawn = lines(views.trails(result, ax, fun=bowl))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x[1]", "Value")
    for points in drawn.values():
        np.testing.assert_allclose(points[:, 1], 1 + (points[:, 0] - 1) ** 2)


@pytest.mark.parametrize("plot", [views.trails, views.colony, views.step_size, views.variable])
def test_odd_runs_can_be_drawn(ax, plot):
    settings = {"keep": "all", "rng": 1, "method": "bfo", "max_evals": 120}
    arrays = {"a": rt.Choice([np.zeros(2), np.ones(2)]), "shape": rt.Integer(1, 10**6, log=True)}
    for result in [
        rt.minimize(lambda x: np.nan, BOX, **settings),
        rt.minimize(bowl, [(1, 1)], **settings),
        rt.minimize(bowl, [(-5, 5)] * 300, **settings),
        rt.maximize(lambda x: x[0], [(-1e300, 1e300), (None, 0)], x0=[0, 0], **settings),
        rt.minimize(lambda p: p["a"].sum() + p["shape"], arrays, **settings),
        rt.minimize(sum, [rt.Real(1e-200, 1e200, log=True)] * 2, **settings),
        rt.Optimizer(BOX, keep="all").result,
    ]:
        ax.clear()
        assert plot(result, ax=ax) is ax
        assert ax.has_data() or ax.texts
        assert np.isfinite([ax.get_xlim(), ax.get_ylim(), ax.get_xticks()[:2]]).all()


def test_contours_are_darkest_at_the_optimum_and_skip_failures(ax):
    def hill(p):
        if p["a"] < -4:
            raise ValueError
        return rt.Outcome(-((p["a"] - 1) ** 2) - p["b"] ** 2, [p["b"] - 3])

    views.contours(hill, {"a": (-5, 5), "fixed": (0, 0), "b": (-5, 5)}, ax, resolution=41, maximize=True)
    filled, _, hatched = ax.collections
    assert np.abs(filled.get_paths()[0].vertices - [1, 0]).max() < 1
    assert np.argmin(filled.get_facecolor().sum(axis=1)) == 0
    assert min(path.vertices[:, 0].min() for path in filled.get_paths()) >= -4
    assert hatched.get_paths()[0].vertices[:, 1].min() == pytest.approx(3)
    with pytest.raises(KeyError):
        views.contours(lambda p: p["c"], {"a": (0, 1), "b": (0, 1)}, ax, resolution=3)


def test_the_colony_at_a_moment_and_in_motion(ax, foraging, tmp_path):
    early = foraging.history[:100]
    expected = [early.x[early.bacterium == each][-1] for each in range(6)]
    drawn = lines(views.colony(foraging, ax, at=100))
    assert np.array_equal(drawn["bacterium"], expected)
    assert np.array_equal(drawn["best so far"], [early.x[early.fun.argmin()]])
    ax.clear()
    views.animate(foraging, ax, frames=3).save(tmp_path / "colony.gif", writer="pillow", dpi=40)
    with Image.open(tmp_path / "colony.gif") as film:
        assert film.n_frames == 3
    assert np.array_equal(lines(ax)["best so far"], [foraging.x])


@pytest.mark.parametrize(
    ("bounds", "label", "first"),
    [
        ([(0, 200)] * 2, "Step", 2.0),
        ([(0, 200), rt.Real(1, 1e4, log=True)], "Step (share of the range)", 0.01),
    ],
)
def test_step_size_follows_the_phases(ax, bounds, label, first):
    method = rt.methods.CBFOS(size=10, chemotactic_steps=20, phases=3)
    result = rt.minimize(lambda x: bowl(x / 50), bounds, method=method, keep="all", rng=1)
    steps = views.step_size(result, ax).get_lines()[0].get_ydata()
    assert ax.get_ylabel() == label
    assert steps[[0, len(steps) // 2, -1]] == pytest.approx(first * np.array([1, 0.1, 0.01]))


def test_the_field_peaks_where_the_method_finds_its_peak():
    rng = np.random.default_rng(0)
    for dim in (1, 2, 3):
        trail = rng.normal(size=(200, dim)), rng.normal(size=200), 0.25, 0.5, 0.05
        nodes, amounts = field(*trail)
        assert np.array_equal(nodes[amounts.argmax()], Marker(*trail).peak())


def test_the_drawn_peak_is_where_the_local_search_began(ax, tmp_path):
    def ridge(x):
        return np.nan if x[1] > 900 else -((x[0] / 10 - 1) ** 2) - np.log10(x[1] / 30) ** 2

    method = rt.methods.BCGlobal(global_steps=600, local_steps=5, spacing=0.4)
    rt.maximize(ridge, [(-30, 70), rt.Real(1, 1e3, log=True)], method=method, journal=tmp_path / "j", rng=2)
    result = rt.load(tmp_path / "j", keep="all")
    restart = result.history.x[result.history.move == Move.PLACE][-1]
    assert lines(views.marker_field(result, ax))["peak"][0] == pytest.approx(restart)


def test_mistakes_are_named(ax, foraging):
    brief = rt.minimize(bowl, BOX, max_evals=100, rng=1)
    solid = rt.minimize(bowl, [(-5, 5)] * 3, method="bc-global", max_evals=9, keep="all", rng=1)
    for call, words in [
        (lambda: views.trails(brief, ax), 'keep="all"'),
        (lambda: views.trails(foraging, ax, variables=(0, 0)), "two different"),
        (lambda: views.trails(foraging, ax, fun=3), "objective function"),
        (lambda: views.variable(foraging, "x1", ax), r"x\[1\]"),
        (lambda: views.variable(foraging, 2, ax), "from 0 to 1"),
        (lambda: views.colony(foraging, ax, at=10**6), "made only"),
        (lambda: views.marker_field(foraging, ax), "used bfo"),
        (lambda: views.marker_field(solid, ax), "has 3"),
        (lambda: views.contours(bowl, [(0, 1)] * 3, ax), "two variables"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()
