"""The inverse design of section VII of Müller et al. (2002): a symmetric section at no angle of attack.

The paper asks for no flow through the midpoints of its constant-strength vortex panels. That system is nearly
singular and its Cp is a sawtooth, so here the flow just inside each midpoint has no speed along the panel.
"""

import numpy as np

from runtumble.airfoil.panels import Points
from runtumble.airfoil.section import NACA_THICKNESS
from runtumble.engine.buffers import Array

START = np.array([0.2, 0.2, -0.2, -0.2, 0.0, 0.2])
NACA_0012 = np.append(NACA_THICKNESS, 0.0)

# The paper gives no panel count. Its limit of x ≤ 0.992404 is the last node but one of these 18 a side.
X = (1 - np.cos(np.linspace(0, np.pi, 19))) / 2
MIDPOINTS = (X[1:] + X[:-1]) / 2
_MODES = 0.6 * np.column_stack([np.sqrt(X), X, X**2, X**3, X**4, X * (1 - X) * np.sin(4 * np.pi * X)])
_MODES[-1] = 0


def half_thickness(coefficients: Array) -> Array:
    """The upper surface at `X`."""
    return np.asarray(_MODES @ coefficients)


def pressure(coefficients: Array) -> Array:
    """Cp at `MIDPOINTS`, which is the same on both surfaces."""
    nodes = X + 1j * half_thickness(coefficients)
    step = np.diff(nodes)
    middle, tangent = nodes[:-1] + step / 2, step / np.abs(step)
    # The lower surface is the mirror image, with the opposite strengths, so there is no circulation.
    own = _speed_along(middle, tangent, nodes)
    np.fill_diagonal(own, -0.5)
    speed = np.linalg.solve(own - _speed_along(middle, tangent, nodes.conj()), -tangent.real)
    return np.asarray(1 - speed**2)


def _speed_along(points: Points, tangents: Points, nodes: Points) -> Array:
    """The speed along each tangent that each panel induces, at unit clockwise strength."""
    offset, step = points[:, None] - nodes, np.diff(nodes)
    conjugate_velocity = 0.5j / np.pi * np.log(offset[:, :-1] / offset[:, 1:]) * np.abs(step) / step
    return np.asarray((conjugate_velocity * tangents[:, None]).real)


TARGET = pressure(NACA_0012)


def mismatch(coefficients: Array) -> float:
    """The paper's f: the sum over all 36 panels of the squared difference from the Cp of NACA 0012."""
    try:
        return float(2 * np.sum((pressure(coefficients) - TARGET) ** 2))
    except np.linalg.LinAlgError:  # a flat plate, whose two surfaces cancel
        return np.inf
