import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtumble.airfoil import CST, Section, naca, read_pressure, read_section

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=80)

FULL = naca("4412")
SECTION = Section(FULL.x[::4], FULL.y[::4])
X, Y = SECTION.x, SECTION.y
UPPER, LOWER = (X[25::-1], Y[25::-1]), (X[25:], Y[25:])


def rows(*columns, sep=" ", form=".8f"):
    return [sep.join(format(value, form) for value in row) for row in zip(*columns, strict=True)]


def backwards(surface):
    return [column[::-1] for column in surface]


def changed(lines, number, text):
    return [*lines[: number - 1], text, *lines[number:]]


def assert_same(section, expected=SECTION):
    assert section.x == pytest.approx(expected.x, abs=2e-6)
    assert section.y == pytest.approx(expected.y, abs=2e-6)


SELIG = ["Wing root", *rows(X, Y)]
LAYOUTS = {
    "Selig": SELIG,
    "no name": rows(X, Y),
    "lower surface first": rows(X[::-1], Y[::-1]),
    "Lednicer": ["Wing", "26. 26.", "", *rows(*UPPER), "", *rows(*LOWER)],
    "Lednicer, wrong counts": ["4412", "17 19", *rows(*UPPER), *rows(*LOWER)],
    "Lednicer, nose once": [*rows(*UPPER), *rows(*LOWER)[1:]],
    "Lednicer, counts inside the shape": [
        "26 26",
        *rows(*np.multiply(UPPER, 1e3)),
        *rows(*np.multiply(LOWER, 1e3)),
    ],
    "a count for each surface": ["26", *rows(*UPPER), "26", *rows(*LOWER)],
    "wrong labels": ["Lower", *rows(*UPPER), "Upper", *rows(*LOWER)],
    "both from the tail": [*rows(*backwards(UPPER)), "", *rows(*backwards(LOWER))],
    "nose to nose": [*rows(*UPPER), *rows(*backwards(LOWER))],
    "from mid-chord": rows(np.roll(X, 12), np.roll(Y, 12)),
    "closed across the base": rows(np.r_[X, 1], np.r_[Y, Y[0]]),
    "from the middle of the base": rows(np.r_[1, X, 1], np.r_[0, Y, 0]),
    "x, upper, lower": ["x yu yl", *rows(*UPPER, LOWER[1])],
    "side by side": rows(*UPPER, *LOWER, sep=","),
    "side by side, unequal": [*rows(*UPPER, *np.array(LOWER)[:, np.r_[1:26, 25]])[:-1], f"1 {Y[0]}"],
    "percent": ["NACA 4412", *rows(100 * X, 100 * Y)],
    "millimetres, off the origin": rows(250 * X + 40, 250 * Y + 90),
    "units in the cells": [f"{80 * x:.6f}mm {80 * y:.6f}mm 0mm" for x, y in zip(X, Y, strict=True)],
    "thousands": [f'"{1500 * x:,.4f}",{1500 * y:.4f}' for x, y in zip(X, Y, strict=True)],
    "xz plane": rows(X, 0 * X, Y),
    "numbered": [f"{i}\t{row}" for i, row in enumerate(rows(X, Y), 1)],
    "headed y, x": ["y,x", *rows(Y, X, sep=",")],
    "XFOIL's three-column Cp": ["Wing", "Alfa = 4.0 Re = 0.0", "#  x  y  Cp", *rows(X, Y, X - 9 * Y)],
    "labelled rows": [
        f"{side},{row}" for side, s in (("top", UPPER), ("bottom", LOWER)) for row in rows(*s, sep=",")
    ],
    "quoted decimal commas": ['"' + row.replace(".", ",").replace(" ", '","') + '"' for row in rows(X, Y)],
    "Fortran exponents": [row.replace("e", "D") for row in rows(X, Y, form=".8e")],
    "Fortran columns": [f"{x:10.8f}{y:11.8f}" for x, y in zip(X, Y, strict=True)],
    "no leading zeros": [row.replace("0.", ".") for row in rows(X, Y)],
    "typeset minus": [row.replace("-", "−").replace(" ", "\xa0") for row in rows(X, Y)],
    "grid limits": ["Wing", "-2.0 3.0 -2.5 3.5", *rows(X, Y)],
    "titles with numbers": ["12 34 series", "From report 2890, table 3", "0.12 0.30 thick at", *rows(X, Y)],
    "notes with numbers": [*SELIG, "", "20 nov 2005", "12.5 0.33", "0.12 0.3", "scaled by 1.5"],
    "comments": [*SELIG[:9], "# 0.5 0.5", "", f"{SELIG[9]} ! checked", *SELIG[10:]],
    "double spaced": [line for row in SELIG for line in (row, "")],
    "every point twice": [row for row in rows(X, Y) for _ in range(2)],
    "NACA's dots and brackets": [
        "1.0 ......",
        f"1.0 ({Y[0]:.8f})",
        *SELIG[2:-1],
        f"1.0 ({Y[-1]:.8f})",
        "1.0 ......",
    ],
    "camber and chord lines": [
        *("Name,Wing,", "Chord(mm),100,", ",,", "Airfoil surface,,", "X(mm),Y(mm),Z(mm)"),
        *rows(100 * X, 100 * Y, 0 * X, sep=","),
        *(",,", "Camber line,,", "X(mm),Y(mm),", *rows(100 * UPPER[0], 50 * (UPPER[1] + LOWER[1]), sep=",")),
        *(",,", "Chord line,,", "X(mm),Y(mm),", "0,0,", "100,0,"),
    ],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_points(save, layout):
    assert_same(read_section(save(LAYOUTS[layout])))


def test_thickness_camber_and_name(save):
    section = read_section(save(["Profil épais", *SELIG[1:]], encoding="cp1252"))
    assert (section.thickness, section.camber, section.gap) == pytest.approx((0.12, 0.04, 0.00252), abs=3e-4)
    assert section.name == "Profil épais"
    assert read_section(save(LAYOUTS["camber and chord lines"])).name == "Wing"
    assert read_section(save(LAYOUTS["headed y, x"])).name == "file"


def test_a_first_point_in_percent_is_not_taken_for_counts(save):
    blunt = CST(np.full(3, 0.3), np.full(3, -0.3), gap=0.04).section()
    assert_same(read_section(save(["100 2", *rows(100 * blunt.x, 100 * blunt.y)[1:]])), blunt)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["0006", "2412", "6409", "4424"])
