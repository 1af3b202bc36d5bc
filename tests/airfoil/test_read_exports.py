"""Headings, solvers' surface tables, tappings and wakes."""

import re

import numpy as np
import pytest

from runtumble.airfoil import CST, analyze, naca, read_pressure, read_section

pytestmark = pytest.mark.filterwarnings("error")

SECTION = naca("2412")
X, Y = SECTION.x[::4], SECTION.y[::4]
FLOW = analyze(SECTION, 4).pressure
CP = np.interp(
    np.sqrt(X) * np.sign(np.arange(51) - 25), np.sqrt(FLOW.x.clip(0)) * np.sign(np.arange(161) - 80), FLOW.cp
)
STATIONS, UPPER, LOWER = X[25:], CP[25::-1], CP[25:]
SPEED, ZERO, INDEX = np.sqrt(1 - CP), 0 * X, np.arange(51)
SIDES = np.where(INDEX < 25, "upper", "lower")
SHUFFLED, SORTED = np.random.default_rng(1).permutation(51), np.argsort(X)
CORNERS_FIRST = np.r_[0, 25, 50, 1:25, 26:50]  # as Gmsh numbers the nodes
WAKE = np.array([1.02, 1.05, 1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2.0])
WAKE_CP = 0.2 * np.exp(5 * (1 - WAKE))


def rows(*columns, sep=",", order=None):
    lines = [
        sep.join(f"{cell:.8f}" if isinstance(cell, float) else str(cell) for cell in row)
        for row in zip(*columns, strict=True)
    ]
    return lines if order is None else [lines[i] for i in order]


def assert_same(pressure):
    assert pressure.x == pytest.approx(X, abs=1e-6)
    assert pressure.cp == pytest.approx(CP, abs=1e-6)


OTHER_QUANTITIES = [
    *("p [kPa]", "p (Pa)", "P", "ps", "p-pinf", "p/p0", "pMean", "p_rgh", "Static Pressure", "pressure_psi"),
    *("Druck [mbar]", "reading [inH2O]", "h [mm]", "Cf", "C_f", "Skin_Friction_Coefficient_x", "tau_w"),
    *("V/Vinf", "Ue/Vinf", "(v/V)^2", "U", "w [m/s]", "Mach", "T [K]", "y+", "Cl", "dCp", "ΔCp", "Delta Cp"),
    *("Cp_std", "Cp_rms", "CpRMS", "Cp'", "1-Cp", "Cp*q", "Cp [Pa]", "Cpt", "total(p)_coeff", "dCp/dx"),
    "Cp_lower - Cp_upper",
]


@pytest.mark.parametrize("sep", [",", "\t", " "])
@pytest.mark.parametrize("heading", OTHER_QUANTITIES)
def test_a_heading_that_names_another_quantity_is_believed(save, heading, sep):
    with pytest.raises(ValueError, match=f"line 1 .*{re.escape(repr(heading))} names another quantity"):
        read_pressure(save([f"x{sep}{heading}", *rows(X, 0.5 * CP, sep=sep)]), 4)


@pytest.mark.parametrize("sep", [",", ";", " "])
@pytest.mark.parametrize(
    "heading",
    [
        *("(-Cp)", "- Cp", "−Cp", "-C_p", "$-C_{p}$", "-(Cp)", "-Cp [-]", "minus Cp", "neg_Cp", "negCp"),
        *("Cp*-1", "-1*Cp", "Cp (negated)", "-Pressure Coefficient", "measured -Cp", "-Cp_mean"),
    ],
)
def test_minus_cp_is_flipped(save, heading, sep):
    assert_same(read_pressure(save([f"x/c{sep}{heading}", *rows(X, -CP, sep=sep)]), 4))


@pytest.mark.parametrize(
    "heading",
    [
        *("Cp [-]", "Cp (-)", "Cp / -", "C_p", "CP", "CpMean", "Cp_exp", "XFOIL - Cp", "Druckbeiwert"),
        *("Cp (M=0.1)", "Cp (2-D)", "Cp @ q=500 Pa", "Cp (12%)", "Cp = 1 - (V/Vinf)^2", "1-(v/V)^2"),
        *("(p-pinf)/q", "Coefficient of pressure", "pressure-coefficient"),
        *("value", "target", "NACA 2412", "alpha=4"),
    ],
)
def test_other_names_of_cp_are_read_as_they_stand(save, heading):
    assert_same(read_pressure(save([f"x,{heading}", *rows(X, CP)]), 4))


