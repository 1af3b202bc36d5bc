"""Single random numbers at compiled speed."""

import numpy as np

from runtumble.engine.buffers import floats

BLOCK = 2048


class Stream:
    """Hands out numbers from blocks that NumPy draws: one stream, compiled or interpreted."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.uniforms_left = self.normals_left = self.exponentials_left = 0

    def uniform(self) -> float:
        """Uniform on [0, 1)."""
        if self.uniforms_left == 0:
            self.uniforms = floats(self.rng.random(BLOCK))
            self.uniforms_left = BLOCK
        self.uniforms_left -= 1
        return self.uniforms[self.uniforms_left]

    def normal(self) -> float:
        """Gaussian with mean 0 and standard deviation 1."""
        if self.normals_left == 0:
            self.normals = floats(self.rng.standard_normal(BLOCK))
            self.normals_left = BLOCK
        self.normals_left -= 1
        return self.normals[self.normals_left]

    def fill_normal(self, out: "memoryview[float]") -> None:
        """The same numbers as a `normal` for each entry."""
        count, left = len(out), self.normals_left
        if count > left:
            for k in range(count):
                out[k] = self.normal()
            return
        for k in range(count):
            out[k] = self.normals[left - 1 - k]
        self.normals_left = left - count

    def exponential(self) -> float:
        """Exponential with mean 1."""
        if self.exponentials_left == 0:
            self.exponentials = floats(self.rng.standard_exponential(BLOCK))
            self.exponentials_left = BLOCK
        self.exponentials_left -= 1
        return self.exponentials[self.exponentials_left]
