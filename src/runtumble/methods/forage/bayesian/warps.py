"""Rising maps of heights in [0, 1], under which a Gaussian process may fit them better.

Warp 0 is none. Then come log(h + c), which tames a steep bowl, and -log(1 - h + c), which opens up a well in
a plain.
"""

import numpy as np

from runtumble.engine.buffers import Array

# Tuned. The offsets c, as shares of the median height and of the range.
_LOW_OFFSETS, _HIGH_OFFSETS = np.array([0.01, 0.1, 1.0]), np.array([0.003, 0.03, 0.3])
_LARGEST_EXPONENT = 20.0


class Warps:
    """For each warp, `columns` has the heights and `log_slopes` the sum of the logarithms of its slopes."""

    def __init__(self, values: Array) -> None:
        self._least, self._range = values.min(), np.ptp(values)
        heights = ((values - self._least) / self._range)[:, np.newaxis]
        self._low_offsets = _LOW_OFFSETS * (np.median(heights) or 1.0)
        low, high = np.log(heights + self._low_offsets), -np.log(1 - heights + _HIGH_OFFSETS)
        self.columns = np.hstack([heights, low, high])
        self.log_slopes = np.concatenate([[0.0], -low.sum(axis=0), high.sum(axis=0)])

    def values(self, warp: int, warped: Array) -> Array:
        """The inverse of one warp."""
        heights, low, high = warped, warp - 1, warp - 1 - len(_LOW_OFFSETS)
        if high >= 0:
            heights = 1 + _HIGH_OFFSETS[high] - np.exp(np.minimum(-warped, _LARGEST_EXPONENT))
        elif low >= 0:
            heights = np.exp(np.minimum(warped, _LARGEST_EXPONENT)) - self._low_offsets[low]
        return np.asarray(self._least + self._range * heights)
