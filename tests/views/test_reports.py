import html
import json
import re
import shlex
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from typer.testing import CliRunner

import runtumble as rt
from runtumble.analysis.terms import Terms
from runtumble.cli.app import build
from runtumble.journal.record import open_record
from runtumble.views.pages import arrays, progress, run
from runtumble.views.pages.budget_advice import advise
from runtumble.views.pages.rendering import Picture
from runtumble.views.pages.repeat import recipe
from runtumble.views.trace import Trace

PROBLEM = """
[variables]
x = [0, 5]
y = [-5, 5]
[objective]
maximize = "-(x + 1)**2 - (y - 3)**2"
constraints = ["x + y <= 1", "-4 < y < 4"]
"""


@pytest.fixture
def words_only(monkeypatch):
    """Drawing takes nearly all of a report's time."""
    for module in (run, progress):
        monkeypatch.setattr(module, "picture", lambda caption, draw: Picture(caption, "data:,"))


def text(page, section):
    found = re.search(rf'<section[^>]* id="{section}">(.*?)</section>', page, re.DOTALL)
    return found and " ".join(html.unescape(re.sub("<[^>]*>", " ", found[1])).split())


def command(*words):
    return CliRunner().invoke(build(), list(map(str, words)))


def test_a_report_tells_the_whole_run(awkward, awkward_page, markup):
    result = awkward[0]
    assert f"{result.fun:.8g}" in text(awkward_page, "value")
    assert f"Budget spent {result.message}" in text(awkward_page, "stop")
    assert "n 3 at its upper bound" in text(awkward_page, "design")
    assert text(awkward_page, "design").count("at its") == 1
    assert re.search(
        r"inequality 1 \S+ ≤ 0 \S+ at its limit .* inequality 2 -6667.\d+ ≤ 0 6670 met \S+ 100 %",
        text(awkward_page, "constraints"),
    )
    assert f"{(result.history.maxcv > 0).sum()} evaluations missed" in text(awkward_page, "constraints")
    first = result.history.nfev[np.isnan(result.history.fun)][0]
    assert f"{result.failures} times, first at evaluation {first} ValueError" in text(
        awkward_page, "failures"
    )


def test_a_live_journal_from_empty_to_finished(tmp_path, words_only):
    with rt.Optimizer([(0, 1)], max_evals=3, journal=tmp_path / "j", rng=1) as optimizer:
        page = rt.views.report(tmp_path / "j")
        assert "Running" in text(page, "stop")
        assert "None" in text(page, "value")
        optimizer.tell(optimizer.ask()[0], 42.5)
        assert "42.5 Found at evaluation 1 of 1" in text(rt.views.report(tmp_path / "j"), "value")
    page = rt.views.report(tmp_path / "j")
    assert "Running" not in text(page, "stop")
    assert "rt.Optimizer(" in text(page, "repeat")


def test_hundreds_of_variables_are_all_listed_and_those_at_a_bound_drawn(tmp_path, words_only):
    start = np.append(np.full(299, 0.5), 1)
    rt.minimize(lambda x: abs(x - start).sum(), [(0, 1)] * 300, x0=start, max_evals=9, journal=tmp_path / "j")
    page = rt.views.report(tmp_path / "j")
    assert len(set(re.findall(r"x\[\d+\]", text(page, "design")))) == 300
    assert re.findall(r"x\[(\d+)\]", text(page, "variables")) == [*map(str, range(11)), "299"]


def test_runs_that_found_nothing_say_so(tmp_path, words_only):
    def crash(x):
        raise RuntimeError(f"at {x[0]}\n{'log ' * 10**4}\nthe cause \udcff")

    rt.minimize(crash, [(0, 1)], on_error="skip", max_evals=30, method="bfo", journal=tmp_path / "a", rng=1)
    page = rt.views.report(tmp_path / "a")
    assert "No valid point" in text(page, "stop")
    assert "characters left out" in text(page, "failures")
    assert text(page, "failures").count("the cause") == 20
    assert "10 failures had other errors" in text(page, "failures")
    assert len(page.encode()) < 200_000
    rt.minimize(
        lambda x: rt.Outcome(x[0], equalities=[2 + x[0]]),
        [(0, 1)],
        max_evals=60,
        journal=tmp_path / "b",
        rng=1,
    )
    page = rt.views.report(tmp_path / "b")
    assert "Least violating design" in text(page, "design")
    assert "equality 1 2 = 0 -2 missed" in text(page, "constraints")


def test_a_noisy_run_shows_its_measured_value(tmp_path, ax, words_only):
    noise = np.random.default_rng(0)
    result = rt.minimize(
        lambda x: x[0] ** 2 + noise.normal(), x0=[3], noisy=True, max_evals=200, journal=tmp_path / "j", rng=1
    )
    assert f"standard error of {result.stderr:.2g}" in text(rt.views.report(tmp_path / "j"), "value")
    progress.draw_progress(Trace(result), ax)
    assert ax.containers[0][0].get_xydata().tolist() == [[200, result.fun]]


