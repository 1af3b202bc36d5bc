import json
import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from runtumble.cli.app import build
from runtumble.lab import papers
from runtumble.lab.papers import dynamics, measures
from runtumble.lab.papers.catalogue import EXPERIMENTS, select
from runtumble.lab.papers.experiment import Claim, Experiment, Measured, Simulation, Trial
from runtumble.lab.papers.findings import Finding
from runtumble.lab.papers.published import RULE, amount, rate, t_test, words
from runtumble.lab.papers.runner import run_experiments


def command(*arguments):
    return CliRunner().invoke(build(), ["reproduce", "--workers", "1", *arguments])


def findings(name, labels, runs):
    """Some claims of an experiment, at another run count."""
    claims = [claim for claim in EXPERIMENTS[name].claims if claim.label in labels]
    assert len(claims) == len(labels)
    fewer = [
        replace(claim, sources=[replace(each, quick=runs) for each in claim.sources]) for claim in claims
    ]
    return run_experiments([Experiment(name, "", fewer)], quick=True)[0].findings


@pytest.mark.parametrize(
    ("published", "low", "high"),
    [
        (amount(100, 40), 50, 200),
        (amount(20_400, 36_500), 0, 56_900),
        (amount(-0.54), -1.08, -0.27),
        (amount(0, 0), 0, 0),
        (rate(100, 30), 88.43, 100),
        (rate(10, 30), 2.112, 26.53),
        (t_test(-32), -math.inf, -1.66055),
        (t_test(1.4), -1.66055, 1.66055),
        (t_test(3.2), 1.66055, math.inf),
    ],
)
def test_the_rule(published, low, high):
    assert (published.low, published.high) == pytest.approx((low, high), rel=1e-3)
    assert Finding("", published, Measured(math.nan), 1).verdict == "not reproduced"


def test_only_runs_that_stop_at_the_goal_are_counted_and_the_rest_are_declared():
    sample = {
        "nfev": np.array([10.0, 30, 99, 5]),
        "fun": np.array([0, 0, 0, 7.0]),
        "stopped": np.array([1, 1, 0, 1]),
    }
    measured = measures.evaluations(1e-3)(sample)
    assert (measured.value, measured.remark) == (20, "only the 2 that arrived")
    assert math.isnan(measures.evaluations(-1)(sample).value)


def test_a_shared_source_runs_once_and_verdicts_follow_the_measurement():
    seeds = []
    source = Simulation(lambda seed: seeds.append(seed) or {"x": seed}, runs=41, quick=0)
    claims = [
        Claim("", each, measures.mean("x"), [source]) for each in (amount(61), words("", high=60), None)
    ]
    experiments = [Experiment("a", "", claims), Experiment("b", "", claims[:1])]
    first, second = run_experiments(experiments, seed=1)
    assert seeds == list(range(41, 82))
    assert [each.verdict for each in first.findings] == ["reproduced", "not reproduced", "nothing published"]
    assert (second.findings[0].measured.value, second.findings[0].runs) == (pytest.approx(61), 41)
    assert run_experiments(experiments, quick=True)[1].findings[0].verdict == "not run"


def test_a_missing_library_skips_only_its_own_claims(monkeypatch):
    monkeypatch.setitem(sys.modules, "cma", None)
    ours, theirs = findings("muller-table2", ["sphere 5-D, CMA-ES", "sphere 5-D, ES"], 1)[::-1]
    assert (ours.verdict, theirs.verdict) == ("reproduced", "not run")
    assert "pip install" in theirs.measured.remark


@pytest.mark.parametrize("name", papers.names())
def test_every_trial_is_well_formed(name):
    experiment = EXPERIMENTS[name]
    assert len({claim.label for claim in experiment.claims}) == len(experiment.claims)
    for source in experiment.sources:
        assert source.quick <= source.runs
        if isinstance(source, Trial):
            assert replace(source, max_evals=3).run(0).nfev <= 3


