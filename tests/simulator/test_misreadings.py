"""A number is read whole, from where it was meant, or the evaluation fails."""

import json
import re
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtumble.evaluation.simulator import Output, outputs
from runtumble.evaluation.simulator.outputs import find_unlabelled

WORD, DIGITS, FLOAT = r"R\s*=\s*(\S+)", r"R = ([\d.]+)", r"R = ([-+.\deE]+)"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("misreadings") / "log"

    def read(content, pattern=None):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if isinstance(pattern, list):
            return find_unlabelled(path, pattern)
        found = Output("value", pattern and re.compile(pattern, re.MULTILINE)).find([path])
        return getattr(found, "value", found)

    return read


def scientific(form):
    """Write mantissa `m` and exponent `e` in a form, and give the number that this means."""

    def write(number):
        mantissa, exponent = f"{number:.6e}".split("e")
        return form.format(m=mantissa, e=int(exponent)), float(f"{number:.6e}")

    return write


def fortran(number):
    sign, digits, exponent = Decimal(f"{number:.5e}").as_tuple()
    power = exponent + 6
    letter = "E" * (abs(power) < 100)
    return f"{'-' * sign}0.{''.join(map(str, digits))}{letter}{power:+03d}", float(f"{number:.5e}")


def grouped(separator):
    return lambda number: (f"{number:,.2f}".replace(",", separator), float(f"{number:.2f}"))


def matlab(number):
    mantissa, exponent = f"{number:.4e}".split("e")
    return f"\n\n   1.0e{exponent} *\n\n    {mantissa}", float(f"{number:.4e}")


PLAIN = [
    lambda number: (repr(number), number),
    lambda number: (f"{number:g}", float(f"{number:g}")),
    lambda number: (f"{number:+.3f}"[:300], float(f"{number:+.3f}"[:300])),
    lambda number: (number.hex(), number),
    fortran,
    *map(scientific, ["{m}E{e:+03d}", "{m}D{e:+03d}", "{m}e{e:+04d}", "{m}Q{e:+d}", "{m}e{e}", "{m}*^{e}"]),
    *map(scientific, ["{m} E{e:+03d}", "{m}*10^{e}", "{m} x 10^({e})", "{m}*10**{e}", "{m}f{e}"]),
]
AWKWARD = [
    *map(grouped, [" ", ",", "'", "_", "\N{NARROW NO-BREAK SPACE}"]),
    *map(scientific, ["{m}E{e: 03d}", "{m} e{e}", "{m}(12)e{e}"]),
    matlab,
    lambda number: (f"np.float64({number!r})", number),
    lambda number: (f"{number:.3f}".replace(".", ","), float(f"{number:.3f}")),
    lambda number: (f"{number:.4f} + 2.5000i", None),
    lambda number: (repr(complex(number, -1.5)), None),
]
NUMBERS = st.floats(-1e7, 1e7) | st.floats(-1e150, 1e150)
BEFORE = st.sampled_from(["", "Solver 2.1, 4 threads\n", "R = 7.5\nstep 2: ", "*** results ***\n  "])
AFTER = st.sampled_from(["", "\n", " Ohm\n", " (converged)\n", ", done\n", "\nAll done.\n"])
PATTERNS = [None, WORD, DIGITS, FLOAT, r"R = (.*)", r"R.*?([\d.]+)", r"R =\s*(-?\d+\.\d+)", r"R = (\S+).*"]


@settings(max_examples=200)
@given(NUMBERS, st.sampled_from(PLAIN), BEFORE, AFTER, st.sampled_from([None, WORD]))
def test_each_usual_style_is_read(read, number, style, before, after, pattern):
    text, meant = style(number)
    assert read(f"{before}R = {text}{after}", pattern) == meant


@settings(max_examples=200)
@given(NUMBERS, st.sampled_from(PLAIN + AWKWARD), BEFORE, AFTER)
def test_no_style_is_read_as_another_number(read, number, style, before, after):
    text, meant = style(number)
    for pattern in PATTERNS:
        with suppress(ValueError):
            assert read(f"{before}R = {text}{after}", pattern) == meant, pattern