@pytest.mark.parametrize(
    ("fun", "settings", "verdict"),
    [
        (lambda x: x @ x, {"method": "bfo", "max_evals": 600}, "Probably"),
        (lambda x: 1e9 + x @ x, {"method": "bfo", "max_evals": 600}, "Probably"),
        (lambda x: 3 + x @ x, {"max_evals": 600}, "Probably not"),
        (lambda x: (x**4).sum(), {"max_evals": 600}, "Probably not"),
        (lambda x: 1.0, {"max_evals": 20}, "Hard to say"),
        (lambda x: x @ x, {"target": 1}, "No"),
        (lambda x: x @ x, {"integrality": True, "bounds": [(0, 1)] * 2}, "No"),
        (lambda x: np.nan, {"max_evals": 20}, "Not as it is"),
        (lambda x: rt.Outcome(0, [x @ x]), {"method": "bfo", "max_evals": 600}, "Probably"),
        (lambda x: rt.Outcome(0, [1 + x @ x]), {"max_evals": 300}, "Probably not"),
    ],
)
def test_whether_more_budget_is_worthwhile(fun, settings, verdict):
    assert (
        advise(Trace(rt.minimize(fun, **{"bounds": [(-4, 5)] * 3, "rng": 1, **settings}))).verdict == verdict
    )


def test_the_python_call_repeats_the_run(tmp_path):
    def model(p):
        return 1 / (p["kind"] != "it's") - abs(p["r"] - 30) - p["n"] - p["t"] ** 2

    bounds = {
        "r": rt.Real(1, 1e3, log=True),
        "n": rt.Integer(1, 9),
        "kind": rt.Choice(["a", "it's"]),
        "t": (None, 2),
    }
    start, method = {"r": 5, "n": 2, "kind": "a", "t": 1}, rt.methods.BFO(size=7, step=0.9)
    first = rt.maximize(
        model, bounds, x0=start, method=method, max_evals=80, on_error="skip", journal=tmp_path / "j"
    )
    with open_record(tmp_path / "j") as record:
        code = recipe(record, record.result()).code
    exec(code, names := {"model": model})
    assert (names["result"].x, names["result"].nfev) == (first.x, first.nfev)


def test_the_command_reports_and_its_recipe_repeats_the_run(tmp_path, monkeypatch, words_only):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my plate.toml").write_text(PROBLEM)
    typed = ["run", "my plate.toml", "--max-evals", "150", "--journal=plate.journal", "--seed", "4", "--json"]
    monkeypatch.setattr(sys, "argv", ["runtumble", *typed])
    first = json.loads(command(*typed).stdout)
    assert command("report", "plate.journal").exit_code == 0
    page = (tmp_path / "plate.html").read_text(encoding="utf-8")
    assert re.search(
        r"x \+ y <= 1 1 ≤ 1 \S+ at its limit.*-4 < y 1 > -4 5 \(125 %\) met.* y < 4 1 < 4 3 \(75 %\) met",
        text(page, "constraints"),
    )
    assert "at its lower bound" in text(page, "design")
    folder, line = html.unescape(
        re.search(r'id="repeat">.*?<pre>(.*?)</pre>', page, re.DOTALL)[1]
    ).splitlines()
    assert shlex.split(folder) == ["cd", str(tmp_path)]
    again = json.loads(command(*shlex.split(line)[1:]).stdout)
    assert again["history"] == first["history"]
    assert not again.get("replayed")


def test_the_command_refuses_what_would_lose_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rt.minimize(lambda x: x[0], [(0, 1)], max_evals=3, journal="run.html")
    (tmp_path / "empty.journal").touch()
    (tmp_path / "notes.txt").write_text("mine " * 200)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for words, reason in [
        (["run.html"], "it is the input"),
        (["run.html", "--out", "notes.txt"], "notes.html"),
        (["run.html", "--out", "."], "is a folder"),
        (["run.html", "--out", "nowhere/page.html"], "no folder nowhere"),
        (["missing.journal"], "no journal at"),
        (["empty.journal"], "is empty"),
        (["notes.txt"], "not a runtumble journal"),
        (["plate.toml"], "plate.journal"),
    ]:
        outcome = command("report", *words)
        assert outcome.exit_code == 2
        assert reason in outcome.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_callbacks_partial_result_is_left_to_print_as_text():
    seen = []
    rt.minimize(
        lambda x: x[0],
        [(0, 1)],
        max_evals=1,
        callback=lambda intermediate_result: seen.append(intermediate_result),
    )
    assert seen[0]._repr_html_() is None


def test_scipys_constraints_show_their_own_limits(tmp_path, words_only):
    limits = [NonlinearConstraint(lambda x: 10 * x[0], 2, 120), LinearConstraint([0, 1], 0.5, 0.5)]
    rt.minimize(sum, [(0, 1)] * 2, constraints=limits, max_evals=60, journal=tmp_path / "j", rng=1)
    assert re.search(
        r"inequality 1 2 ≥ 2 .*at its limit .* inequality 2 2 ≤ 120 118 \(98.3 %\) met .* 0.5 = 0.5",
        text(rt.views.report(tmp_path / "j"), "constraints"),
    )


def test_arrays_are_drawn_against_their_sweep(tmp_path, monkeypatch, ax):
    hertz = np.geomspace(1, 1e5, 5000)
    result = rt.minimize(
        lambda x: rt.Outcome(x[0], extras={"hertz": hertz, "gain": x[0] * (hertz == hertz[77])}),
        [(1, 2)],
        x0=[2],
        max_evals=20,
    )
    monkeypatch.setattr(arrays, "picture", lambda caption, draw: (draw(ax), caption)[1])
    assert arrays.array_pictures(Trace(result), Terms(result, {"units": {"hertz": "Hz"}}, "")) == ["gain"]
    assert (ax.get_xlabel(), ax.get_xscale()) == ("hertz (Hz)", "log")
    assert {line.get_label(): line.get_ydata().max() for line in ax.lines} == {"start": 2, "best": result.fun}
