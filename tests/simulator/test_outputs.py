import math
import re
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtumble.evaluation.simulator import Output, logs
from runtumble.evaluation.simulator.last_number import read_last_number
from runtumble.evaluation.simulator.numbers import parse_number
from runtumble.evaluation.simulator.outputs import find_unlabelled
from runtumble.evaluation.simulator.patterns import read_match

FINITE = st.floats(allow_nan=False, allow_infinity=False)
PATTERNS = [r"f = (\S+)", r"f = ([-+\d.]+)", r"f = ([-+\d.eE]+)", r"f = (.*)"]


def last(text, decimal="."):
    reading = read_last_number(text, 0, len(text), decimal)
    return reading and reading.value


def captured_number(match, decimal="."):
    return read_match(match, decimal).value


def read_unlabelled(*arguments):
    return {name: getattr(each, "value", each) for name, each in find_unlabelled(*arguments).items()}


@pytest.fixture
def log(tmp_path):
    def write(content):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1.5D-03", 1.5e-3),
        ("-.5d+2", -50),
        ("1.25Q0", 1.25),
        ("0.1234-105", 0.1234e-105),
        ("5.", 5),
        ("−2.5e−1", -0.25),
        ("12.5Hz", 12.5),
        ("(3.5);", 3.5),
        ("-Infinity", -math.inf),
        ("1.#INF00", math.inf),
    ],
)
def test_numbers_as_programs_print_them(text, number):
    assert parse_number(text) == number
    assert last(f"step 7\nresult: {text}\n") == number


@pytest.mark.parametrize("text", ["NaN", "-nan", "-nan(ind)", "1.#QNAN", "-1.#IND"])
def test_nan_is_read_and_not_passed_over(text):
    assert math.isnan(last(f"step 7: {text}"))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1,5", "comma"),
        ("1.234,5", "comma"),
        ("1,234.5", "comma"),
        ("1,5E-03", "comma"),
        ("4.7k", "multiplier"),
        ("3µs", "multiplier"),
        ("********", "overflowed"),
        ("1.5E-", "exponent is missing"),
        ("1.2.3", "not a number"),
        ("2024-01-02", "not a number"),
    ],
)
def test_what_could_be_misread_is_refused(text, reason):
    with pytest.raises(ValueError, match=reason):
        last(f"step 7: f = {text}\n")


def test_the_last_number_is_not_part_of_a_word():
    assert last("a = 9.81 m/s^2 for x2, information") == 9.81
    assert last("7,0.25,1.5\n") == 1.5
    assert last("no digits") is None


@given(
    FINITE, st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}"]), st.sampled_from("eD"), st.sampled_from(PATTERNS)
)
def test_any_float_is_read_back_exactly(number, form, letter, pattern):
    text = f"step 3\nf = {form.format(number).replace('e', letter)}\n"
    assert last(text) == number
    assert captured_number(re.search(pattern, text)) == number


@given(
    st.floats(-1e9, 1e9),
    st.sampled_from(["{:.1f}", "{:.3f}", "{:.6e}"]),
    st.sampled_from([*PATTERNS, r"(\d+(?:e.\d+)?)\n", r"f = (-?\d+)"]),
)
def test_a_decimal_comma_is_refused_or_read_as_told(number, form, pattern):
    text = f"f = {form.format(number).replace('.', ',')}\n"
    match = re.search(pattern, text)
    with pytest.raises(ValueError, match="comma"):
        last(text)
    with pytest.raises(ValueError, match="comma"):
        captured_number(match)
    assert last(text, ",") == captured_number(match, ",") == float(form.format(number))


def test_one_group_must_hold_the_number():
    assert captured_number(re.search(r"(f|g) = (\d+(\.\d+)?) (Hz)", "g = 1.5 Hz")) == 1.5
    with pytest.raises(ValueError, match="several numbers"):
        captured_number(re.search(r"step (\d+): (\S+)", "step 3: 1.5"))


def test_french_thousands_are_one_number(log):
    assert read_unlabelled(log("f = 12\u202f345,5"), ["value"], ",") == {"value": 12345.5}


def test_a_pattern_that_includes_the_comma_reads_one_column():
    assert captured_number(re.search(r"\d+,(\d+)", "3,25")) == 25
    assert captured_number(re.search(r"f=([\d.]+)", "f=1.5,2.5")) == 1.5


@given(st.text("0123456789+-.,eEdD#*= naif\n−µ'", max_size=30))
def test_any_text_gives_a_number_or_a_reason(text):
    try:
        number = last(text)
    except ValueError as error:
        assert re.search("comma|not a number|multiplier|overflowed", str(error))  # noqa: PT017
    else:
        assert number is None or isinstance(number, float)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_output_in_any_encoding(log, encoding, line_end):
    path = log("Température = 1\nTempérature = 21.5°\n".replace("\n", line_end).encode(encoding))
    assert Output("t", re.compile(r"^Température = (\S+)$", re.M)).find([path]).value == 21.5
    assert read_unlabelled(path, ["value"]) == {"value": 21.5}


def test_stray_bytes_and_colours_are_passed_over(log):
    path = log(b"\x81\xfe\0junk\nf = \x1b[1;32m-2.5\x1b[0m\xff\0\n")
    assert Output("f", re.compile(r"f = (\S+)")).find([path]).value == -2.5
    assert read_unlabelled(path, ["value"]) == {"value": -2.5}


def test_the_last_json_object_gives_the_outputs(log):
    path = log('{"a": 0}\nresult: {\n "a": 1.5, "ok": "yes",\n "mesh": {"a": 9}, "b": "2"\n}\ntook 3 s\n')
    assert read_unlabelled(path, ["a"]) == {"a": 1.5, "ok": "yes", "b": 2}
    assert read_unlabelled(log('{"a": 1.5D-03, "b": .5, }'), ["a", "b"]) == {"a": 1.5e-3, "b": 0.5}


@pytest.mark.parametrize("text", ['{"a": 1}\n{"a": 1,5}', '{"b": 1}', "a = 1"])
def test_a_missing_key_is_not_taken_from_elsewhere(log, text):
    with pytest.raises(ValueError, match="output a"):
        read_unlabelled(log(text), ["a"])


def test_a_number_inside_an_object_is_not_the_value(log):
    with pytest.raises(ValueError, match="mass, cost"):
        read_unlabelled(log('{"mass": 1, "cost": 2}'), ["value"])


def test_a_number_is_whole_wherever_a_window_ends(log, monkeypatch):
    monkeypatch.setattr(logs, "WINDOW_BYTES", 16)
    for padding in range(40):
        path = log("f = 1\nf = -1234.5678D-02\n" + "é" * padding)
        assert Output("f", re.compile(r"f = (\S+)")).find([path]).value == -12.345678
        assert read_unlabelled(path, ["value"]) == {"value": -12.345678}


def test_a_gigabyte_of_log_is_read_in_little_memory(tmp_path):
    path = tmp_path / "log"
    with path.open("wb") as file:
        file.write(b"starting\n" * 1000)
        file.seek(1 << 30)
        file.write(b"\nearly = 1.5\n" + b"still going\n" * 500_000 + b"late = 2.5\n")
    tracemalloc.start()
    found = [Output(name, re.compile(rf"{name} = (\S+)")).find([path]).value for name in ("early", "late")]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert found == [1.5, 2.5]
    assert peak < 20e6
