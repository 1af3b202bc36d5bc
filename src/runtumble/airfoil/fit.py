"""Inverse design as a least-squares problem."""

import hashlib
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from runtumble.airfoil.cst import CST, basis, outline
from runtumble.airfoil.panels import pressure_at, stations
from runtumble.airfoil.pressure import Pressure
from runtumble.airfoil.section import PANELS_A_SIDE
from runtumble.engine.buffers import Array
from runtumble.engine.declared import Declared

SOLVER_PANELS = 80  # a side, as `analyze` has by default
# Solvers and wind tunnels disagree about Cp at the trailing edge, and some give wild values there.
LAST_STATION = 0.98
# At the nose Cp changes so fast with x that a slight shift of the stations would outweigh all the rest.
NOSE_REGION = 0.003
START_WEIGHT = 0.15  # a symmetric section, 12 % thick
REACH = 3.0  # the most that a parameter may change

# The angle of attack is taken from the x axis, and real sections often have an edge a little off that axis.
MOST_TILT = 0.025
RAISED_NOSE = 0.01

# The thickness weights stay above a floor, and are discouraged within a margin of it.
FLOOR, MARGIN = 0.001, 0.004
# What each of these costs, in units of Cp. Roughness only settles what a sparse target leaves open.
ROUGHNESS, TILT, CROSSING, THINNESS = 0.001, 0.2, 5.0, 30.0


class Fit:
    """How far a shape's pressure is from a target's.

    The parameters are the weights of the mean line, those of the half thickness, the leading-edge weight and,
    unless the chord is held level, the tail's height above the nose.
    """

    def __init__(
        self, target: Pressure, alpha: float, *, weights: int, gap: float, min_thickness: float, level: bool
    ) -> None:
        self.alpha, self.weights, self.gap, self.min_thickness = alpha, weights, gap, min_thickness
        self.level = level
        self.start = np.r_[np.zeros(weights), np.full(weights, START_WEIGHT), [0.0] * (1 if level else 2)]
        self.start[weights : 2 * weights] *= max(1, min_thickness / 0.11)

        position = arc_position(target)
        x = position**2
        used = x <= LAST_STATION
        self.cp = target.cp[used]
        nodes = np.sqrt(stations(SOLVER_PANELS))
        self.to_stations = CubicSpline(np.r_[-nodes[::-1], nodes[1:]], np.eye(2 * len(nodes) - 1))(
            position[used]
        )
        # Thin-airfoil modes are orthogonal in the angle 2 asin √x, and linear in speed, not in Cp.
        share = (np.abs(np.gradient(np.arcsin(position))) * x / (x + NOSE_REGION))[used]
        self.emphasis = np.sqrt(share / share.sum() / np.maximum(1, 1 - self.cp))

        x, modes, _ = basis(weights, PANELS_A_SIDE)
        self.x, self.modes = x[1:-1], modes[1:-1]
        envelope = self.modes.sum(axis=1)
        self.bernstein = self.modes / envelope[:, None]
        self.floor = FLOOR - gap * self.x / (4 * envelope)  # a cusp may narrow to half the gap

    def residuals(self, parameters: Array) -> Array:
        shape = self._uncrossed(parameters)
        cp = self.to_stations @ pressure_at(outline(shape, SOLVER_PANELS), self.alpha)
        lines = parameters[: 2 * self.weights].reshape(2, -1)
        thickness = np.max(2 * self.modes @ lines[1] + self.gap * self.x)
        return np.concatenate(
            [
                self.emphasis * (cp - self.cp),
                ROUGHNESS * np.diff(lines, 2).ravel(),
                [ROUGHNESS, TILT][: 1 if self.level else 2] * parameters[2 * self.weights :],
                [CROSSING * max(0, self._shortfall(lines[1]) + MARGIN)],
                [THINNESS * max(0, self.min_thickness - thickness)],
            ]
        )

    def identity(self) -> dict[str, str]:
        digest = hashlib.sha256(np.round([self.cp, self.emphasis], 8).tobytes()).hexdigest()
        options = ("alpha", "weights", "gap", "min_thickness", "level")
        return {"target": digest} | {option: str(float(getattr(self, option))) for option in options}

    def shape(self, parameters: Array) -> CST:
        """The finished shape. The penalties leave it a hair too thin, which is made up here."""
        shape = self._uncrossed(parameters)
        half = (shape.upper - shape.lower) / 2
        wanted = self.min_thickness + 1e-7 - self.gap * self.x  # with room for a file's rounding
        growth = np.min(wanted / np.maximum(2 * self.modes @ half, 1e-12)) - 1
        if self.min_thickness > self.gap and growth > 0:
            half = half * (1 + growth)
            half = half + max(0, self._shortfall(half))
            mean = (shape.upper + shape.lower) / 2
            shape = replace(shape, upper=mean + half, lower=mean - half)
        # Cp cannot tell how high a section lies. A slight tilt is most often a cambered nose, whose foremost
        # point is above the chord line, and a larger one a drooped tail.
        return replace(shape, nose=-shape.tail, tail=0.0) if abs(shape.tail) < RAISED_NOSE else shape

    def _uncrossed(self, parameters: Array) -> CST:
        mean, half = parameters[: 2 * self.weights].reshape(2, -1)
        half = half + max(0, self._shortfall(half))  # Bernstein polynomials sum to one
        tail = 0.0 if self.level else MOST_TILT * float(np.tanh(parameters[-1] / MOST_TILT))
        return CST(mean + half, mean - half, float(parameters[2 * self.weights]), self.gap, tail=tail)

    def _shortfall(self, half: Array) -> float:
        return float(np.max(self.floor - self.bernstein @ half))


