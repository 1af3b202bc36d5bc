import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtumble.airfoil import Pressure, Section, analyze, design, muller, naca, read_pressure, read_section
from runtumble.airfoil.fit import Fit, ScaledFit
from runtumble.methods import Forage
from runtumble.optimize import minimize

QUICK = {"weights": 4, "max_evals": 200, "rng": 1}
TARGET = analyze("2412", 4).pressure


def shape_error(section, true):
    x = np.linspace(0.005, 1, 200)
    return np.abs(np.subtract(section.surfaces(x), true.surfaces(x))).max()


def narrowest(section):
    upper, lower = section.surfaces(section.x[(section.x > 0) & (section.x < 1)])
    return np.min(upper - lower)


def test_recovers_naca_sections_from_xfoils_cp_and_the_angle(case):
    found = design(case.cp, case.alpha, max_evals=400, rng=1)
    assert found.met
    assert found.rms < 0.005
    assert shape_error(found.section, read_section(case.section)) < 0.0006
    assert found.analysis.cl == pytest.approx(case.cl, abs=0.003)


def test_recovers_a_cusped_section_from_its_exact_flow(joukowski):
    exact = joukowski(-0.1 + 0.12j, 3)
    found = design(exact.pressure, gap=0, max_evals=600, rng=1)
    assert shape_error(found.section, exact.section) < 0.001
    assert found.section.gap == 0
    assert narrowest(found.section) > 0


def test_a_drooped_tail_is_found_unless_the_chord_is_held_level():
    section = naca("2412")
    drooped = Section(section.x, section.y - 0.014 * section.x)
    target = analyze(drooped, 2).pressure
    found = design(target, **QUICK)
    assert shape_error(found.section, drooped) < 0.002
    assert "pitched 0.8° nose-up" in found.message
    level = design(target, level=True, **QUICK).cst
    assert level.nose == level.tail == 0


def test_wild_trailing_edge_values_are_neither_fitted_nor_drawn():
    found = design(replace(TARGET, cp=np.where(TARGET.x > 0.99, -9, TARGET.cp)), **QUICK)
    assert found.met
    assert shape_error(found.section, naca("2412")) < 0.002
    assert min(line.get_ydata().min() for line in found.plot().axes[0].lines) > -1.5


def test_a_few_noisy_tappings_give_a_smooth_section():
    noise = np.random.default_rng(1).normal(0, 0.01, 17)
    found = design(Pressure(TARGET.x[::10], TARGET.cp[::10] + noise, 4), max_evals=400, rng=1)
    assert shape_error(found.section, naca("2412")) < 0.006


def test_thickness_and_gap_are_kept_in_the_written_file(tmp_path):
    found = design(TARGET, min_thickness=0.16, gap=0.005, **QUICK | {"max_evals": 400})
    found.section.write(tmp_path / "thick.dat")
    written = read_section(tmp_path / "thick.dat")
    assert 0.16 <= written.thickness < 0.1601
    assert written.gap == pytest.approx(0.005)
    assert not found.met
    assert "held at the minimum thickness" in found.message


def test_a_minimum_thickness_that_does_not_bind_changes_nothing():
    found = design(TARGET, min_thickness=0.1, **QUICK)
    assert found.section.thickness == pytest.approx(0.12, abs=0.001)
    assert "thickness" not in found.message


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (replace(TARGET, alpha=10), "cannot be met.* near 4°, not 10°"),
        (replace(TARGET, cp=TARGET.cp + 0.5), "never exceeds 1"),
        (Pressure(TARGET.x, np.full(161, 0.4), 0), "Cp differs by 0.[34]"),  # wants negative thickness
    ],
)
def test_says_when_the_target_cannot_be_met(target, cause):
    found = design(target, **QUICK | {"max_evals": 500})
    assert not found.met
    assert re.search(cause, found.message)
    assert narrowest(found.section) > 0


def test_a_search_cut_short_does_not_blame_the_target():
    found = design(TARGET, max_evals=3, rng=1)
    assert "was not met" in found.message
    assert "more evaluations" in found.message


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    parameters=st.lists(st.floats(-1, 1), min_size=12, max_size=12),
    gap=st.sampled_from([0, 0.002, 0.05]),
    least=st.sampled_from([0, 0.01, 0.2]),
)
def test_no_parameters_give_crossed_or_too_thin_surfaces(parameters, gap, least):
    fit = Fit(TARGET, 4, weights=5, gap=gap, min_thickness=least, level=False)
    section = fit.shape(np.array(parameters)).section()
    assert narrowest(section) > 0
    assert section.thickness >= least