@pytest.mark.parametrize("stations", [6, 11, 21, 101])
def test_an_evenly_spaced_table_is_not_taken_for_a_damaged_one(save, name, stations):
    x = np.linspace(0, 1, stations)
    section = read_section(save(rows(x, *naca(name).surfaces(x), form=".4f")))
    assert section.thickness == pytest.approx(int(name[2:]) / 100, rel=0.04)


def test_the_files_own_axes_are_kept(save):
    drooped = Section(X, Y - 0.013 * X)
    assert_same(read_section(save(rows(drooped.x, drooped.y))), drooped)


@pytest.mark.parametrize("name", ["1 2", "# 3", "two\nlines", ""])
def test_no_name_spoils_a_written_file(tmp_path, name):
    Section(X, Y, name).write(tmp_path / "wing.dat")
    assert_same(read_section(tmp_path / "wing.dat"))


def test_a_section_that_faces_backwards_is_turned_with_a_warning(save):
    with pytest.warns(UserWarning, match="face the other way"):
        assert_same(read_section(save(rows(1 - X, Y))))


def test_a_missing_last_point_is_supplied_with_a_warning(save):
    sharp = CST(np.full(3, 0.2), np.full(3, 0.05)).section()
    with pytest.warns(UserWarning, match="line 200 was continued"):
        assert_same(read_section(save(rows(sharp.x, sharp.y)[:-1])), sharp)


