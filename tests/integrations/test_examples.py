import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_compiled_objective():
    assert runpy.run_path(EXAMPLES / "compiled_objective.py")["result"].fun < 1e-3


def test_coco_with_its_observer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(EXAMPLES / "coco_observer.py")["solved"] >= 10
    assert len(list(tmp_path.glob("exdata/forage/*.info"))) == 24


def test_fitting_a_differential_equation():
    rates = runpy.run_path(EXAMPLES / "fit_ode.py")["result"].x
    assert rates == pytest.approx({"infection": 0.8, "recovery": 0.2, "first_cases": 5}, rel=0.05)


@pytest.mark.filterwarnings("ignore")
def test_tuning_a_classifier():
    errors = runpy.run_path(EXAMPLES / "tune_classifier.py")["main"](evaluations=12)
    assert errors["runtumble"] < 0.1
    assert errors["Optuna TPE"] < 0.1
