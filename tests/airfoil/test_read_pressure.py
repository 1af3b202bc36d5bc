import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtumble.airfoil import analyze, naca, read_pressure

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=50)

SECTION = naca("2412")
X, Y = SECTION.x[::4], SECTION.y[::4]
FLOW = analyze(SECTION, 4).pressure
CP = np.interp(
    np.sqrt(X) * np.sign(np.arange(51) - 25), np.sqrt(FLOW.x.clip(0)) * np.sign(np.arange(161) - 80), FLOW.cp
)
STATIONS, UPPER, LOWER = X[25:], CP[25::-1], CP[25:]


def rows(*columns, sep=" "):
    return [sep.join(f"{value:.7f}" for value in row) for row in zip(*columns, strict=True)]


def assert_same(pressure):
    assert pressure.x == pytest.approx(X, abs=1e-6)
    assert pressure.cp == pytest.approx(CP, abs=1e-6)


TWO_COLUMNS = ["#      x          Cp  ", *rows(X, CP)]
THREE_COLUMNS = [
    "NACA 2412",
    " Alfa =   4.00000 Re =  0.000 Xflap,Yflap = 0.0 0.0",
    "#  x  y  Cp",
    *rows(X, Y, CP),
]
LAYOUTS = {
    "XFOIL, two columns": TWO_COLUMNS,
    "XFOIL, three columns": THREE_COLUMNS,
    "three columns, backwards": rows(X, Y, CP)[::-1],
    "XFLR5": [
        "Alpha =, 4.0,  Re =, 100000,  Ma =, 0.0",
        "x,Cpi,Cpv,Qi,Qv",
        *rows(X, CP, 0.9 * CP, Y, Y, sep=","),
    ],
    "Tecplot": ['variables="x/c","cp"', 'zone, t="alpha=4"', *rows(X, CP)],
    "more columns": ["x/c\ty/c\tv/V\tCp", *rows(X, Y, np.sqrt(1 - CP), CP, sep="\t")],
    "upper and lower": rows(STATIONS, UPPER, LOWER),
    "lower and upper": ["x/c,Cp_lower,Cp_upper", *rows(STATIONS, LOWER, UPPER, sep=",")],
    "lower and upper, spaces": ["x Cp lower Cp upper", *rows(STATIONS, LOWER, UPPER)],
    "short headings, from the tail": ["x cpl cpu", *rows(STATIONS, LOWER, UPPER)[::-1]],
    "side by side": ["x_lower,cp_lower,x_upper,cp_upper", *rows(STATIONS, LOWER, STATIONS, UPPER, sep=",")],
    "labelled blocks": ["Lower surface", *rows(STATIONS, LOWER), "Upper surface", *rows(STATIONS, UPPER)],
    "labelled rows, sorted": [
        f"{x},{cp},{side}"
        for x, *both in zip(STATIONS, LOWER, UPPER, strict=True)
        for cp, side in zip(both, ("lower", "upper"), strict=True)
    ],
    "beside the ordinates": [
        "x,y_upper,y_lower,cp_upper,cp_lower",
        *rows(STATIONS, Y[25::-1], Y[25:], UPPER, LOWER, sep=","),
    ],
    "minus Cp": ["x  -Cp", *rows(X, -CP)],
    "percent": rows(100 * X, CP),
    "millimetres": ["x (mm),Cp", *rows(90 * X, CP, sep=",")],
    "numbered": [f"{i} {row}" for i, row in enumerate(rows(X, CP))],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_pressure(save, layout):
    assert_same(read_pressure(save(LAYOUTS[layout]), 4))


def test_xfoils_files_are_read_row_for_row(case):
    pressure = read_pressure(case.cp, case.alpha)
    rows = np.loadtxt(case.cp)
    distinct = rows[np.diff(rows, axis=0, prepend=2).any(axis=1)]
    assert np.column_stack([pressure.x, pressure.cp]) == pytest.approx(distinct)


def test_tappings_may_differ_between_the_surfaces_and_stop_short_of_the_tail(save):
    lines = [f"{x},{UPPER[i]}," if i % 2 else f"{x},,{LOWER[i]}" for i, x in enumerate(STATIONS[:-2])]
    with pytest.warns(UserWarning, match="on a chord of 1"):
        pressure = read_pressure(save(["x,upper,lower", *lines]))
    assert pressure.cp == pytest.approx(np.r_[UPPER[23::-2], LOWER[:23:2]])
    assert pressure.x[0] == pytest.approx(STATIONS[23])


@pytest.mark.parametrize("lines", [rows(X, CP)[::-1], rows(STATIONS, LOWER, UPPER)], ids=["round", "table"])
def test_the_angle_shows_that_unlabelled_surfaces_are_the_other_way_round(save, lines):
    with pytest.warns(UserWarning, match="taken to be the lower"):
        assert_same(read_pressure(save(lines), 4))


def test_at_no_angle_xfoils_order_is_kept_and_negative_lift_is_remarked_on(save):
    flow = analyze("4412", 0).pressure
    with pytest.warns(UserWarning, match="makes the lift negative"):
        assert read_pressure(save(rows(flow.x, flow.cp)[::-1]), 0).cp == pytest.approx(
            flow.cp[::-1], abs=1e-6
        )


def test_the_stated_angle_is_the_default_and_another_is_remarked_on(save):
    assert read_pressure(save(TWO_COLUMNS)).alpha is None
    assert read_pressure(save(THREE_COLUMNS)).alpha == 4
    with pytest.warns(UserWarning, match="line 2 states an angle of 4°, but 3°"):
        assert read_pressure(save(THREE_COLUMNS), 3).alpha == 3


@pytest.mark.parametrize(
    ("text", "alpha"),
    [("0.4E+01", 4), ("4.D0", 4), ("1e-05", 1e-5), ("-.5", -0.5), ("4,5", 4.5), ("4deg", 4)],
)
def test_the_stated_angle_is_read_in_any_notation(save, text, alpha):
    assert read_pressure(save([f"Alpha = {text}", *rows(X, Y, CP)])).alpha == alpha


def test_a_spoilt_first_row_is_remarked_on(save):
    with pytest.warns(UserWarning, match="line 2 .* may be a mistyped point"):
        read_pressure(save([TWO_COLUMNS[0], f"about {TWO_COLUMNS[1]}", *TWO_COLUMNS[2:]]))


def test_a_mach_number_is_remarked_on(save):
    with pytest.warns(UserWarning, match="Mach 0.6"):
        read_pressure(save(["Mach = 0.6", *TWO_COLUMNS]))


REFUSALS = {
    "coordinates": (["NACA 2412", *rows(X, Y)], "line 27 .* coordinates"),
    "coordinates in percent": (rows(100 * X, 100 * Y), "coordinates"),
    "headed coordinates": (["x,y", *rows(X, Y, sep=",")], "line 1 .* coordinates"),
    "one surface": (rows(STATIONS, UPPER), "line 26 .* one surface"),
    "cut short": (TWO_COLUMNS[:42], "line 42 .* cut short"),
    "pascals": (rows(X, 101_325 + 500 * CP), "line .* no pressure coefficient"),
    "a typo": ([*TWO_COLUMNS[:9], "0.7 -O.4", *TWO_COLUMNS[10:]], "line 10 .* cannot be read"),
    "two angles": (
        ["alpha=0", *rows(STATIONS, UPPER), "alpha=4", *rows(STATIONS, LOWER)],
        "line 28 .* second angle",
    ),
    "two distributions": ([*TWO_COLUMNS, "", *rows(X, 0.9 * CP)], "line 54 .* second set"),
    "unnamed columns": (rows(X, CP, Y), "line 1 .* give them headings"),
    "many unnamed columns": (rows(X, Y, CP, Y, CP), "line 1 .* 5 columns"),
}


@pytest.mark.parametrize("kind", REFUSALS)
def test_what_is_no_pressure_distribution_is_refused_with_the_line_and_cause(save, kind):
    lines, cause = REFUSALS[kind]
    with pytest.raises(ValueError, match=f"file.dat: .*{cause}"):
        read_pressure(save(lines), 4)


@seeded
@given(
    layout=st.sampled_from(
        [(X, CP), (X, Y, CP), (STATIONS, UPPER, LOWER), (STATIONS, UPPER, STATIONS, LOWER)]
    ),
    marks=st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (";", ","), ("\t", ","), (" ", ",")]),
    header=st.lists(st.sampled_from(["Druck über x", "NACA 2412", "", "# run 7"]), max_size=3),
    repeat=st.integers(0, 25),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_however_it_is_saved_the_pressure_is_the_same(save, layout, marks, header, repeat, encoding, newline):
    lines = [line.replace(".", marks[1]).replace("|", marks[0]) for line in rows(*layout, sep="|")]
    lines.insert(repeat, lines[repeat])
    assert_same(read_pressure(save([*header, *lines, "", "end"], encoding, newline), 4))
