import pickle
import sys

import numpy as np
import pytest

import runtumble as rt

BOUNDS = {"width": (1, 2), "n": rt.Integer(1, 3), "kind": rt.Choice(["a", "b"]), "move": (0, 1)}


def model(v):
    if v["move"] > 0.8:
        raise ValueError
    extras = {"area": v["width"] * v["n"], "curve": np.arange(3), "note": "ok", "n": -1}
    return rt.Outcome(v["width"] + v["n"], extras=extras)


@pytest.mark.parametrize("keep", ["all", "improvements"])
def test_a_column_for_each_variable_and_scalar_output(keep, tmp_path):
    result = rt.minimize(
        model, BOUNDS, max_evals=60, on_error="skip", keep=keep, journal=tmp_path / "j", rng=1
    )
    frame = result.to_dataframe()
    assert " ".join(frame) == (
        "nfev width n kind move area note extras.n fun maxcv bacterium history.move origin"
    )
    assert frame.nfev.tolist() == result.history.nfev.tolist()
    usable = frame[frame.fun.notna()]
    assert usable.area.tolist() == (usable.width * usable.n).tolist()
    assert frame.area.isna().sum() == (result.failures if keep == "all" else 0)
    assert frame.equals(rt.load(tmp_path / "j").to_dataframe())
    assert frame.equals(pickle.loads(pickle.dumps(result)).to_dataframe())


def test_outputs_stay_with_their_points_when_the_history_is_thinned():
    calls = iter(range(10**6))
    result = rt.minimize(
        lambda x: rt.Outcome(-next(calls), extras={"first": x[0]}),
        [(0, 1)] * 500,
        method="bfo",
        max_evals=900,
    )
    frame = result.to_dataframe()
    assert len(frame) == len(vars(result)["_background"].outputs) < 900
    assert frame["first"].tolist() == frame["x[0]"].tolist()


def test_without_pandas(monkeypatch):
    result = rt.minimize(sum, [(0, 1)], max_evals=2)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_dataframe()
