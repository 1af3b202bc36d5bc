import csv
import io
import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import runtumble as rt

PROBLEM = """
[variables]
temperature = { min = 190, max = 250, step = 5, unit = "C" }
speed = [20, 120]
flow = { min = 0.01, max = 1, log = true }
pattern = { choices = ["grid", "gyroïd", "1-2"] }
angle = { min = 0, max = 90, when = { pattern = ["grid"] } }
[manual]
outputs = ["strength", "warp"]
[objective]
maximize = "strength"
constraints = ["warp <= 0.5"]
[run]
seed = 1
max_evals = 24
"""
HEADINGS = ["trial", "temperature", "speed", "flow", "pattern", "angle", "strength", "warp"]


def measure(row):
    heat, speed = float(row["temperature"]), float(row["speed"])
    strength = 50 - (heat - 230) ** 2 / 90 - (speed - 50) ** 2 / 300 + 3 * (row["pattern"] == "grid")
    return row | {"strength": f"{strength:.3g}", "warp": f"{(heat - 180) / 90 + speed / 900:.3g}"}


def save(rows, delimiter=",", encoding="utf-8", headings=HEADINGS):
    text = io.StringIO()
    writer = csv.DictWriter(text, headings, delimiter=delimiter, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    content = text.getvalue().replace(".", ",") if delimiter == ";" else text.getvalue()
    Path("next.csv").write_bytes(content.encode(encoding))


def history():
    return rt.load("p.journal", keep="all").to_dataframe()


@pytest.fixture
def ask(command):
    Path("p.toml").write_text(PROBLEM, encoding="utf-8")

    def run(count=4):
        command("ask", "p.toml", "-n", count, "--out", "next.csv")
        return list(csv.DictReader(io.StringIO(Path("next.csv").read_text(encoding="utf-8-sig"))))

    return run


@pytest.fixture
def tell(command):
    return lambda status=0: command("tell", "p.toml", "next.csv", status=status).output


def test_a_whole_study(ask, tell, command):
    while rows := ask(8):
        assert list(rows[0]) == HEADINGS
        assert all(
            len(row["speed"]) <= 5 and bool(row["angle"]) == (row["pattern"] == "grid") for row in rows
        )
        save(map(measure, rows))
        assert "Stored 8 results" in tell()
    result = command("show", "p.journal", "--json").json
    assert (result["nfev"], result["success"]) == (24, True)
    assert result["fun"] > 46
    assert_apart(history())


def test_proposals_stay_apart_as_a_study_closes_in(ask, tell):
    Path("p.toml").write_text(
        "[variables]\na = [0, 10]\nb = [0, 10]\n[manual]\noutputs = ['y']\n"
        "[objective]\nminimize = 'y'\n[run]\nseed = 1"
    )
    for _ in range(6):
        rows = [row | {"y": (float(row["a"]) - 3.3) ** 2 + (float(row["b"]) - 6) ** 2} for row in ask()]
        save(rows, headings=list(rows[0]))
        tell()
    gaps = pdist(history()[["a", "b"]], "chebyshev") / 10
    assert 0.02 - 1e-9 <= gaps.min() < 0.025
    assert history()["fun"].min() < 0.05


def test_a_trip_through_a_spreadsheet(ask, tell):
    first, second, third, fourth, fifth = rows = ask(5)
    assert ask(5) == rows
    used = measure(second | {"temperature": "213", "speed": "61.25"})
    own = measure(first | {"trial": "", "temperature": "200", "speed": "33"})
    rounded = measure(first) | {"speed": f"{float(first['speed']):.0f}"}
    back = [own, fifth, fourth | {"strength": "41"}, third | {"strength": "FAILED"}, used, rounded]
    save(back, ";", "cp1252", [*reversed(HEADINGS), "notes"])
    assert "Line 4 waits for warp" in tell()
    assert "Stored 0 results" in tell()
    told = history()
    assert list(told["speed"]) == [float(rounded["speed"]), 61.25, float(third["speed"]), 33]
    assert (told["temperature"][1], list(told["fun"].isna())) == (213, [False, False, True, False])
    Path("next.csv").unlink()
    again = ask(3)
    assert (len(again), again[:2]) == (3, [fourth, fifth])


def test_rows_are_known_without_their_numbers(ask, tell):
    rows = ask()
    rows[0]["speed"] = str(float(rows[0]["speed"]) + 1.5)
    save(map(measure, reversed(rows)), headings=HEADINGS[1:])
    assert "0 trials out" in tell()
    assert "Stored 0 results" in tell()


def test_a_copied_row_is_a_repeat_and_a_changed_one_is_refused(ask, tell):
    row = measure(ask(1)[0])
    save([row, row, row | {"strength": "12"}])
    assert "Stored 3 results" in tell()
    assert "Stored 0 results" in tell()
    save([row | {"strength": "13"}])
    assert f"trial 1 was told before, with strength = {row['strength']}" in tell(2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"warp": "0.3 mm"}, "'0.3 mm' is not a number"),
        ({"pattern": "grod"}, "not among its choices"),
        ({"speed": "600"}, "far outside its range"),
        ({"speed": ""}, "speed has no value"),
    ],
)
def test_a_bad_row_changes_nothing(ask, tell, command, change, words):
    rows = list(map(measure, ask(2)))
    before = Path("p.journal").read_bytes()
    save([rows[0], rows[1] | change])
    message = tell(2)
    assert "next.csv, line 3" in message
    assert words in message
    assert "not been told" in command("ask", "p.toml", "--out", "next.csv", status=2).output
    assert Path("p.journal").read_bytes() == before


