import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from runtumble.airfoil import Pressure, Section

XFOIL = Path(__file__).parent / "xfoil"
CASES = list(csv.DictReader((XFOIL / "cases.csv").read_text().splitlines()))


@pytest.fixture(scope="session")
def xfoil():
    return XFOIL


@pytest.fixture(params=CASES, ids=lambda row: row["cp_file"])
def case(request):
    row = request.param
    return SimpleNamespace(
        section=XFOIL / row["coordinates"],
        cp=XFOIL / row["cp_file"],
        alpha=float(row["alpha_deg"]),
        cl=float(row["CL"]),
        cm=float(row["CM"]),
    )


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write lines to a file, and return its path."""
    path = tmp_path_factory.mktemp("airfoil") / "file.dat"

    def write(lines, encoding="utf-8", newline="\n"):
        path.write_bytes((newline.join(lines) + newline).encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def joukowski():
    """The exact flow past the map z = ζ + 1/ζ of the circle through 1 about a given centre."""

    def solve(centre, alpha):
        radius, angle = abs(1 - centre), np.radians(alpha)
        circle = centre + (1 - centre) * np.exp(1j * np.linspace(0, 2 * np.pi, 401))
        z = circle + 1 / circle
        chord = np.ptp(z.real)
        x, y = (z.real - z.real.min()) / chord, z.imag / chord
        circulation = 4 * np.pi * radius * np.sin(angle - np.angle(1 - centre))
        arm = circle[1:-1] - centre
        velocity = (
            np.exp(-1j * angle) - radius**2 * np.exp(1j * angle) / arm**2 + 0.5j * circulation / np.pi / arm
        )
        cp = 1 - np.abs(velocity / (1 - circle[1:-1] ** -2)) ** 2
        # Blasius's theorem, about the quarter chord.
        lever = ((centre - z.real.min() - chord / 4) * np.exp(-1j * angle)).real
        moment = 2 * np.pi * np.sin(2 * angle) - circulation * lever
        return SimpleNamespace(
            section=Section(x, y, "Joukowski"),
            pressure=Pressure(x[1:-1], cp, alpha),
            cl=2 * circulation / chord,
            cm=2 * moment / chord**2,
        )

    return solve
