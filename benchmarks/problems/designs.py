"""Classic constrained designs, each with the lowest value known. Every optimum lies on a boundary."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.counting import CountedOutcomes
from runtumble import Outcome


@dataclass(frozen=True)
class Design:
    model: Callable
    bounds: list
    minimum: float
    integrality: bool | list = False

    def error(self, outcome):
        feasible = np.all(np.array(outcome.constraints) <= 0) and np.all(np.abs(outcome.equalities) <= 1e-8)
        return (outcome.value - self.minimum) / max(abs(self.minimum), 1) if feasible else np.inf

    def counted(self, budget):
        return CountedOutcomes(self.model, self.error, self.bounds, budget, [1e-6], self.integrality)


def welded_beam(x):
    weld, length, height, thickness = x
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    radius = np.hypot(length, weld + height) / 2
    polar = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twisting = load / (np.sqrt(2) * weld * length), load * (span + length / 2) * radius / polar
    shear = np.sqrt(direct**2 + direct * twisting * length / radius + twisting**2)
    bending = 6 * load * span / (thickness * height**2)
    deflection = 4 * load * span**3 / (young * height**3 * thickness)
    buckling = 4.013 * young * height * thickness**3 / 6 / span**2
    buckling *= 1 - height / (2 * span) * np.sqrt(young / (4 * rigidity))
    bar = 0.04811 * height * thickness * (span + length)
    limits = [shear - 13600, bending - 30000, weld - thickness, 0.10471 * weld**2 + bar - 5, 0.125 - weld]
    return Outcome(1.10471 * weld**2 * length + bar, [*limits, deflection - 0.25, load - buckling])


def spring(x):
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1
    deflection, surge = 1 - coil**3 * turns / (71785 * wire**4), 1 - 140.45 * wire / (coil**2 * turns)
    return Outcome((turns + 2) * coil * wire**2, [deflection, shear, surge, (wire + coil) / 1.5 - 1])


def pressure_vessel(x):
    shell, head, radius, length = x
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + shell**2 * (3.1661 * length + 19.84 * radius)
    )
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return Outcome(cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume])


def pressure_vessel_in_sheets(x):
    """The plates come in sixteenths of an inch."""
    return pressure_vessel(x / [16, 16, 1, 1])


def hock_schittkowski_71(x):
    return Outcome(x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod()], equalities=[x @ x - 40])


def three_equalities(x):
    equalities = [x @ x - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1]
    return Outcome(np.exp(x.prod()), equalities=equalities)


DESIGNS = [
    Design(welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852309),
    Design(spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665233),
    Design(pressure_vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.332774),
    Design(
        pressure_vessel_in_sheets, [(1, 99)] * 2 + [(10, 200)] * 2, 6059.714335, [True, True, False, False]
    ),
    Design(hock_schittkowski_71, [(1, 5)] * 4, 17.01401729),
    Design(three_equalities, [(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3, 0.053949848),
]
