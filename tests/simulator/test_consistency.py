"""An output keeps one unit, and one kind of line, through a run."""

import json
import re

import pytest

from runtumble.evaluation.simulator import Folders, Output, SimulatorError

ECHO = "sys.stdout.buffer.write(int(sys.argv[1]).to_bytes(40))"
BY_PATTERN = (Output("value", re.compile(r"R.*= ([\d.]+)")),)


def saying(line):
    return {"x": int.from_bytes(line.encode())}


@pytest.mark.parametrize(
    ("first", "second", "number"),
    [
        ("R = 950 Ohm", "R = 4.7 kOhm", 4700),
        ("R = 1.2 m", "R = 950 mm", 0.95),
        ("R = 20 ms", "R = 1.1 seconds", 1100),
        ("R [kΩ] = 2", "R [MΩ] = 1.5", 1500),
        ("R = 4.7 kOhm", "R = 5.1 kOhm", 5.1),
        ("R = 3 after a restart", "R = 4 at once", 4),
        ("R = 3 N", "R = 4", 4),
    ],
)
def test_a_multiple_of_the_first_unit_is_converted(program, first, second, number):
    program(ECHO, outputs=BY_PATTERN)(saying(first))
    # Another simulator with the same folders, as on another worker.
    assert program(ECHO, outputs=BY_PATTERN)(saying(second)) == {"value": number}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("R = 50 s", "R = 1.5 min"),
        ("R = 950", "R = 4.7k"),
        ("R = 4.7k", "R = 950"),
        ("R = 9 mm2", "R = 1 cm2"),
    ],
)
def test_any_other_change_of_unit_fails(program, first, second):
    simulator = program(ECHO, outputs=BY_PATTERN, folders=Folders())
    simulator(saying(first))
    with pytest.raises(SimulatorError, match=f"'{second}' has .* at other points"):
        simulator(saying(second))


def test_the_unit_outlasts_a_sitting_but_not_the_run(program):
    simulator = program(ECHO, rank=lambda outputs: [-outputs["value"]])
    simulator(saying("R = 950 Ohm"))
    simulator.folders.tidy()
    assert simulator(saying("R = 4.7 kOhm")) == {"value": 4700}
    assert "printed in kOhm were converted" in simulator.folders.precedents().warnings()[0]
    simulator.folders.clear()
    assert simulator(saying("R = 4.7 kOhm")) == {"value": 4.7}


@pytest.mark.parametrize("other", ["Stopped at 12", "elapsed 0.02 s", "12 iterations", "12"])
def test_a_last_number_from_another_kind_of_line_fails(program, other):
    simulator = program(f"print(['drag 0.31', 'step 7, drag = 2e-1 N', {other!r}][int(sys.argv[1])])")
    assert [simulator({"x": x})["value"] for x in (0, 1)] == [0.31, 0.2]
    with pytest.raises(SimulatorError, match=f"{other}.*'drag'"):
        simulator({"x": 2})


def test_an_odd_first_line_is_outvoted_and_reported(program):
    simulator = program("print('drag 0.31' if int(sys.argv[1]) else 'Stopped at 12')")
    simulator({"x": 0})
    with pytest.raises(SimulatorError):
        simulator({"x": 1})
    assert simulator({"x": 1}) == {"value": 0.31}
    assert "may be wrong" in simulator.folders.precedents().warnings()[0]


def test_a_choice_may_label_the_line(program):
    simulator = program("print(sys.argv[1], 2.5)")
    assert [simulator({"x": x})["value"] for x in ("steel", "brass")] == [2.5, 2.5]


def test_a_folders_record_is_strict_json(program):
    simulator = program("""print('{"value": 1, "margin": Infinity}')""", rank=lambda _: [float("inf"), 1])
    simulator({"x": 2})
    text = (simulator.folders.best({"x": 2}) / "runtumble.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail)["outputs"] == {"value": 1, "margin": None}