class ResidualFit(Declared):
    """The residuals, for a method that models them. The variables are the changes in the parameters."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.identity = fit, fit.identity()
        self.bounds = [(-REACH, REACH)] * len(fit.start)

    def parameters(self, variables: Array) -> Array:
        return np.asarray(self.fit.start + variables)

    def __call__(self, variables: Array) -> Array:
        return self.fit.residuals(self.parameters(variables))


class ScaledFit(Declared):
    """The sum of squares, in variables that each change the pressure by as much, and independently.

    Neighbouring CST weights do nearly the same thing, so the raw problem is a narrow valley. One finite
    difference a parameter, at the starting shape, finds the variables that make it round.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        residuals, step = fit.residuals(fit.start), 1e-5
        slopes = np.array(
            [fit.residuals(moved) - residuals for moved in fit.start + step * np.eye(len(fit.start))]
        )
        curvatures, directions = np.linalg.eigh(slopes @ slopes.T / step**2)
        self.axes = directions / np.sqrt(np.maximum(curvatures, 1e-8)) @ directions.T
        # Were the flow linear in the shape, the best fit would be no farther off than the residual is long.
        reach = round(1.5 * float(np.linalg.norm(residuals)) + 0.1, 1)
        self.bounds = [(-reach, reach)] * len(fit.start)
        self.identity = fit.identity()

    def parameters(self, variables: Array) -> Array:
        return np.asarray(self.fit.start + self.axes @ variables)

    def __call__(self, variables: Array) -> float:
        residuals = self.fit.residuals(self.parameters(variables))
        return float(residuals @ residuals)


def arc_position(pressure: Pressure) -> Array:
    """√x, negative on the upper surface: a coordinate in which Cp is smooth round the nose."""
    foremost = pressure.x.min()
    nose = foremost if foremost < 0.002 else 0  # else the stations stop short of it
    side = np.where(np.arange(len(pressure.x)) <= pressure.nose, -1, 1)
    return np.asarray(side * np.sqrt(np.clip((pressure.x - nose) / (1 - nose), 0, 1)))
