"""The derivatives of a Gaussian process's log marginal likelihood, for a kernel with no local term.

With M = α αᵀ - (K + N)⁻¹, a change dK of the kernel changes it by ½ tr(M dK). For the weight of a term with
matrix K_j that is ½ (αᵀK_jα - tr((K + N)⁻¹K_j)): how much of the term is *seen* in the data, less how much
the model *expected*. If t = zᵀS z' and r = zᵀS z, twice the derivative in the metric S, at S = I, is

    Zᵀ (M ∘ p'(t) + 2 RADIAL diag(M r)) Z

where p is the kernel's polynomial.
"""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats

if not cython.compiled:
    from runtumble.methods.forage.models.gaussian_process import (
        AXIAL,
        CUBIC,
        LINEAR,
        QUADRATIC,
        QUARTIC,
        RADIAL,
        GaussianProcess,
    )


def likelihood_slopes(
    gp: GaussianProcess, precision: memoryview[float], seen: memoryview[float], expected: memoryview[float]
) -> Array:
    """Fill in each kernel term's entries, and return the matrix for the metric. `precision` is (K + N)⁻¹."""
    dim, count, w, total = gp.dim, gp.count, gp.w, 0.0
    features = np.asarray(gp.features)[:, :count]
    z = features[:dim]
    products, pulled = z.T @ z, features[dim:] @ np.asarray(precision)
    t, bowls = floats(products), floats(pulled)
    for term in range(len(seen)):
        seen[term] = expected[term] = 0.0
    for i in range(count):
        _add_polynomial_terms(gp, precision, t, i, seen, expected)
    for row in range(dim + 1):
        term, total = AXIAL if row < dim else RADIAL, 0.0
        for i in range(count):
            total += gp.alpha[i] * gp.features[dim + row, i]
            expected[term] += bowls[row, i] * gp.features[dim + row, i]
        seen[term] += total * total
    # The last total was the radial term's, α·r.
    for i in range(count):
        t[i, i] += 2 * w[RADIAL] * (gp.alpha[i] * total - bowls[dim, i])
    return np.asarray(z @ products @ z.T)


def _add_polynomial_terms(
    gp: GaussianProcess,
    precision: memoryview[float],
    t: memoryview[float],
    i: int,
    seen: memoryview[float],
    expected: memoryview[float],
) -> None:
    """Row i's share, from the lower triangle. Its entries of t are replaced by those of M ∘ p'(t)."""
    w1, w2, w3, w4 = gp.w[LINEAR], 2 * gp.w[QUADRATIC], 3 * gp.w[CUBIC], 4 * gp.w[QUARTIC]
    s1 = s2 = s3 = s4 = e1 = e2 = e3 = e4 = 0.0
    for j in range(i + 1):
        dot, outer, inverse = t[i, j], gp.alpha[i] * gp.alpha[j], precision[i, j]
        t[i, j] = t[j, i] = (outer - inverse) * (w1 + dot * (w2 + dot * (w3 + dot * w4)))
        power = 2 * dot if j < i else dot
        s1, e1, power = s1 + outer * power, e1 + inverse * power, power * dot
        s2, e2, power = s2 + outer * power, e2 + inverse * power, power * dot
        s3, e3, power = s3 + outer * power, e3 + inverse * power, power * dot
        s4, e4 = s4 + outer * power, e4 + inverse * power
    seen[LINEAR], expected[LINEAR] = seen[LINEAR] + s1, expected[LINEAR] + e1
    seen[QUADRATIC], expected[QUADRATIC] = seen[QUADRATIC] + s2, expected[QUADRATIC] + e2
    seen[CUBIC], expected[CUBIC] = seen[CUBIC] + s3, expected[CUBIC] + e3
    seen[QUARTIC], expected[QUARTIC] = seen[QUARTIC] + s4, expected[QUARTIC] + e4