def test_another_method_can_search():
    found = design(TARGET, weights=2.0, method="bremermann", max_evals=400, rng=1)
    assert found.result.method == "bremermann"
    assert found.result.fun < found.result.history.fun[0] / 3


def test_with_no_limit_it_stops_when_it_gains_no_more():
    found = design(TARGET, rng=1)
    assert found.met
    assert found.result.nfev < 115


def test_a_journal_that_has_only_sums_of_squares_goes_on_with_them(tmp_path):
    fit = ScaledFit(Fit(TARGET, 4, weights=2, gap=0.002, min_thickness=0, level=False))
    path = tmp_path / "old.journal"
    begun = minimize(fit, fit.bounds, x0=np.zeros(6), max_evals=20, journal=path, rng=1)
    found = design(TARGET, weights=2, max_evals=50, journal=path, rng=1)
    assert (found.result.replayed, found.result.nfev) == (20, 50)
    assert found.result.fun < begun.fun


def test_workers_and_a_resumed_journal_give_the_same_design(tmp_path):
    options = {"weights": 2, "method": Forage(width=2), "rng": 1}
    unbroken = design(TARGET, max_evals=60, **options)
    design(TARGET, max_evals=25, journal=tmp_path / "wing.journal", **options)
    resumed = design(TARGET, max_evals=60, journal=tmp_path / "wing.journal", workers=2, **options)
    assert resumed.result.replayed == 25
    assert resumed.section.y == pytest.approx(unbroken.section.y, abs=1e-9)
    with pytest.raises(ValueError, match="target"):
        design(replace(TARGET, cp=0.99 * TARGET.cp), journal=tmp_path / "wing.journal", **options)
    with pytest.raises(ValueError, match="min_thickness"):
        design(TARGET, min_thickness=0.05, journal=tmp_path / "wing.journal", **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": 1}, "weights must be"),
        ({"weights": 4.5}, "weights must be"),
        ({"gap": -0.01}, "gap must be"),
        ({"min_thickness": 12}, "fraction of the chord"),
        ({"tolerance": np.nan}, "tolerance must be"),
        ({"alpha": None}, "give alpha.* suggests 4°"),
        ({"method": "froage"}, "forage"),
    ],
)
def test_bad_options_are_refused(xfoil, options, cause):
    with pytest.raises(ValueError, match=cause):
        design(read_pressure(xfoil / "naca2412_a4.cp"), **{"alpha": 4} | options)


def test_a_misspelt_option_is_answered_with_designs_own():
    with pytest.raises(TypeError, match="Did you mean 'min_thickness'"):
        design(TARGET, min_thicknes=0.1)


@pytest.mark.skipif(not shutil.which("xfoil"), reason="XFOIL is not installed")
def test_xfoil_loads_the_written_section(tmp_path):
    section = design(TARGET, name="1 2", **QUICK).section
    section.write(tmp_path / "wing.dat")
    commands = "PLOP\nG\n\nLOAD wing.dat\nQUIT\n"
    said = subprocess.run(
        ["xfoil"], input=commands, cwd=tmp_path, capture_output=True, text=True, timeout=60
    ).stdout
    assert "Number of input coordinate points: 201" in said
    assert float(said.partition("Max thickness =")[2].split()[0]) == pytest.approx(
        section.thickness, abs=1e-4
    )


def test_mullers_panels_give_a_smooth_cp_near_xfoils(xfoil):
    reference = read_pressure(xfoil / "naca0012_a0.cp")
    expected = np.interp(muller.MIDPOINTS, reference.x[80:], reference.cp[80:])
    assert np.abs(muller.TARGET - expected)[3:-1].max() < 0.05
    assert muller.mismatch(muller.NACA_0012) == 0
    assert muller.mismatch(muller.START) == pytest.approx(4.63496, abs=1e-5)


def test_forage_solves_mullers_problem_in_under_400_evaluations():
    runs = [
        minimize(muller.mismatch, [(-1, 1)] * 6, x0=muller.START, target=1e-8, rng=seed) for seed in range(3)
    ]
    assert np.median([run.nfev for run in runs]) < 400
    for run in runs:
        assert muller.half_thickness(run.x) == pytest.approx(
            muller.half_thickness(muller.NACA_0012), abs=1e-5
        )