@pytest.mark.parametrize(
    ("name", "labels", "runs"),
    [
        ("muller-steps", ["Fig 5, b = 1000", "Fig 6, from (2, -1)", "Fig 8, F4 below 0.9"], 15),
        ("muller-fig11", ["unrefined"], 30),
        ("muller-table1", ["F7 5-D, refined, eq 8", "F9 5-D, refined, eq 8", "F9 3-D, fixed, eq 8"], 10),
        ("muller-table2", ["sphere 5-D, BC", "Rosenbrock 5-D, BC, curvature"], 4),
        ("muller-table3", ["F10, BC"], 10),
        ("alvarez-basic", ["from (0, 0), ends at 1.7235", "from (-3, 3), accepted moves"], 50),
        ("alvarez-expanding", ["patience 200, from (0, 0), evaluations"], 10),
        ("alvarez-parallel", ["patience 2500, evaluations"], 5),
        ("das-adaptive", ["Sphere, eq 15, λ = 10"], 3),
        ("das-oscillation", ["eq 10, fixed step", "eq 10, step by eq 15", "bacterium, step by eq 15"], 20),
        ("chen-table3", ["Sphere, CBFO-S", "Rastrigin, BFO", "Rastrigin, CBFO-S from 0.05 R"], 6),
        ("munoz-table4", ["Peaks, BSFO", "DeJong F1, BSFO", "Ackley, BSFO"], 4),
    ],
)
def test_what_reproduces_stays_reproduced(name, labels, runs):
    assert [(each.label, each.verdict) for each in findings(name, labels, runs)] == [
        (label, "reproduced") for label in labels
    ]


def test_tuning_finds_a_gait_that_beats_eq_13_to_15():
    (tuned,) = findings("muller-tuning", ["steps to 1e-09, tuned"], 1)
    (by_formula,) = findings("muller-steps", ["F1 to 1e-09"], 20)
    assert tuned.measured.value < by_formula.measured.value


def test_eq_11_has_the_bacteriums_tumbles():
    walk, model = dynamics.paths(3)
    tumbles = (model[1:] - 0.9 * model[:-1]) / 0.1
    assert np.abs(tumbles) == pytest.approx(1)
    assert np.diff(walk)[:9] == pytest.approx(0.2 * (tumbles[:9] > 0))


def test_reproduction_draws_the_worse_to_the_better_in_both_forms_of_the_model():
    (report,) = papers.reproduce("das-reproduction", quick=True)
    by_velocity, by_acceleration, *costs = (each.measured.value for each in report.findings)
    assert 0.52 < by_velocity == pytest.approx(by_acceleration, abs=0.01)
    assert costs[1] < costs[0]
    assert costs[3] < costs[2]


def test_a_trial_can_be_run_again_with_every_point():
    trial = EXPERIMENTS["muller-fig13"].trial("plateau rule on")
    assert len(trial.run(4, keep="all").history) == trial.record(4)["nfev"]


def test_the_command_prints_published_beside_measured_and_the_rule():
    result = command("muller-fig13", "--quick")
    off, on = (line for line in result.stdout.splitlines() if line.startswith("plateau rule"))
    assert (result.exit_code, off.split()[3], on.split()[3]) == (0, "2,156", "365")
    assert (off.endswith("  reproduced"), on.endswith("not reproduced")) == (True, True)
    assert RULE in " ".join(result.stdout.split())


def test_json_is_the_same_on_two_processes_and_an_author_names_a_whole_paper():
    alone, spread = (json.loads(command("alvarez", "--quick", "--json", "--workers", n).stdout) for n in "12")
    assert alone == spread
    assert [each["name"] for each in alone["experiments"]] == [n for n in papers.names() if "alvarez" in n]
    assert alone["experiments"][0]["findings"][1]["published"]["value"] == 75


def test_a_name_may_be_spelt_as_in_the_paper_and_counts_once():
    chosen = select(["Müller_Fig13", "Muñoz", "munoz-table4"])
    assert [each.name for each in chosen] == ["muller-fig13", "munoz-table4", "munoz-table4-equal"]


def test_the_list_names_every_experiment():
    assert list(json.loads(command("--list", "--json").stdout)) == papers.names()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["muller-fig13", "chen-tabel3"], "Did you mean 'chen-table3'"),
        (["--seed", "-1"], "seed"),
        (["--workers", "0"], "workers"),
        (["--scheduler", "tcp://127.0.0.1:1"], "not both"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, cause):
    result = command(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