@pytest.mark.parametrize("number", [2, 26, 27, 52], ids=["first", "near the nose", "nose", "last"])
@pytest.mark.parametrize("spoilt", ["about {} {}", "O{} {}", "{} about {}", "{}x {}x", "{0}", "{1}"])
def test_a_spoilt_row_is_never_taken_for_a_note_in_silence(save, number, spoilt):
    path = save(changed(SELIG, number, spoilt.format(*SELIG[number - 1].split())))
    with warnings.catch_warnings(action="error"), pytest.raises((ValueError, UserWarning), match="line"):
        read_section(path)


def test_a_row_with_an_empty_cell_is_left_out_with_a_warning(save):
    lines = changed(rows(X, Y, 0 * X, sep=","), 9, f"{X[8]},,0")
    with pytest.warns(UserWarning, match="line 9 .* left out") as caught:
        assert len(read_section(save(lines)).x) == len(X) - 1
    assert caught[0].filename == __file__


def test_a_pitched_section_is_remarked_on(save):
    pitched = (X + 1j * Y) * np.exp(-1j * np.radians(8))
    with pytest.warns(UserWarning, match="pitched by 8"):
        read_section(save(rows(pitched.real, pitched.imag)))


CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 41))
REFUSALS = {
    "empty": ([""], "is empty"),
    "prose": (["Dear Ann,", "the wing is attached."], "line 1 .* too few"),
    "a typo": (changed(SELIG, 9, "0.72 0.O61"), "line 9 .* cannot be read"),
    "a typo in x": (changed(SELIG, 9, "O.72 0.061"), "line 9 .* cannot be read"),
    "a lost number": (changed(SELIG, 9, "0.72"), "line 9 .* missing"),
    "not a number": (changed(SELIG, 9, "nan nan"), "line 9 .* missing"),
    "an overflow": (changed(SELIG, 9, "0.72 1e999"), "line 9 .* cannot be read"),
    "a damaged first row": (changed(SELIG, 2, "1.0 #REF!"), "line 2 .* cannot be read"),
    "a failed first x": (changed(SELIG, 2, "#VALUE!,0.00126"), "line 2 .* cannot be read"),
    "a failed last row": (changed(SELIG, 52, "#DIV/0! #DIV/0!"), "line 52 .* cannot be read"),
    "an empty x": (changed(rows(*UPPER, LOWER[1], sep=","), 9, ",0.09,-0.02"), "line 9 .* missing"),
    "an extra number": (changed(SELIG, 9, "0.72 0.06 1"), "line 9 .* 3 numbers"),
    "a slipped digit": (changed(SELIG, 9, f"{X[7]} {Y[7] / 10}"), "line 9 .* mistyped"),
    "a slipped x": (changed(SELIG, 9, f"0.95 {Y[7]}"), "line 9 .* turns back"),
    "a lost decimal point": (changed(SELIG, 9, f"72 {Y[7]}"), "line 9 .* far from all the others"),
    "cut short": (SELIG[:44], "line 44 .* cut short"),
    "one surface": (SELIG[:27], "line 27 .* one surface"),
    "a run of points lost": (SELIG[:10] + SELIG[18:], "line 11 .* missing between this one and line 10"),
    "the nose lost": (SELIG[:20] + SELIG[31:], "line 21 .* missing between this one and line 20"),
    "two sections": ([*SELIG, "Flap", *rows(0.3 * X + 1, 0.3 * Y)], "line 54 .* second set"),
    "two sections, no break": (SELIG + SELIG[1:], "turns back"),
    "sorted by x": (rows(np.sort(X), Y[np.argsort(X)]), "one surface"),
    "crossed": (rows(X, Y * np.cos(2.5 * X)), "cross here"),
    "y in percent": (rows(X, 100 * Y), "line"),
    "a circle": (rows(CIRCLE.real, CIRCLE.imag), "100.0% of its chord thick"),
    "a flat plate": (rows(X, 0 * Y), "0.0% of its chord thick"),
    "accountants' negatives": (
        [f"{x} ({-y})" if y < 0 else f"{x} {y}" for x, y in zip(X, Y, strict=True)],
        "brackets",
    ),
    "mean line and thickness": (["x camber thickness", *rows(*UPPER, LOWER[1])], "line 1 .* 'camber'"),
    "unnamed columns": (rows(X, Y, X * Y), "line 1 .* which of its 3 columns"),
    "spaces in thousands": (
        [f"{1500 * x:_.2f},{1500 * y:.2f}".replace("_", " ") for x, y in zip(X, Y, strict=True)],
        "line",
    ),
    "too many lines": (["0 0"] * 20_001, "limit of 20,000 lines"),
    "too many bytes": (["0" * 2_000_001], "limit of 2,000,000 bytes"),
}


