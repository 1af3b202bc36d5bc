"""The products from which the colony's and the tracker's models both make their kernels.

A point's features are its coordinates in the model's frame, its squares along the user's axes, and its
squared distance. They are stored by feature, so that comparing a point with all others is vector code.
"""

from __future__ import annotations


def multiply(
    own: memoryview[float],
    features: memoryview[float],
    count: int,
    dots: memoryview[float],
    axial: memoryview[float],
) -> None:
    """Multiply one point by the first `count`: their coordinates into `dots`, their squares into `axial`."""
    dim = len(own) // 2
    for j in range(count):
        dots[j] = axial[j] = 0.0
    for k in range(dim):
        place, square = own[k], own[dim + k]
        for j in range(count):
            dots[j] += place * features[k, j]
            axial[j] += square * features[dim + k, j]
