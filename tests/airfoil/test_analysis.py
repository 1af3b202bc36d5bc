from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from runtumble.airfoil import CST, Pressure, Section, analyze, naca, read_pressure, read_section
from runtumble.airfoil.analysis import panel_nodes
from runtumble.airfoil.panels import lift_and_moment, pressure_at
from runtumble.airfoil.pressure import implied_alpha


def rms_difference(flow, section, cp):
    """Over the section's own points up to x = 0.98, matched by distance round the contour."""

    def distance(points):
        arc = np.cumsum(np.abs(np.diff(points, prepend=points[0])))
        return arc / arc[-1]

    ours = CubicSpline(distance(panel_nodes(flow.section, 160)), flow.pressure.cp)
    difference = ours(distance(section.x + 1j * section.y)) - cp
    return np.sqrt(np.mean(difference[section.x <= 0.98] ** 2))


@pytest.mark.parametrize("by_name", [False, True])
def test_agrees_with_xfoil(case, by_name):
    flow = analyze(case.section.stem if by_name else case.section, case.alpha)
    assert flow.cl == pytest.approx(case.cl, abs=0.0005)
    assert flow.cm == pytest.approx(case.cm, abs=0.0002)
    assert rms_difference(flow, read_section(case.section), np.loadtxt(case.cp)[:, 1]) < 0.005


def test_on_xfoils_own_nodes_every_cp_agrees(case):
    nodes = np.loadtxt(case.section, skiprows=1) @ [1, 1j]
    cp = pressure_at(nodes, case.alpha)
    assert cp == pytest.approx(np.loadtxt(case.cp)[:, 1], abs=0.007)
    assert lift_and_moment(nodes, cp, case.alpha) == pytest.approx((case.cl, case.cm), abs=1e-4)


@pytest.mark.parametrize(("centre", "alpha"), [(-0.1, 0), (-0.1, 6), (-0.08 + 0.08j, 3), (-0.15 + 0.05j, -4)])
def test_agrees_with_the_exact_joukowski_flow(joukowski, centre, alpha):
    exact = joukowski(centre, alpha)
    flow = analyze(exact.section, alpha)
    assert flow.cl == pytest.approx(exact.cl, abs=0.003)
    assert flow.cm == pytest.approx(exact.cm, abs=0.001)
    assert rms_difference(flow, exact.section, np.pad(exact.pressure.cp, 1)) < 0.01
    assert flow.pressure.cp[[0, -1]] == pytest.approx(exact.pressure.cp[[0, -1]], abs=0.05)


def test_more_panels_come_nearer_the_exact_lift(joukowski):
    exact = joukowski(-0.08 + 0.08j, 3)
    coarse, fine = (abs(analyze(exact.section, 3, panels=panels).cl - exact.cl) for panels in (160, 640))
    assert fine < coarse / 8


@pytest.mark.parametrize("gap", [0, 1e-6, 9e-5, 1.1e-4, 1e-3, 0.01])
def test_the_trailing_edge_recovers_pressure_whether_sharp_or_blunt(gap):
    shape = CST(np.full(4, 0.2), np.full(4, -0.1))
    flow = analyze(replace(shape, gap=gap).section(), 4)
    edge = flow.pressure.cp[flow.pressure.x > 0.98]
    assert np.all((edge > 0) & (edge < 0.7))
    assert flow.cl == pytest.approx(analyze(shape.section(), 4).cl, abs=0.001 + gap)


def test_a_mirrored_section_has_the_opposite_lift():
    section = naca("4412")
    mirrored = Section(section.x[::-1], -section.y[::-1])
    flow, opposite = analyze(section, 3), analyze(mirrored, -3)
    assert (opposite.cl, opposite.cm, mirrored.camber) == pytest.approx((-flow.cl, -flow.cm, -section.camber))


def test_naca_sections_are_xfoils_or_the_textbooks(xfoil):
    theirs = read_section(xfoil / "naca4412.dat")
    x = np.linspace(0.02, 1, 50)
    assert np.array(naca("NACA-4412").surfaces(x)) == pytest.approx(np.array(theirs.surfaces(x)), abs=1e-4)
    textbook = naca("4412", textbook=True)
    assert textbook.x.min() < 0
    assert analyze(textbook, 2).cl - analyze(theirs, 2).cl == pytest.approx(0.01, abs=0.003)


def test_the_load_shows_the_angle_of_attack(case):
    assert implied_alpha(read_pressure(case.cp)) == pytest.approx(case.alpha, abs=0.6)


@pytest.mark.parametrize(
    ("section", "options", "cause"),
    [
        ("naca23012", {}, "not a NACA four-digit name"),
        ("naca2400", {}, "no thickness"),
        ("naca2012", {}, "second digit is 0"),
        ("naca2412.dat", {}, "naca2412.dat: no such file"),
        ("0012", {"alpha": np.nan}, "alpha must be in degrees"),
        ("0012", {"alpha": 120}, "alpha must be in degrees"),
        ("0012", {"panels": 10**6}, "panels must be a whole number from 20 to 2000"),
        ("0012", {"panels": 99.5}, "panels must be a whole number"),
    ],
)
def test_bad_input_names_its_cause(section, options, cause):
    with pytest.raises(ValueError, match=cause):
        analyze(section, **{"alpha": 0} | options)


def test_numbers_may_come_as_other_types():
    assert analyze(naca(2412), 4, panels=1e2).cl == analyze("2412", 4, panels=100).cl
    with pytest.raises(TypeError, match="such as 'NACA 2412', not 2412"):
        analyze(2412, 4)


def test_cst_weights_may_be_lists_but_must_be_equally_many():
    assert (CST([0.2, 0.2], [-0.1, -0.1]).upper * 2).tolist() == [0.4, 0.4]
    with pytest.raises(ValueError, match="equally many weights"):
        CST([0.2, 0.2], [-0.1])


def test_a_file_wins_over_a_naca_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    naca("0006").write("naca0012")
    assert analyze("naca0012", 0).section.thickness == pytest.approx(0.06, abs=1e-4)


LOOP = np.abs(np.linspace(-1, 1, 21))


@pytest.mark.parametrize(
    ("x", "cp", "cause"),
    [
        (LOOP, LOOP[1:], "same length"),
        (LOOP, LOOP * np.nan, "finite"),
        (np.sort(LOOP), LOOP, "from tail to nose and back"),
        (100 * LOOP, LOOP, "fractions of the chord"),
        (np.r_[1, 0.2, LOOP], np.r_[0, 0, LOOP], "fall along the upper surface"),
    ],
)
def test_a_pressure_built_from_arrays_is_checked(x, cp, cause):
    with pytest.raises(ValueError, match=cause):
        Pressure(x, cp)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        (LOOP, LOOP[1:], "one length"),
        (100 * LOOP, LOOP, "from 1 to 0 and back"),
        (LOOP, np.linspace(-0.1, 0.1, 21), "upper surface must come first"),
    ],
)
def test_a_section_built_from_arrays_is_checked(x, y, cause):
    with pytest.raises(ValueError, match=cause):
        Section(x, y)