SU2 = '"PointID","x","y","Density","Pressure","Mach","Pressure_Coefficient","Skin_Friction_Coefficient_x"'
PARAVIEW = '"Block Name","p","static(p)_coeff","U:0","Points:0","Points:1","Points:2"'
TAPS = [f"P{i + 1}" for i in INDEX]
LAYOUTS = {
    "both minus": ["x,upper -Cp,lower -Cp", *rows(STATIONS, -UPPER, -LOWER)],
    "both minus, spaces": ["x lower -Cp upper -Cp", *rows(STATIONS, -LOWER, -UPPER, sep=" ")],
    "one minus": ["x,Cp (lower),-Cp (upper)", *rows(STATIONS, LOWER, -UPPER)],
    "German sides": ["x,Cp_u,Cp_o", *rows(STATIONS, LOWER, UPPER)],
    "top and bottom": ["x,-Cp_b,-Cp_t", *rows(STATIONS, -LOWER, -UPPER)],
    "a swept cut": ["x,y,z,Cp", *rows(X, 2 + 0.3 * X, Y, CP, order=SORTED)],
    "y in another unit": ["x/c,y [mm],Cp", *rows(X, 200 * Y, CP, order=SORTED)],
    "a sentence": ["x Cp from a tunnel, low speed", *rows(X, CP)],
    "hyphens": ["x,upper-Cp,lower-Cp", *rows(STATIONS, UPPER, LOWER)],
    "minus above": [",-Cp,", "x,lower,upper", *rows(STATIONS, -LOWER, -UPPER)],
    "surfaces below": ["x,-Cp,", ",lower,upper", *rows(STATIONS, -LOWER, -UPPER)],
    "minus, far above": ["x,-Cp", "run A", "dry", "no trip", "by scanner", *rows(X, -CP)],
    "minus, with a label": ["x,-Cp,side", *rows(X, -CP, SIDES)],
    "minus, from pandas": [",x,-Cp", *rows(INDEX, X, -CP)],
    "minus, x in words": ["Tiefe,-Cp", *rows(X, -CP)],
    "suction and pressure sides": ["x,Cp pressure side,Cp suction side", *rows(STATIONS, LOWER, UPPER)],
    "a title with x": ["Cp against x", *rows(X, Y, CP, sep=" ")],
    "conditions in the title": ["Pressure distribution, q = 1.2 kPa", *rows(X, CP)],
    "SU2": [SU2, *rows(INDEX, X, Y, 1 + Y, 1e5 + CP, SPEED, CP, Y, sep=", ", order=CORNERS_FIRST)],
    "SU2, partitioned": [SU2, *rows(INDEX, X, Y, 1 + Y, 1e5 + CP, SPEED, CP, Y, order=SHUFFLED)],
    "OpenFOAM, faces": [
        *("# static(p)_coeff  FACE_DATA 51", "#  x  y  z  static(p)_coeff"),
        *rows(X, Y, ZERO + 0.05, CP, sep=" ", order=SHUFFLED),
    ],
    "OpenFOAM, points in the xz plane": [
        *("# Cp  POINT_DATA 102", "# x y z  Cp"),
        *(line for span in (0, 1) for line in rows(35 * X - 17, ZERO + span, 35 * Y, CP, sep=" ")),
    ],
    "ParaView": [PARAVIEW, *rows(['"wing"'] * 51, 50 * CP, CP, ZERO, X, Y, 1e-9 * CP, order=SHUFFLED)],
    "ParaView's spreadsheet": [
        "Point ID,Cp,Points_0,Points_1,Points_2,Points_Magnitude",
        *rows(INDEX, CP, X, Y, ZERO, X, order=SHUFFLED),
    ],
    "Fluent's export": [
        "nodenumber,    x-coordinate,    y-coordinate,pressure-coefficient,      x-velocity",
        *rows(INDEX + 1, X, Y, CP, SPEED, order=SHUFFLED),
    ],
    "Fluent's plot": [
        *('(title "Pressure Coefficient")', '(labels "Position" "Pressure Coefficient")', ""),
        *('((xy/key/label "lower")', *rows(X, CP, sep="\t", order=SHUFFLED[SHUFFLED >= 25]), ")", ""),
        *('((xy/key/label "upper")', *rows(X, CP, sep="\t", order=SHUFFLED[SHUFFLED <= 25]), ")"),
    ],
    "Tecplot, a name a line": ['VARIABLES = "x"', '"y"', '"-Cp"', 'ZONE T="wall"', *rows(X, Y, -CP, sep=" ")],
    "sorted, with y": ["x,y,Cp", *rows(X, Y, CP, order=SORTED)],
    "sorted, with y, no headings": rows(X, Y, CP, order=SORTED),
    "sorted by Cp": ["x,y,Cp", *rows(X, Y, CP, order=np.argsort(CP))],
    "each pass on both surfaces": ["x,y,Cp", *rows(X, Y, CP, order=np.r_[50:38:-1, 12:39, 11:-1:-1])],
    "shuffled and double spaced": ["x,y,Cp", *(f"{line}\n" for line in rows(X, Y, CP, order=SHUFFLED))],
    "mean and deviation": ["x/c,Cp_mean,Cp_std", *rows(X, CP, 0.01 + Y**2)],
    "deviation first": ["x/c Cp std Cp avg", *rows(X, 0.01 + Y**2, CP, sep=" ")],
    "deviation on each surface": [
        "x,Cp_lower_std,Cp_lower,Cp_upper_std,Cp_upper",
        *rows(STATIONS, LOWER**2, LOWER, UPPER**2, UPPER),
    ],
    "beside pressure": ["x/c,p [Pa],Cp", *rows(X, 500 * CP, CP)],
    "tappings": ["Tap,x/c,Cp", *rows(TAPS, X, CP)],
    "tappings and their total": ["Tap,x/c,Cp", *rows(TAPS, X, CP), f"Total,{X.sum()},{CP.sum()}"],
    "labels with numbers": ["Name,x/c,Cp", *rows(['"run 4, 20 C, 3 bar"'] * 51, X, CP)],
    "tappings, no headings": rows(TAPS, X, CP, sep=" "),
    "tappings, decimal commas": [
        "Tap;x/c;Cp",
        *(row.replace(".", ",") for row in rows(TAPS, X, CP, sep=";")),
    ],
    "tappings in words": ["x/c,Name,Cp", *rows(X, [f"Port {i}" for i in INDEX], CP)],
    "tappings, one named": ["Tap,x/c,Cp", *rows([*range(101, 126), "LE", *range(201, 226)], X, CP)],
    "tappings by surface": [
        "Tap,x/c,Cp",
        *rows([*(f"U{i}" for i in range(25)), "LE", *(f"L{i}" for i in range(25))], X, CP, order=SHUFFLED),
    ],
    "a wake": ["x/c,Cp", *rows(X, CP), *rows(WAKE, WAKE_CP)],
    "a wake, apart": ["x/c,Cp", *rows(X, CP), "", "Wake", *rows(np.r_[1, WAKE], np.r_[0.3, WAKE_CP])],
    "a wake in both columns": [
        "x/c,Cp upper,Cp lower",
        *rows(STATIONS, UPPER, LOWER),
        *rows(WAKE, WAKE_CP, WAKE_CP),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_export_gives_the_same_pressure(save, layout):
    assert_same(read_pressure(save(LAYOUTS[layout]), 4))


WAKES = {
    "after the points": [*rows(X, CP), *rows(WAKE, WAKE_CP)],
    "in percent": [*rows(100 * X, CP), *rows(100 * WAKE, WAKE_CP)],
    "in millimetres": ["x [mm],Cp", *rows(150 * X, CP), *rows(150 * WAKE, WAKE_CP)],
    "a C-grid": [*rows(WAKE, WAKE_CP)[::-1], *rows(X, CP), *rows(WAKE, WAKE_CP)],
    "both columns": [*rows(STATIONS, UPPER, LOWER), *rows(WAKE, WAKE_CP, WAKE_CP)],
    "sorted, with y": ["x,y,Cp", *rows(X, Y, CP, order=SORTED), *rows(WAKE, 0.05 * (WAKE - 1), WAKE_CP)],
}


@pytest.mark.parametrize("layout", WAKES)
def test_a_wake_that_no_heading_shows_is_left_out_with_a_warning(save, layout):
    with pytest.warns(UserWarning, match="taken to be the wake"):
        assert_same(read_pressure(save(WAKES[layout]), 4))


@pytest.mark.parametrize("chord", [1.2, 2, 150])
@pytest.mark.parametrize("order", [INDEX, SORTED], ids=["round", "sorted"])
def test_a_longer_chord_is_no_wake(save, chord, order):
    assert_same(read_pressure(save(["x,y,Cp", *rows(chord * X, chord * Y, CP, order=order)]), 4))
    assert_same(read_pressure(save(["x,Cp", *rows(chord * X, CP)]), 4))


@pytest.mark.parametrize("seed", range(12))
def test_y_parts_the_surfaces_of_a_thin_cambered_section_with_uneven_stations(save, seed):
    rng = np.random.default_rng(seed)
    mean, half = (
        rng.uniform([0, 0.2, 0.1], [0.08, 0.5, 0.4]),
        rng.uniform([0.1, 0.04, 0.02], [0.2, 0.1, 0.05]),
    )
    section = CST(mean + half, mean - half).section()
    kept = np.flatnonzero((rng.random(201) < 0.6) | np.isin(np.arange(201), [0, 99, 100, 101, 200]))
    x, y, cp = section.x[kept], section.y[kept], np.interp(kept, [0, 95, 100, 200], [0.2, -2, 1, 0.2])
    pressure = read_pressure(save(["x,y,Cp", *rows(x, y, cp, order=rng.permutation(len(x)))]), 4)
    assert pressure.cp[pressure.x < 0.98] == pytest.approx(cp[x < 0.98], abs=1e-6)


STAGGERED = np.r_[1:25:2, 26:51:2]
REFUSALS = {
    "mixed": (["x,Cp", *rows(X, CP, order=SORTED)], "both surfaces mixed.* column of y"),
    "mixed tappings": (rows(X, CP, order=STAGGERED[np.argsort(X[STAGGERED])]), "both surfaces mixed"),
    "mixed, with deviations": (["x,Cp_mean,Cp_std", *rows(X, CP, Y**2, order=SORTED)], "both surfaces mixed"),
    "in no order": (["x,Cp", *rows(X, CP, order=SHUFFLED)], "no order .* column of y"),
    "one surface and its deviation": (["x,Cp,Cp_std", *rows(STATIONS, UPPER, LOWER**2)], "only one surface"),
    "one surface, with y": (["x,y,Cp", *rows(X, Y, CP)[:26]], "only one surface"),
    "one surface, two sources": (["x,Cp_exp,Cp_cfd", *rows(STATIONS, UPPER, 0.9 * UPPER)], "several columns"),
    "two angles": (["x,Cp_a0,Cp_a4", *rows(X, 0.5 * CP, CP)], "several columns hold Cp .*'Cp_a4'"),
    "pressure on each surface": (
        ["x,p upper,p lower", *rows(STATIONS, UPPER, LOWER)],
        "'p upper', 'p lower'",
    ),
    "units below": (["x,upper,lower", "m,kPa,kPa", *rows(STATIONS, UPPER, LOWER)], "'upper kPa'"),
    "units in the title": (["Gauge pressure in kPa", *rows(X, CP)], "line 1 .* pressures, and not Cp"),
    "another second block": (
        ["x,Cp", *rows(STATIONS, UPPER), "x,-Cp", *rows(STATIONS, -LOWER)],
        "line 28 .* goes on as '-Cp'",
    ),
    "headings that fit no columns": (["x Cp Cp std", *rows(X, CP, Y**2, sep=" ")], "which of the 3 .* 'std'"),
    "an unknown quantity": (["x,Stanton", *rows(X, SPEED)], "'Stanton' is not headed Cp"),
    "no name for x": (["Tiefe,Cf", *rows(X, CP)], "'Cf' names another"),
    "arc length": (["s/c,Cp", *rows(INDEX / 25, CP)], "'s/c', is not x"),
    "OpenFOAM's p": (
        ["# p  FACE_DATA 51", "# x y z p", *rows(X, Y, ZERO, CP, sep=" ")],
        "line 2 .*'p' names",
    ),
    "SU2 without Cp": (
        ['"PointID","x","y","Density","Energy"', *rows(INDEX, X, Y, SPEED, SPEED)],
        "'Density'",
    ),
    "Fluent's pressure": (
        ['(labels "Position" "Static Pressure")', *rows(X, CP, sep="\t")],
        "'Static Pressure'",
    ),
    "a whole wing": (
        ["x,y,z,Cp", *rows(X, Y, ZERO, CP), *rows(X, Y, ZERO + 1, 0.8 * CP)],
        "another Cp at this point",
    ),
    "points off the surface": (
        ["x,y,Cp", *rows(X, Y, CP, order=SHUFFLED), *rows(X, 2 * Y, CP, order=SHUFFLED)],
        "do not outline a single airfoil",
    ),
    "a mistyped x": (["x,y,Cp", *rows(np.where(INDEX == 14, 0.27, X), Y, CP)], "line 17 .* turns back"),
    "a mistyped x/c is no wake": (
        ["x/c,Cp", *rows(np.where(INDEX == 14, 3.4, X), CP)],
        "line 16 .* mistyped",
    ),
    "a mistyped tapping": (
        ["Tap,x/c,Cp", *rows(TAPS, X, CP)[:8], "P9,0.68,-O.36", *rows(TAPS, X, CP)[9:]],
        "line 10 .*P9.* cannot be read",
    ),
}


@pytest.mark.parametrize("kind", REFUSALS)
def test_a_refusal_gives_the_true_cause(save, kind):
    lines, cause = REFUSALS[kind]
    with pytest.raises(ValueError, match=cause):
        read_pressure(save(lines), 4)


def test_an_unknown_heading_over_values_like_cp_is_read_with_a_warning(save):
    with pytest.warns(UserWarning, match="'painekerroin' was taken to be Cp"):
        assert_same(read_pressure(save(["x,painekerroin", *rows(X, CP)]), 4))


@pytest.mark.parametrize("values", [-CP, SPEED], ids=["-Cp", "speed"])
def test_unheaded_values_that_no_airfoil_has_are_remarked_on(save, values):
    with pytest.warns(UserWarning, match="mostly positive|first surface") as caught:
        read_pressure(save(rows(X, values)), 4)
    assert "mostly positive" in str(caught[0].message)


COUNT = "52   NumCoords   ! The number of coordinates, with one for the reference"
AERODYN = [
    COUNT,
    "! reference point",
    "!  x/c  y/c",
    "0.25  0",
    "! shape",
    "!  x/c  y/c",
    *rows(X, Y, sep=" "),
]
SECTIONS = {
    "AeroDyn": AERODYN,
    "AeroDyn, bare": ["52", "0.25 0.0", *rows(X, Y, sep=" ")],
    "AeroDyn, wrong count": ["400 NumCoords", *AERODYN[1:]],
    "AeroDyn, no reference": ["51 NumCoords", *AERODYN[4:]],
    "AeroDyn, with a polar": [
        *('"DEFAULT"  InterpOrd', "1  NonDimArea", *AERODYN, '"unused"  BL_file', "1  NumTabs", "0.75  Re"),
        *(f"{angle} {angle / 10} 0.01 -0.05" for angle in range(-40, 40)),
    ],
    "SU2": [SU2, *rows(INDEX, X, Y, 1 + Y, 1e5 + CP, SPEED, CP, Y, order=CORNERS_FIRST)],
    "ParaView": LAYOUTS["ParaView"],
    "sorted": ["x,y", *rows(X, Y, order=SORTED)],
    "named points": ["Point,x,y", *rows(TAPS, X, Y)],
    "two units": ["x [cm],y [mm]", *rows(20 * X, 200 * Y)],
}


@pytest.mark.parametrize("layout", SECTIONS)
def test_every_export_gives_the_same_section(save, layout):
    section = read_section(save(SECTIONS[layout]))
    assert np.array([section.x, section.y]) == pytest.approx(np.array([X, Y]), abs=1e-6)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (['@"root.txt"  NumCoords', *rows(INDEX, CP, Y)], 'in the file "root.txt"'),
        (["0  NumCoords", *rows(INDEX, CP, Y)], "holds no coordinates"),
        (["x,Cf", *rows(X, Y)], "'cf' does not hold"),
        (rows(X, Y, order=SORTED), "both surfaces mixed.* head the columns x and y"),
    ],
)
def test_a_section_is_refused_for_the_true_cause(save, lines, cause):
    with pytest.raises(ValueError, match=cause):
        read_section(save(lines))


@pytest.mark.parametrize(("read", "values"), [(read_section, Y), (read_pressure, CP)])
@pytest.mark.parametrize("text", ["illegible", "see the drawing", "#####"])
def test_words_in_place_of_a_row_are_told_from_a_note(save, read, values, text):
    lines = ["Wing", *rows(X, values, sep=" ")]
    for at in range(1, 52):
        with pytest.raises((UserWarning, ValueError), match="line"):
            read(save([*lines[:at], text, *lines[at + 1 :]]))
        assert len(read(save([*lines[:at], text, *lines[at:]])).x) == 51
