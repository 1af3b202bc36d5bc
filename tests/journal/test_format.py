"""The sample journals must open in every later release: never write one anew.

Release 0.1.0 wrote those of format 1.
"""

import math
import os
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import runtumble as rt
from runtumble.journal import format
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


def version_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_version_1_is_changed_only_by_going_on(sample, path):
    with open_record(sample) as record:
        before = [(each.place, each.point, each.finished) for each in record.entries()]
    with pytest.raises(ValueError, match="another problem"):
        rt.minimize(gain, BOUNDS, journal=sample, **SETTINGS)
    assert path.read_bytes() == SAMPLE.read_bytes()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        continue_to(80, sample)
    assert version_of(sample) == 2
    with open_record(sample) as record:
        assert [(each.place, each.point, each.finished) for each in record.entries()][:45] == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_statement_of_the_migration_loses_nothing(start_script, tmp_path):
    script = start_script(f"""
        import itertools, os, shutil, sys
        sys.path.insert(0, {str(SAMPLE.parent)!r})
        from test_format import SAMPLE, continue_to
        from runtumble.journal import schema

        def migrate(connection, migrate=schema.migrate_format_1):
            statements = itertools.count()
            # So small a cache sends the changes to the file before the commit.
            connection.execute("PRAGMA cache_size = 1")
            connection.set_trace_callback(lambda _: next(statements) == last and os._exit(9))
            migrate(connection)

        schema.migrate_format_1 = migrate
        continue_to(7, None)
        for last in range(14):
            path = shutil.copy(SAMPLE, f"{{last}}.journal")
            if not os.fork():
                continue_to(45, path)
                os._exit(0)
            print(os.waitstatus_to_exitcode(os.wait()[1]), end="", flush=True)
    """)
    assert script.communicate()[0] == "9" * 13 + "0"
    expected = rt.load(shutil.copy(SAMPLE, tmp_path), keep="all")
    for path in tmp_path.glob("*.journal"):
        np.testing.assert_array_equal(rt.load(path, keep="all").history.fun, expected.history.fun)
        assert continue_to(80, path).replayed == 45


def test_trials_that_release_0_1_0_had_out_can_be_told(path):
    shutil.copy(SAMPLE.with_name("version-1-by-hand.sqlite"), path)
    settings = {"method": rt.methods.Forage(width=4), "max_evals": 30, "journal": path}
    row = np.array([5.495936876730595, 2.3213631082938173])
    trial = rt.Trial(6, row, row.tobytes())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with rt.Optimizer([(0, 10)] * 2, **settings) as optimizer:
            is_out_again = trial in optimizer.ask()
    assert is_out_again or "no record of the trials that were out" in str(caught[-1].message)
    with rt.Optimizer([(0, 10)] * 2, **settings) as optimizer:
        optimizer.tell(trial, -1.0)
        with pytest.raises(ValueError, match="Trial 6"):
            optimizer.tell(trial, -1.0)
    assert (rt.load(path).nfev, rt.load(path).x.tolist()) == (6, row.tolist())


def by_hand(path):
    """The optimizer of `version-2.sqlite`, which has priors, a point of the user's own and trials out."""
    limits = [
        LinearConstraint([0, 1, 0, 1], -np.inf, 6, keep_feasible=True),
        NonlinearConstraint(lambda x: [x["r"], x["trim"]], -np.inf, 900),
    ]
    settings = {"x0": SETTINGS["x0"], "method": rt.methods.BFO(size=6), "maximize": True, "rng": 7}
    return rt.Optimizer(BOUNDS, constraints=limits, max_evals=30, journal=path, **settings)


def test_version_2_is_read(path):
    result = rt.load(shutil.copy(SAMPLE.with_name("version-2.sqlite"), path), keep="all")
    assert (result.nfev, result.errors, result.status) == (11, {"OSError: no licence": 2}, 5)
    assert (result.x, result.fun) == ({"r": 2, "n": 2, "kind": (1, 2), "trim": 0}, -(math.log10(2) ** 2))
    np.testing.assert_equal(result.extras, gain(result.x).extras)
    with open_record(path) as record:
        assert [each.status for each in record.priors()] == ["ok", "outside"]
        entries = list(record.entries())
    assert [(each.place.number, each.rank, each.proposed) for each in entries[-5:]] == [
        (9, 13, 12),
        (10, 12, 12),
        (11, 11, 12),
        (12, 10, 12),
        (13, 9, 12),
    ]
    assert [each.place.position for each in entries].count(0) == 1
    assert entries[0].evaluation.layout == ((1, 0), (2, 0))


def test_version_2_is_continued(path):
    shutil.copy(SAMPLE.with_name("version-2.sqlite"), path)
    with by_hand(path) as optimizer:
        trials = optimizer.ask(2)
        assert [trial.number for trial in trials] == [7, 8]
        while trials:
            for trial in trials:
                optimizer.tell(trial, gain({**trial.x, "n": 1}))
            trials = optimizer.ask()
    assert (optimizer.result.nfev, optimizer.result.replayed) == (30, 11)


def test_the_room_that_later_releases_will_use_is_checked_and_announced(path, sql):
    shutil.copy(SAMPLE.with_name("version-2.sqlite"), path)
    sql("UPDATE evaluations SET residuals = zeroblob(8) WHERE number = 1")
    with pytest.raises(ValueError, match="evaluation 1 fails its checksum"):
        rt.load(path)
    [(settings,)] = sql("SELECT settings FROM sittings")
    sql(f"UPDATE sittings SET settings = '{format.seal({**format.unseal(settings), 'needs': ['warp']})}'")
    with pytest.raises(ValueError, match=r"newer release of runtumble \(it has warp\)"):
        rt.load(path)