@pytest.mark.parametrize("pattern", [None, WORD, DIGITS, FLOAT, r"^R = ([\d.]+)$", r"R\D*([\d.]+)"])
@pytest.mark.parametrize(
    "instead", ["NaN", "-nan(ind)", "Inf", "*****", "1.#J", "-1.#IO", "1.$", "None", "#####", "diverged"]
)
def test_an_earlier_number_does_not_stand_in_for_a_diverged_one(read, pattern, instead):
    with suppress(ValueError):
        assert not abs(read(f"R = 3.0\nR = {instead}\n", pattern)) < float("inf")


@pytest.mark.parametrize(
    ("text", "pattern", "found"),
    [
        ("R = 3.0\nR = NaN", FLOAT, "R = NaN"),
        ("R = 3.0\nR = -2.0", DIGITS, "R = -2.0"),
        ("R = 3.0\nR =", FLOAT, "R ="),
        ("R = 950 Ohm\nR = 4.7 kOhm", r"R = (\S+) Ohm", "4.7 kOhm"),
        ("1 0.5\n2 NaN", r"^\d+ ([\d.]+)", "2 NaN"),
        ("   3.000\n********\n", None, r"\*{8}"),
        ("  1   3.000\n  2 *******\n", None, "overflowed"),
        ("R = 1 234.5", WORD, "1 234.5"),
        ("R = 1 234.5", None, "1 234.5"),
        ("R =\n12 iterations", WORD, "12 iterations"),
        ("R =\n12 iterations", None, "12 iterations"),
        ("R = NaN after 12 steps", r"R.*?([\d.]+)", "NaN"),
        ("R =\n\n   1.0e+03 *\n\n    1.2345\n", WORD, "common factor"),
        ("R =\n\n   1.0e+03 *\n\n  Columns 1 through 2\n\n    0.5000    1.2345\n", None, "common factor"),
        ("R = np.float64(0.3)", r"R.*?(\d[\d.]*)", "digits in a name"),
        ("R = 1/3", None, "fraction"),
        ("R = 1/3", DIGITS, "fraction"),
        ("R = 10^-7", None, "power"),
        ("R = 1.5 +/- 0.2", None, "uncertainty"),
        ("0.5\nended at 12:30:45", None, "time"),
        ("Error in line 12", None, "Error in line 12"),
        ('{"value": *****, "iterations": 12}', None, "overflowed"),
        ('{"value": 1,5, "iterations": 12}', None, "decimal comma"),
        ('{"value": 0.3, "iterations": 12', None, "not closed"),
        ('{"value": 1}\n{\n "value": 0.3,\n "mesh": {"value": 12}', None, "not closed"),
        ("{'loss': None, 'n': 12}", None, "missing"),
        ("{'loss': 0.3, 'iterations': 12}", None, "loss, iterations"),
    ],
)
def test_a_refusal_shows_what_was_found(read, text, pattern, found):
    with pytest.raises(ValueError, match=found):
        read(text, pattern)


@pytest.mark.parametrize(
    ("text", "pattern", "number"),
    [
        ("R = 1.5 E-03", WORD, 1.5e-3),
        ("R = 1.5E 03", FLOAT, 1.5e3),
        ("1.5`20.*^-7", None, 1.5e-7),
        ("R = 1.5×10⁻⁷", DIGITS, 1.5e-7),
        ("R = -1.25e-3", r"R.*(\d)", -1.25e-3),
        ("R = -1.25", r"(\d+\.\d+)", -1.25),
        ("v = 3.5 m s-1", None, 3.5),
        ("k = 3.5 m^-1", None, 3.5),
        ("tensor(0.3, device='cuda:0')", None, 0.3),
        ("R = 1\x1b[2K\x1b[1GR = 2\x1b[2K\x1b[1GR = 3\n", r"^R = (\d+)", 3),
        ("1.5\x1b[2K\x1b[1G2.5", None, 2.5),
        ("R = 1.5\b\b\b2.5", WORD, 2.5),
        ("R = 1.5\x1b[3D\x1b[K2.5\x1b]0;step 7\x07", None, 2.5),
        ("{'value': 0.3, 'iterations': 12}", None, 0.3),
        ("{'ok': True, 'value': np.float64(0.3), 'x': array([1., 2.]), 'n': 12}", None, 0.3),
        ("{ value: 0.3, iterations: 12 }", None, 0.3),
        ('{"value": 0.3, "more": {"a": nan}, "b": *****, "n": 12}', None, 0.3),
        (r'{"value": 0.3, "folder": "C:\Users\me", "n": 12}', None, 0.3),
    ],
)
def test_the_whole_number_is_read(read, text, pattern, number):
    assert read(text, pattern) == number


