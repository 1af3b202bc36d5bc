"""Methods pickled by 0.1.0, whose modules have since moved."""

import pickle
import subprocess
import sys

import pytest

import runtumble as rt

# Each method's module in 0.1.0, under `runtumble.methods`.
MODULES = {
    "Forage": "forage.method",
    "BC": "bc",
    "BCGlobal": "bc_global",
    "Bremermann": "bremermann",
    "BremermannExpanding": "bremermann_expanding",
    "BremermannParallel": "bremermann_parallel",
    "BFO": "bfo",
    "ABFO": "abfo",
    "BFOPSO": "bfo_pso",
    "BFODE": "bfo_de",
    "CBFOS": "cbfo_s",
    "CBFOH": "cbfo_h",
    "BSFO": "bsfo",
    "SABSFO": "sabsfo",
}


def pickled_by_0_1_0(method):
    """Protocol 2 gives the module as a line of text, which can simply be replaced."""
    old_module = f"runtumble.methods.{MODULES[type(method).__name__]}"
    return pickle.dumps(method, 2).replace(type(method).__module__.encode(), old_module.encode(), 1)


@pytest.mark.parametrize("name", MODULES)
def test_an_old_pickle_gives_the_same_method(name):
    method = getattr(rt.methods, name)(rescale=False)
    assert pickle.loads(pickled_by_0_1_0(method)) == method


def test_an_old_pickle_loads_before_runtumble_is_imported():
    command = [sys.executable, "-c", "import pickle, sys; print(pickle.load(sys.stdin.buffer).size)"]
    assert subprocess.check_output(command, input=pickled_by_0_1_0(rt.methods.BFO(size=30))).strip() == b"30"
