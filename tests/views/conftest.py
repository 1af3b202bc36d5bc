import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

import runtumble as rt

SCRIPT = "<script>document.title = 'broken'</script>"
MARKUP = {
    "resistor": "<b>r</b> & $\\nosuch^$",
    "kind": "_kind\"'><img src=//localhost:1/x>",
    "choice": "</td>$a^$ {{ 7 * 7 }}",
    "error": f"{SCRIPT} costs $5 or $\\frac\n  at {'x' * 300}",
    "output": "<i>厚さ</i>",
}


@pytest.fixture
def ax():
    yield Figure().add_subplot()
    plt.close("all")


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A run with every kind of variable, a constraint and failures, and markup wherever a user gives text."""

    def circuit(p):
        r = p[MARKUP["resistor"]]
        if r > 5e4:
            raise ValueError(MARKUP["error"])
        value = r / 1e3 + p["n"] + 5 * (p[MARKUP["kind"]] != MARKUP["choice"])
        return rt.Outcome(value, [2e4 / r - p["n"], -1 - r], {MARKUP["output"]: SCRIPT})

    bounds = {
        MARKUP["resistor"]: rt.Real(1e3, 1e6, log=True),
        "n": rt.Integer(1, 3),
        MARKUP["kind"]: rt.Choice(["plain", MARKUP["choice"]]),
        "fixed" * 30: (2, 2),
    }
    journal = tmp_path_factory.mktemp("awkward") / "a&b.journal"
    result = rt.minimize(circuit, bounds, on_error="skip", max_evals=400, keep="all", journal=journal, rng=1)
    return result, journal


@pytest.fixture(scope="session")
def awkward_page(awkward):
    return rt.views.report(awkward[1])


@pytest.fixture(scope="session")
def comparison():
    own = rt.lab.Problem(lambda x: 5 - abs(x).sum(), [(-1, 2)] * 2, name=MARKUP["resistor"], maximize=True)
    solvers = {"es": "es", MARKUP["kind"]: "random"}
    return rt.lab.compare(solvers, ["sphere:2", own], seeds=5, max_evals=400, workers=1)
