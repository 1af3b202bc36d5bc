"""`--from` and `--set`, and what a refused journal says."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import runtumble as rt
from runtumble.cli import running
from runtumble.journal.record import open_record
from runtumble.problem.expressions.spelling import same_formulas

pytestmark = pytest.mark.skipif(not shutil.which("awk"), reason="the simulator is a shell script")

PROBLEM = """
[variables]
area = { min = 1, max = 9, start = 7.9, unit = "mm2" }
metal = { choices = ["steel", "brass"] }
load = 12
limit = 4
[derived]
force = "2 * load"
cost = { formula = "area * (1 if metal == 'steel' else 2)", unit = "EUR" }
usage = "stress / limit"
[simulator]
command = ["sh", "bar.sh", "{{force}}", "{{area}}", "{{metal}}"]
outputs.stress = 'stress = (\\S+)'
[objective]
minimize = "cost"
constraints = ["stress <= limit", "usage < 100"]
[run]
max_evals = 12
seed = 1
"""


@pytest.fixture
def day(command, tmp_path, monkeypatch):
    """Run the problem with some edits. `.calls` is how often the simulator ran."""
    log = tmp_path / "calls"
    Path("bar.sh").write_text(
        f'echo $2 >> \'{log}\'\nawk "BEGIN {{ printf \\"stress = %.17g\\", $1 / $2 }}"\n'
    )

    def run(*arguments, edits=(), status=0):
        text = PROBLEM
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        Path("bar.toml").write_text(text)
        log.write_text("")
        monkeypatch.setattr(sys, "argv", ["runtumble", "run", "bar.toml", *map(str, arguments)])
        result = command(*sys.argv[1:], status=status)
        result.calls = len(log.read_text().split())
        return result

    return run


def priors(path="bar.journal"):
    with open_record(path) as record:
        return [(record.plan.space.present(each.row), each.evaluation) for each in record.priors()]


def test_the_own_journal_is_kept_and_scored_again(day):
    day()
    before = Path("bar.journal").read_bytes()
    second = day("--set", "limit=5.5", "--from", "bar.journal", "--max-evals", 3, "--json")
    assert "Using 12 of 12 rows of bar.journal" in second.stderr
    assert Path("bar.1.journal").read_bytes() == before
    assert Path("bar.1.runs/best").is_dir()
    assert second.calls == second.json["nfev"] == 3
    assert len(priors()) == 12
    for x, seen in priors():
        assert seen.inequalities[0] == pytest.approx(24 / x["area"] - 5.5)
        assert seen.extras["usage"] == pytest.approx(24 / x["area"] / 5.5)

    again = day("--set", "limit=5.5", "--from", "./bar.journal", "--max-evals", 4)
    assert again.calls == 1
    third = day("--set", "limit=6", "--from", "bar.journal", "--max-evals", 1)
    assert "Using 16 of 16 rows" in third.stderr
    assert sorted(each.name for each in Path().glob("*.journal")) == [
        "bar.1.journal",
        "bar.2.journal",
        "bar.journal",
    ]


def test_a_crash_after_the_renaming_loses_nothing(day, monkeypatch):
    day()
    with monkeypatch.context() as patch:
        patch.setattr(running, "solve", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            day("--set", "limit=5", "--from", "bar.journal")
    assert "Using 12 of 12 rows of bar.1.journal" in day("--set", "limit=5", "--from", "bar.journal").stderr
    assert len(priors()) == 12


def test_a_killed_runs_log_moves_with_its_journal(day):
    script = (
        "import os, runtumble as rt; rt.load_problem('bar.toml').run(journal='bar.journal', "
        "callback=lambda intermediate_result: intermediate_result.nfev >= 5 and os._exit(0))"
    )
    day("--check")
    subprocess.run([sys.executable, "-c", script], check=True)
    assert Path("bar.journal-wal").stat().st_size
    day("--set", "limit=5", "--from", "bar.journal", "--max-evals", 2)
    assert rt.load("bar.1.journal").nfev == len(priors()) >= 5


def test_a_live_journal_is_not_moved(day):
    with rt.Optimizer({"area": (1, 9)}, journal="bar.journal"):
        assert "in use" in day("--from", "bar.journal", status=2).stderr
    assert not Path("bar.1.journal").exists()


@pytest.mark.parametrize(
    ("arguments", "edits", "used", "reason"),
    [
        (["--set", "load=10"], [], 0, "load, on which the model depends, is not 10"),
        ([], [("2 * load", "2.5 * load")], 0, "force, on which the model depends, comes out differently"),
        ([], [('"sh",', '"sh", "-e",')], 0, "the model has changed since (command)"),
        ([], [("stress = (", "stress =.(")], 0, "no usable value is stored for stress"),
        ([], [("max = 9", "max = 8"), ('minimize = "cost"', 'maximize = "-stress - usage"')], 12, ""),
    ],
)
def test_only_what_still_holds_is_carried_over(day, arguments, edits, used, reason):
    day()
    said = day(*arguments, "--from", "bar.journal", "--max-evals", 9, edits=edits).stderr
    assert f"Using {used} of 12 rows" in said
    assert reason in said
    assert len(priors()) == used


@pytest.mark.parametrize("options", [[], ["--decimal-comma"]])
def test_an_exported_table_serves_as_its_journal_does(day, command, options):
    day()
    command("export", "bar.journal", "bar.csv", *options)
    for source in ("bar.csv", "bar.journal"):
        day("--set", "limit=7", "--from", source, "--journal", f"{source}.journal", "--max-evals", 1)
    assert priors("bar.csv.journal") == priors("bar.journal.journal") != []


def test_a_table_typed_by_hand(day):
    Path("tests.csv").write_text(
        "Bench tests\nMetal;Area [mm2];Load;Stress;Who\nsteel;6,0;12;3,9;A\nsteel;7;12;;B\nsteel;5;11;4,4;B\n"
        "wood;3;12;8;C\nbrass;20;12;1,2;C\nsteel;2;12;high;C\n"
    )
    run = day("--from", "tests.csv", "--max-evals", 1, "--json")
    assert "Using 2 of 6 rows" in run.stderr
    for reason in (
        "for stress, usage (line 4)",
        "load",
        "'wood'",
        "'high' is not a number (line 8)",
        "outside",
    ):
        assert reason in run.stderr
    assert [(x["area"], seen.value) for x, seen in priors()] == [(6, 6), (20, 40)]


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ("area,stress\n1,2\n", "no column metal"),
        ("area,metal,cost\n1,steel,2\n", "no column stress"),
        ("area [cm2],metal,stress\n1,steel,2\n", "area is in mm2"),
    ],
)
def test_a_table_that_does_not_fit_changes_nothing(day, table, reason):
    day()
    Path("tests.csv").write_text(table)
    run = day("--from", "bar.journal", "--from", "tests.csv", status=2)
    assert reason in run.stderr
    assert (run.calls, rt.load("bar.journal").nfev) == (0, 12)


@pytest.mark.parametrize(
    ("assignment", "reason"),
    [
        ("limt=3", "Did you mean 'limit'"),
        ("area=3", "is searched"),
        ("limit", "a name and a value"),
        ("limit=big", "big"),
    ],
)
def test_set_takes_only_a_number_for_a_fixed_variable(day, assignment, reason):
    assert reason in day("--set", assignment, status=2).stderr


def test_set_reads_suffixes_and_keeps_a_count_whole(day):
    assert day("--check", "--json", "--set", "load = 1.5k").json["command"][2] == "3000"


def test_respelling_resumes(day):
    day()
    edits = [
        ("stress <= limit", "(limit)≥stress"),
        ("< 100", "<1e2"),
        ("2 * load", "load×2"),
        ("limit = 4", "limit = 4.0"),
    ]
    assert day("--max-evals", 13, edits=edits).calls == 1


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("max = 9", "max = 9.5"), "area's max is 9 there and 9.5 here"),
        (("limit = 4", "limit = [3, 5]"), "limit is 4 there and { min = 3, max = 5 } here"),
        (('"brass"', '"tin"'), 'metal\'s choices is ["steel", "brass"] there and ["steel", "tin"] here'),
        (("< 100", "< 90"), "constraints has changed from 'usage < 100' to 'usage < 90'"),
        ((', "usage < 100"', ""), "constraints has lost 'usage < 100'"),
        (("minimize", "maximize"), "minimize there and maximize here"),
        (("stress / limit", "stress"), "derived usage has changed from 'stress / limit' to 'stress'"),
    ],
)
def test_a_refusal_names_the_change_and_a_command_that_works(day, edit, words):
    day("--max-evals", 6)
    said = day(edits=[edit], status=2).stderr
    assert words in said
    offered = shlex.split(said.splitlines()[-1])
    assert offered == ["runtumble", "run", "bar.toml", "--from", "bar.journal"]
    assert re.search(r"Using [1-6] of 6 rows", day(*offered[3:], edits=[edit]).stderr)


def test_a_loaded_problem_scores_its_prior_too(day):
    day()
    Path("bar.toml").write_text(PROBLEM.replace("limit = 4", "limit = 2.9"))
    rt.load_problem("bar.toml").run(prior="bar.journal", journal="new.journal", max_evals=1)
    assert [seen.inequalities[0] for _, seen in priors("new.journal")] == pytest.approx(
        [24 / x["area"] - 2.9 for x, _ in priors("new.journal")]
    )
    assert len(priors("new.journal")) == 12


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("stress<=120.0", "stress <= 120", True),
        ("1 < x < 2", "x > 1; 2 > x", True),
        ("a <= 1 and b <= 2", "a<=1; b<=+2", True),
        ("np.arcsin(x)^2 + ln(π) = 1", "log(pi) + pow(asin(x), 2) == 1", True),
        ("k == 'a;b'", 'k=="a;b"', True),
        ("+".join("x" * 1500) + "<1", " + ".join("x" * 1500) + " < 1", True),
        ("x < 1", "x <= 1", False),
        ("a - b < 1", "b - a < 1", False),
        ("x == 1", "1 == x", False),
        ("a < 1; b < 1", "b < 1; a < 1", False),
        ("k == 'a b'", "k == 'ab'", False),
    ],
    ids=lambda each: str(each)[:20],
)
def test_which_conditions_are_the_same(one, other, same):
    assert same_formulas(one, other, conditions=True) == same
