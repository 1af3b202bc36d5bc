import sqlite3
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import runtumble as rt
from runtumble.engine.declared import Declared

USUAL = {"bounds": {"a": (-5, 5), "n": rt.Integer(0, 9)}, "method": "bfo", "max_evals": 120, "rng": 1}


def simulate(x):
    return x["a"] ** 2 + x["n"]


def never(x):
    pytest.fail("A refusal must come before any evaluation.")


@pytest.fixture
def run(path):
    rt.minimize(simulate, journal=path, **USUAL)
    return partial(rt.minimize, never, journal=path, **{**USUAL, "max_evals": 200})


def refused(path, call, match):
    before = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(ValueError, match=match):
        call()
    assert {file.name: file.read_bytes() for file in path.parent.iterdir()} == before


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (
            {"bounds": {"a": (-5, 6), "n": rt.Integer(0, 9)}},
            r"variable a is Real\(low=-5.0, high=5.0.*high=6.0",
        ),
        ({"bounds": {"a": (-5, 5), "n": (0, 9)}}, "variable n is Integer.* there and Real"),
        ({"bounds": {"n": rt.Integer(0, 9), "a": (-5, 5)}}, "list of variables"),
        ({"bounds": [(0, 1)]}, "number of variables is 2 there and 1 here"),
        ({"x0": {"a": 0, "n": 1}}, "start point"),
        ({"method": "bc"}, "method is 'bfo' there and 'bc' here"),
        ({"method": rt.methods.BFO(size=10)}, "option size is 50 there and 10 here"),
        ({"rng": 2}, "seed is 1 there and 2 here"),
        ({"noisy": True}, "noisy"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, "constraints"),
    ],
)
def test_another_problem(change, reason, run, path):
    refused(path, partial(run, **change), f"another problem: .*{reason}")


def test_the_other_direction(run, path):
    refused(path, partial(rt.maximize, never, journal=path, **USUAL), "maximize")


def test_a_function_that_declares_another_identity(path):
    class Model(Declared):
        __call__ = staticmethod(simulate)

    fun = Model()
    fun.identity = {"objective": "a", "template filter.cir": "12ab"}
    rt.minimize(fun, journal=path, **USUAL)
    fun.identity = {"objective": "a", "template filter.cir": "34cd"}
    refused(path, partial(rt.minimize, fun, journal=path, **USUAL), ": template filter.cir has changed")


def test_a_newer_release(run, path, sql):
    sql("PRAGMA user_version = 3")
    refused(path, run, "newer release")
    refused(path, partial(rt.load, path), "newer release")


@pytest.mark.parametrize("content", [b"x", b"r,value\n1,2\n" * 100])
def test_a_file_that_is_no_journal(content, run, path):
    path.write_bytes(content)
    refused(path, run, "not a runtumble journal")
    refused(path, partial(rt.load, path), "not a runtumble journal")


def test_another_programs_database(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE evaluations (x)")
    refused(path, partial(rt.minimize, never, journal=path, **USUAL), "not a runtumble journal")


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE evaluations SET value = -1.0 WHERE number = 60",
        "UPDATE evaluations SET point = 'text' WHERE number = 60",
        "UPDATE problem SET description = replace(description, '5.0', '6.0')",
        "UPDATE sittings SET ending = '[]'",
        "DELETE FROM problem",
        "DELETE FROM series",
        "DROP TABLE evaluations",
    ],
)
def test_damaged_contents(statement, run, path, sql):
    sql(statement)
    refused(path, run, "damaged")
    refused(path, partial(rt.load, path), "damaged")


def test_a_truncated_file(run, path):
    whole = path.read_bytes()
    for size in (50, 4096, len(whole) // 2, len(whole) - 4096, len(whole) - 1000):
        path.write_bytes(whole[:size])
        refused(path, run, "damaged|not a runtumble journal")


def test_a_flipped_byte_is_refused_or_harmless(run, path, same):
    whole, expected, rng, refusals = path.read_bytes(), rt.load(path, keep="all"), np.random.default_rng(0), 0
    for at in rng.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), 300):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << rng.integers(8)]) + whole[at + 1 :])
        try:
            loaded = rt.load(path, keep="all")
        except ValueError:
            refusals += 1
        else:
            same(loaded, expected)
    assert refusals > 150


def test_paths_that_cannot_be_journals(tmp_path):
    for where, reason in ((tmp_path, "a folder"), (tmp_path / "no" / "run.journal", "does not exist")):
        with pytest.raises(ValueError, match=reason):
            rt.minimize(never, journal=where, **USUAL)
    with pytest.raises(TypeError, match="by its path"):
        rt.minimize(never, journal=True, **USUAL)
    with pytest.raises(ValueError, match="no journal at"):
        rt.load(tmp_path / "run.journal")
    assert not list(tmp_path.iterdir())


def test_an_empty_file_and_an_awkward_name_are_fine(tmp_path):
    path = tmp_path / "résumé 100% #1.journal"
    path.touch()
    assert rt.minimize(simulate, journal=str(path), **USUAL).fun == rt.load(path).fun
    assert list(tmp_path.iterdir()) == [path]


def test_a_run_in_this_process_holds_the_journal_and_can_be_read(path):
    seen = []

    def intrude(x):
        seen.append(rt.load(path))
        with pytest.raises(ValueError, match="in use by a live run"):
            rt.minimize(never, journal=path, **USUAL)
        return True

    rt.minimize(simulate, journal=path, callback=intrude, **USUAL)
    assert (seen[0].message, seen[0].success) == ("The run is going on.", False)
    assert seen[0].nfev == rt.load(path).nfev > 0
