"""Potential flow past a section, by vortex panels whose strength varies linearly.

The contour is made a streamline: the stream function takes one unknown value at every node. The fluid
inside is then at rest, so the strength at a node is the speed there. Asking instead for no flow through each
panel's midpoint gives wild speeds at the trailing edge, and cannot leave it open.

Points are complex numbers, and run from the upper trailing edge round the nose to the lower one.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgesv

from runtumble.airfoil.sheet import add_sheet
from runtumble.engine.buffers import Array

Points = NDArray[np.complex128]

# An edge thinner than this fraction of the chord is sharp.
SHARP = 1e-4
# Keeps log(0) finite at the ends of the base. The logarithm is multiplied by zero there.
TINY = 1e-300


def stations(panels: int) -> Array:
    """The nodes of one surface, from 0 at the nose to 1 at the tail, and closer together at both."""
    # At 80 panels, stopping short of a half turn spaces the tail as XFOIL does. More panels close in on it.
    spacing = 1 - np.cos(np.linspace(0, np.pi * (1 - 0.15 * min(1, 80 / panels)), panels + 1))
    return np.asarray(spacing / spacing[-1])


def pressure_at(nodes: Points, alpha: float) -> Array:
    """Cp at each node, in a stream that meets the x axis at `alpha` degrees."""
    count, opening = len(nodes), nodes[0] - nodes[-1]
    blunt = abs(opening) > SHARP
    if not blunt:
        nodes = nodes - opening / 2 * np.linspace(1, -1, count) ** 3  # even so small a hole would leak lift

    # One block is reused by the allocator; two of this size are returned to the system after every call.
    logs, transposed = np.zeros((2, count + 1, count + 1))
    system = transposed.T
    # Interpreted, a memoryview is several times quicker to index than an array.
    add_sheet(nodes.real.copy().data, nodes.imag.copy().data, logs.data, transposed.data)
    system[:count, count] = -1  # the contour's own value of the stream function
    system[count, [0, count - 1]] = 1  # Kutta: the flow leaves both surfaces at one speed
    stream = np.zeros(count + 1)
    stream[:count] = -2 * np.pi * (nodes * np.exp(-1j * np.radians(alpha))).imag

    if blunt:
        base = _base(nodes) / 2
        system[:count, 0] += base
        system[:count, count - 1] -= base
    else:
        # The last node repeats the first. Its row now continues the surfaces' mean speed to the edge.
        system[count - 1] = stream[count - 1] = 0
        system[count - 1, :3] = 1, -2, 1
        system[count - 1, count - 3 : count] = -1, 2, -1

    *_, speed, singular = dgesv(system, stream, overwrite_a=True, overwrite_b=True)
    return np.full(count, np.nan) if singular else np.asarray(1 - speed[:count] ** 2, dtype=float)


def lift_and_moment(nodes: Points, cp: Array, alpha: float) -> tuple[float, float]:
    """CL, and CM about (0.25, 0) with nose-up positive, of a pressure that is linear along each panel."""
    step, rise = np.roll(nodes, -1) - nodes, np.roll(cp, -1) - cp
    force = 1j * step * (cp + rise / 2)
    arm = nodes + step / 2 - 0.25
    moment = -(arm.conj() * force).imag - rise * np.abs(step) ** 2 / 12
    return float((force.sum() * np.exp(-1j * np.radians(alpha))).imag), float(moment.sum())


def _base(nodes: Points) -> Array:
    """The stream function (times 2π) at each node of the panel across a blunt edge, at unit edge speed.

    Its source and vortex let the flow leave along the bisector, in a wake as thick as the edge.
    """
    upper, lower = nodes[0] - nodes[1], nodes[-1] - nodes[-2]
    wake = upper / abs(upper) + lower / abs(lower)
    wake /= abs(wake)
    span = nodes[0] - nodes[-1]
    # Angles are taken from upstream, which lays the logarithm's cut in the wake, clear of every node.
    ends = (nodes[[-1, 0], None] - nodes) / wake
    antiderivative = ends * (np.log(ends + TINY) - 1)
    slant = wake * abs(span) / span
    integral = slant * (antiderivative[1] - antiderivative[0])
    return np.asarray(-slant.imag * integral.imag - slant.real * integral.real)
