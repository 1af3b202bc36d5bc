"""`runtumble explain` on problems whose importances and multipliers are known."""

import json
import math
import zlib

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from typer.testing import CliRunner

import runtumble as rt
from runtumble.analysis import sample
from runtumble.cli.app import build
from runtumble.numerics.gaussian_process import GaussianProcess


@pytest.fixture
def explained(tmp_path):
    def run(fun, bounds, optimise=rt.minimize, **options):
        journal = tmp_path / "run.journal"
        optimise(fun, bounds, **{"max_evals": 200, "rng": 1, "journal": journal, **options})
        as_json, text = (
            CliRunner().invoke(build(), ["explain", str(journal), *more], catch_exceptions=False)
            for more in (["--json"], [])
        )
        assert as_json.exit_code == text.exit_code == 0
        found = json.loads(as_json.stdout, parse_constant=pytest.fail)
        gains = {each["name"]: each["gain"] for each in found["relaxations"]}
        return found | {"gains": gains, "text": " ".join(text.stdout.split())}

    return run


def scrambled(x):
    return zlib.crc32(x.tobytes()) / 2**32


def test_shares_are_those_of_the_variance(explained):
    weights = np.array([3, 2, 1, 0])
    found = explained(lambda x: weights @ (x - 0.3) ** 2, [(-1, 1)] * 4)
    shares = [found["importance"][f"x[{k}]"] for k in range(4)]
    assert shares == pytest.approx(weights**2 / 14, abs=0.02)
    assert sum(shares) == pytest.approx(1)
    assert found["r2"] > 0.95
    assert "No bound or limit" in found["text"]


def test_every_kind_of_variable_with_failures_and_maximising(explained):
    def profit(v):
        if v["idle"] > 0.8:
            raise RuntimeError
        return {"a": 0, "b": 3, "c": 0}[v["kind"]] + math.log10(v["r"]) + 0.5 * v["n"]

    bounds = {
        "kind": rt.Choice(["a", "b", "c"]),
        "r": rt.Real(1, 1e3, log=True),
        "n": rt.Integer(1, 5),
        "idle": (0, 1),
        "fixed": (2, 2),
    }
    found = explained(profit, bounds, rt.maximize, on_error="skip")
    variances = {"kind": 2, "r": 0.75, "n": 0.5, "idle": 0}
    assert found["importance"] == pytest.approx({k: v / 3.25 for k, v in variances.items()}, abs=0.03)
    assert found["gains"]["r"] == pytest.approx(1 / (1e3 * math.log(10)), rel=0.02)
    assert found["gains"]["n"] == pytest.approx(0.5, rel=0.02)
    assert "n, upper bound 5 gains 0.5 per unit that it is raised" in found["text"]


def test_the_multipliers_of_hock_and_schittkowskis_problem_71(explained):
    def problem(x):
        return rt.Outcome(
            x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod(), x[1] - 9], equalities=[x @ x - 40]
        )

    found = explained(problem, [(1, 5)] * 4, x0=[1, 5, 5, 1], max_evals=300)
    assert found["gains"] == pytest.approx(
        {"inequality 1": 0.5523, "equality 1": 0.1615, "x[0]": 1.088}, 0.01
    )
    assert [each["direction"] for each in found["relaxations"]] == ["relaxed", "raised", "lowered"]


def test_outputs_printed_to_five_digits(explained):
    def problem(x):
        return rt.Outcome(float(f"{x.sum():.5g}"), [float(f"{x @ x:.5g}") - 1])

    assert explained(problem, [(-2, 2)] * 2)["gains"] == pytest.approx({"inequality 1": 0.5**0.5}, rel=0.03)


def test_noise(explained):
    noise = np.random.default_rng(0)
    found = explained(
        lambda x: (x[0] - 2) ** 2 + 5 * x[1] ** 2 + 0.01 * noise.normal(), [(-1, 1)] * 2, noisy=True
    )
    assert found["gains"] == pytest.approx({"x[0]": 2}, rel=0.15)


def test_a_limit_that_another_stands_in_for_gains_nothing(explained):
    found = explained(lambda x: rt.Outcome(x[1] ** 2 - x[0], [x[0] - 1, 2 * x[0] - 2]), [(-2, 2)] * 2)
    assert found["gains"] == {"inequality 1": 0, "inequality 2": 0}


def test_with_whole_numbers_a_stored_point_shows_the_gain(explained):
    found = explained(lambda x: rt.Outcome(-3 * x[0], [x[0] - 4.5]), [rt.Integer(0, 5)])
    assert found["better_points"] == [{"name": "inequality 1", "unit": "", "by": 0.5, "gain": 3}]


def test_near_duplicates_do_not_flatter_a_model_of_noise(explained):
    """Each point has twins with the same value, which would predict it if they were left in."""
    places = np.random.default_rng(0).random((40, 3))
    twins = [(x + 1e-4 * step, scrambled(x)) for x in places for step in np.eye(4, 3)]

    found = explained(scrambled, [(0, 1.001)] * 3, prior=twins, max_evals=1)
    assert found["importance"] is None
    assert found["r2"] < 0.3
    assert "No ranking is given, because the model predicts too poorly" in found["text"]


@pytest.mark.parametrize(
    ("fun", "evaluations", "reason"),
    [
        (lambda x: rt.Outcome(scrambled(x), [scrambled(-x) - 0.5]), 200, "too poorly"),
        (lambda x: 1.0, 30, "same value"),
        (lambda x: math.nan, 5, "no evaluation has given a value"),
        (sum, 2, "too few"),
    ],
)
def test_it_declines(explained, fun, evaluations, reason):
    found = explained(fun, [(0, 1)] * 2, max_evals=evaluations)
    assert found["importance"] is None
    assert reason in found["declined"]
    assert not any(found["gains"].values())


def test_a_long_journal_is_read_in_blocks(explained, monkeypatch):
    monkeypatch.setattr(sample, "_NUMBERS_AT_ONCE", 0)
    found = explained(lambda x: 2 * x[0] + x[1] ** 2, [(0, 1), (None, 1)], x0=[0.5, 0.5], max_evals=2500)
    assert found["evaluations"] == 2500
    assert found["gains"] == pytest.approx({"x[0]": 2}, rel=0.01)


def test_the_gradient_of_the_marginal_likelihood():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.random((25, 2)), rng.integers(3, size=25)])
    model = GaussianProcess(x, rng.random(25), [0, 0, 3], trend=True, noise_factors=1 + rng.random(25))
    theta = model.theta
    expected = approx_fprime(theta, lambda at: model._loss(at)[0], 1e-6)
    assert model._loss(theta)[1] == pytest.approx(expected, rel=1e-3, abs=1e-3)
