"""Airfoil analysis against XFOIL, inverse design beside SciPy's least_squares, and the solver's time.

    python -m benchmarks airfoil [FOLDER] [--skip-design]

FOLDER holds coordinate files. If it has a cases.csv like tests/airfoil/xfoil (the default), the references
are those XFOIL solutions. Otherwise each target is our own Cp at 3°, from more panels than a design uses.
"""

import argparse
import csv
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from runtumble.airfoil import Pressure, Section, analyze, design, naca, read_pressure, read_section
from runtumble.airfoil.analysis import panel_nodes
from runtumble.airfoil.fit import LAST_STATION, Fit, arc_position
from runtumble.airfoil.sheet import add_sheet

XFOIL = Path(__file__).parent.parent / "tests" / "airfoil" / "xfoil"
DEFAULTS = {"weights": 10, "gap": 0.002, "min_thickness": 0, "level": False}
STATIONS = np.linspace(0.005, 1, 200)


@dataclass
class Case:
    name: str
    section: Section
    pressure: Pressure
    cl: float | None = None
    cm: float | None = None


def cases(folder):
    if (folder / "cases.csv").exists():
        for row in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
            pressure = read_pressure(folder / row["cp_file"], float(row["alpha_deg"]))
            section = read_section(folder / row["coordinates"])
            yield Case(row["cp_file"], section, pressure, float(row["CL"]), float(row["CM"]))
        return
    for path in sorted(path for path in folder.iterdir() if path.suffix in (".dat", ".csv", ".txt")):
        try:
            section = read_section(path)
        except ValueError as error:
            print(f"Refused: {error}")
        else:
            yield Case(path.name, section, analyze(section, 3, panels=400).pressure)


def analysis_errors(case):
    flow = analyze(case.section, case.pressure.alpha)
    cp = np.interp(arc_position(case.pressure), arc_position(flow.pressure), flow.pressure.cp)
    # A Cp file's five decimals of x cannot place the nodes that are nearest the nose.
    compared = (case.pressure.x > 0.001) & (case.pressure.x <= LAST_STATION)
    rms = np.sqrt(np.mean((cp - case.pressure.cp)[compared] ** 2))
    return flow.cl - case.cl, flow.cm - case.cm, rms


def shape_error(section, true):
    """The largest difference in y at equal x. The true shape is splined, since some tables are coarse."""
    nodes = panel_nodes(true, 600)
    splined = Section(nodes.real, nodes.imag)
    return np.abs(np.subtract(section.surfaces(STATIONS), splined.surfaces(STATIONS))).max()


def by_least_squares(case):
    """The same residuals, with the costs in the order evaluated, finite differences included."""
    fit, costs = Fit(case.pressure, case.pressure.alpha, **DEFAULTS), []

    def residuals(parameters):
        values = fit.residuals(parameters)
        costs.append(values @ values)
        return values

    return fit.shape(least_squares(residuals, fit.start).x).section(), np.array(costs)


def design_row(case):
    found, forage_time = timed(lambda: design(case.pressure, rng=1, progress=False))
    (section, costs), squares_time = timed(lambda: by_least_squares(case))
    history = found.result.history
    near = 1.01 * min(2 * found.result.cost, costs.min())
    arrivals = (history.nfev[2 * history.fun <= near], 1 + np.flatnonzero(costs <= near))
    forage, squares = (arrival[0] if len(arrival) else "never" for arrival in arrivals)
    return (
        f"{case.name:24} {shape_error(found.section, case.section):8.1e} {forage:>6} {found.result.nfev:5} "
        f"{forage_time:6.1f}   "
        f"{shape_error(section, case.section):8.1e} {squares:>6} {len(costs):5} {squares_time:6.1f}   "
        f"{found.rms:.4f} {'met' if found.met else 'not met'}"
    )


def profile():
    pressure = analyze(naca("2412"), 4).pressure
    fit = Fit(pressure, 4, **DEFAULTS)
    nodes = panel_nodes(naca("2412"), 160)
    x, y = nodes.real.copy(), nodes.imag.copy()
    matrix = np.random.default_rng(1).random((len(x) + 1,) * 2)
    parts = {
        "one evaluation": lambda: fit.residuals(fit.start),
        "its influence matrix": lambda: add_sheet(x, y, *np.zeros((2, len(x), len(x)))),
        "numpy.linalg.solve, same size": lambda: np.linalg.solve(matrix, matrix[0]),
    }
    for label, part in parts.items():
        seconds = min(timed(lambda part=part: [part() for _ in range(50)])[1] for _ in range(5)) / 50
        print(f"{label:30} {1e3 * seconds:5.2f} ms")


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", nargs="?", type=Path, default=XFOIL)
    parser.add_argument("--skip-design", action="store_true")
    arguments = parser.parse_args()
    chosen = list(cases(arguments.folder))

    if errors := {case.name: analysis_errors(case) for case in chosen if case.cl is not None}:
        print(f"{'Ours minus XFOIL':24} {'CL':>8} {'CM':>8} {'RMS Cp':>8}")
        for name, (cl, cm, rms) in errors.items():
            print(f"{name:24} {cl:+8.4f} {cm:+8.4f} {rms:8.4f}")
    if not arguments.skip_design:
        print("\nShape error, evaluations to within 1 % of the best cost and in all, and processor seconds")
        print(f"{'':24} {'runtumble':28}   {'SciPy':28}   RMS Cp")
        for case in chosen:
            print(design_row(case), flush=True)
    print()
    profile()
