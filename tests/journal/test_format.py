"""`version-1.sqlite` was written by release 0.1.0. It must open in every later one: never write it anew."""

import math
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import runtumble as rt
from runtumble.journal.record import open_record

SAMPLE = Path(__file__).with_name("version-1.sqlite")
BOUNDS = {
    "r": rt.Real(1e-3, 1e3, log=True),
    "n": rt.Integer(1, 4),
    "kind": rt.Choice(["é", (1, 2)]),
    "trim": (0, None),
}
SETTINGS = {"x0": {"r": 1, "n": 1, "kind": "é", "trim": 1}, "on_error": "skip", "noisy": True, "rng": 7}


def gain(x):
    if x["n"] == 4:
        raise OSError("no licence")
    extras = {"curve": np.array([x["r"], math.inf]), "pair": (x["n"], 2j)}
    return rt.Outcome(-(math.log10(x["r"]) ** 2) - x["trim"], [0.01 - x["r"]], extras, equalities=[0.0])


def continue_to(budget, path):
    return rt.maximize(
        gain, BOUNDS, method=rt.methods.BFO(size=6), max_evals=budget, journal=path, **SETTINGS
    )


@pytest.fixture
def sample(path):
    return shutil.copy(SAMPLE, path)


def test_version_1_is_read(sample):
    result = rt.load(sample, keep="all")
    assert (result.nfev, result.failures, result.method, result.seed, result.success) == (
        45,
        11,
        "bfo",
        7,
        True,
    )
    assert result.fun == pytest.approx(-0.925480014)
    assert result.fun == pytest.approx(gain(result.x).value)
    np.testing.assert_equal(result.extras, gain(result.x).extras)
    assert result.errors == {"OSError: no licence": 11}
    with open_record(sample) as record:
        assert [sitting.release for sitting in record.sittings] == ["0.1.0"] * 2
        assert (record.options["size"], record.chosen, record.shape) == (6, ["size"], (1, 1))


def test_version_1_is_continued(sample):
    before = rt.load(sample, keep="all").history
    with warnings.catch_warnings():
        # A later release's method may take another path, and must then keep the evaluations all the same.
        warnings.filterwarnings("ignore", "The method no longer proposes")
        result = continue_to(80, sample)
    assert (result.nfev, result.replayed, result.success) == (80, 45, True)
    np.testing.assert_array_equal(rt.load(sample, keep="all").history.fun[:45], before.fun)