def test_a_setting_just_outside_its_range_cannot_be_the_result(ask, tell):
    first, second = ask(2)
    save([first | {"strength": 99, "warp": 0, "speed": 123}, second | {"strength": 1, "warp": 0}])
    assert "Line 2 is outside the ranges" in tell()
    assert "Stored 0 results" in tell()
    assert (rt.load("p.journal").fun, len(ask())) == (1, 4)


def test_a_changed_limit_carries_the_results_over(ask, tell, command):
    save([each | {"strength": 7, "warp": 0.6} for each in ask(2)])
    tell()
    Path("p.toml").write_text(PROBLEM.replace("<= 0.5", "<= 0.7"), encoding="utf-8")
    assert "--from p.journal" in command("ask", "p.toml", status=2).output
    command("ask", "p.toml", "--from", "p.journal", "--out", "next.csv")
    assert (rt.load("p.journal").fun, rt.load("p.journal").maxcv) == (7, 0)


def test_a_mixture_that_comes_back_rounded(ask, tell):
    Path("p.toml").write_text(
        "[variables]\na = [0, 1]\nb = [0, 1]\nc = [0, 1]\n[manual]\noutputs = ['taste']\n"
        "[objective]\nmaximize = 'taste'\nrequire = ['a + b + c == 1']"
    )
    rows = ask()
    assert all(len(row[name]) <= 5 for row in rows for name in "abc")
    rounded = [row | {name: f"{float(row[name]):.1f}" for name in "abc"} | {"taste": 3} for row in rows]
    save(rounded, headings=list(rows[0]))
    tell()
    assert np.allclose(history()[list("abc")].sum(axis=1), [1] * 4)
    assert "Stored 0 results" in tell()


def test_run_points_to_ask(ask, command):
    assert "runtumble ask" in command("run", "p.toml", status=2).output
    with pytest.raises(ValueError, match="by hand"):
        rt.load_problem("p.toml").run()


def assert_apart(frame):
    shares = np.column_stack(
        [frame["speed"] / 100, np.log(frame["flow"]) / np.log(100), frame["angle"].fillna(0) / 90]
    )
    levels = list(zip(frame["temperature"], frame["pattern"], strict=True))
    for one, other in itertools.combinations(range(len(frame)), 2):
        assert levels[one] != levels[other] or np.abs(shares[one] - shares[other]).max() >= 0.02 - 1e-9