@pytest.mark.parametrize("kind", REFUSALS)
def test_what_is_no_airfoil_is_refused_with_the_line_and_cause(save, kind):
    lines, cause = REFUSALS[kind]
    with pytest.raises(ValueError, match=f"file.dat: .*{cause}"):
        read_section(save(lines))


def test_a_pressure_file_is_no_section(case):
    with pytest.raises(ValueError, match="'cp' does not hold the points"):
        read_section(case.cp)


@st.composite
def sections(draw):
    half = np.array(draw(st.lists(st.floats(0.06, 0.25), min_size=3, max_size=3)))
    half[0] = half.max()
    mean = np.array(draw(st.lists(st.floats(-0.05, 0.15), min_size=3, max_size=3)))
    section = CST(mean + half, mean - half, gap=draw(st.sampled_from([0, 0.003]))).section()
    every = draw(st.sampled_from([2, 4, 5]))
    return Section(section.x[::every], section.y[::every])


@seeded
@given(
    section=sections(),
    chord=st.sampled_from([1, 100, 0.35, 2500]),
    direction=st.sampled_from([1, -1]),
    lednicer=st.booleans(),
    marks=st.sampled_from(
        [(" ", "."), ("\t", "."), (",", "."), (", ", "."), (";", ","), ("\t", ","), (" ", ",")]
    ),
    header=st.lists(st.sampled_from(["Flügel 12", "64-212", "2412", "x y", "", "Re = 1e6"]), max_size=3),
    footer=st.lists(st.sampled_from(["", "end", "measured in 1984", "t/c = 0.12"]), max_size=2),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_however_it_is_saved_the_section_is_the_same(
    save, section, chord, direction, lednicer, marks, header, footer, encoding, newline
):
    lines = rows(chord * section.x, chord * section.y, sep="|")[::direction]
    lines = [line.replace(".", marks[1]).replace("|", marks[0]) for line in lines]
    if lednicer:
        nose = len(lines) // 2
        lines = [f"{nose + 1}{marks[0]}{nose + 1}", "", *lines[nose::-1], "", *lines[nose:]]
    assert_same(read_section(save([*header, *lines, *footer], encoding, newline)), section)


@seeded
@given(layout=st.sampled_from(["Selig", "Lednicer", "percent"]), data=st.data())
def test_one_wrong_character_never_silently_changes_the_shape_much(save, layout, data):
    lines = LAYOUTS[layout]
    number = data.draw(st.integers(1, len(lines)))
    line = lines[number - 1]
    at = data.draw(st.integers(0, len(line)))
    slip = data.draw(st.sampled_from(["", *"0159-., eO"]))
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            section = read_section(save(changed(lines, number, line[:at] + slip + line[at + 1 :])))
        except ValueError as error:
            remarks.append(error)
    if not remarks:
        x = np.linspace(0.01, 0.99, 99)
        assert np.array(section.surfaces(x)) == pytest.approx(np.array(SECTION.surfaces(x)), abs=0.01)


@pytest.mark.parametrize("read", [read_section, read_pressure])
@seeded
@given(
    st.lists(
        st.lists(st.sampled_from(["0", "1", "0.5", "-0.1", "2", "", "x", "1e90"]), max_size=4), max_size=30
    )
)
def test_rubbish_is_refused_with_a_value_error(save, read, table):
    with pytest.raises(ValueError, match=r"file\.dat: (line \d+|the file)"):
        read(save([",".join(row) for row in table]))