@pytest.mark.parametrize(
    ("text", "pattern", "number"),
    [
        ("R =\n\n    1.2345\n", WORD, 1.2345),
        ("R =\n  12 Ohm", WORD, 12),
        ("A =\n\n   1.0e+03 *\n\n    1.2345\n\nR =\n\n    2.5000\n", None, 2.5),
        ("drag\n12 points", r"drag\n(\d+)", 12),
        ("1 130.2\n2 125.7", None, 125.7),
        ("iteration 2 125.7", None, 125.7),
        ("R = 2 125.7", r"R = \d+ (\S+)", 125.7),
        ("R = 2 125.7", r"R = (\S+) \S+", 2),
        ("R = 2 3.5", WORD, 2),
        ("R = -2.5", r"R = -([\d.]+)", 2.5),
        ("R = 2.5e3", r"R = ([\d.]+)e", 2.5),
        ("R = 4.7k", DIGITS, 4.7),
        ("R = 1.5 d-1", WORD, 1.5),
        ("R = 1.5 +/- 0.2", WORD, 1.5),
        ("12345678", r"^(\d{4})", 1234),
        ("1.2341.567", r"^(.{5})", 1.234),
        ("step 3/10", r"step (\d+)", 3),
        ("R = NaN\nR = 2.5\nFACTOR = NaN", r"\bR = ([\d.]+)", 2.5),
        ("cost 2.5\n*** cost ***\ncost is final", r"cost\s+([\d.]+)", 2.5),
        ("2.5\n****************\nDone", None, 2.5),
        ("2.5\n****************\nDone", r"^([\d.]+)$", 2.5),
        ("L2 error: 12", None, 12),
        ("R = \x1b[01;31m\x1b[K2.5\x1b[m\x1b[K", WORD, 2.5),
        ("{'loss': 0.3}", None, 0.3),
        ("{'x': 1.5, 'n': 2}\n0.3", None, 0.3),
        ("{'x': 1.5, 'n': 2} 0.3", None, 0.3),
        ("{\"value\": 0.3}\n{'debug': 2}", None, 0.3),
        ('{"step": 1\n0.3', None, 0.3),
        ("0.3\n{'ok': True}", None, 0.3),
        ("{1, 2, 0.3}", None, 0.3),
    ],
)
def test_what_was_never_in_doubt_is_still_read(read, text, pattern, number):
    assert read(text, pattern) == number


def test_an_accent_is_the_same_however_it_is_composed(read):
    assert read('{"metal": "be\u0301ton"}', ["metal"]) == {"metal": "béton"}


@pytest.mark.parametrize("size", [20_000, 300_000])
def test_a_large_object_is_read_whole(read, monkeypatch, size):
    printed = {"value": 0.3, "field": [0.125] * size, "mesh": {"value": 9}, "iterations": 12}
    text = "starting\n" * 120_000 + json.dumps(printed) + "\ntook 3 s\n"
    assert read(text, ["value"]) == {"value": 0.3, "iterations": 12}
    monkeypatch.setattr(outputs, "MAX_OBJECT_BYTES", 1 << 20)
    if size > 200_000:
        with pytest.raises(ValueError, match="larger than the limit"):
            read(text)


@pytest.mark.parametrize(("word", "encoding"), [("сталь", "cp1251"), ("měď", "cp1250"), ("钢", "gbk")])
def test_text_in_an_unknown_code_page_is_never_passed_on(read, word, encoding):
    content = f'{{"value": 0.3, "metal": "{word}"}}'.encode(encoding)
    assert "UTF-8" in read(content, ["value"])["metal"]
    with pytest.raises(ValueError, match="UTF-8"):
        read(content, ["metal"])
    assert read('{"metal": "béton à 20 °C"}'.encode("cp1252"), ["metal"]) == {"metal": "béton à 20 °C"}
