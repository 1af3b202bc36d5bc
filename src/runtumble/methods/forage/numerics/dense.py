"""Products of small matrices, for compiled code. A call to NumPy would take longer than the product."""

from __future__ import annotations


def matvec(a: memoryview[float], v: memoryview[float], out: memoryview[float]) -> None:
    """out = a @ v"""
    for i in range(len(out)):
        total = 0.0
        for k in range(len(v)):
            total += a[i, k] * v[k]
        out[i] = total


def vecmat(v: memoryview[float], a: memoryview[float], out: memoryview[float]) -> None:
    """out = v @ a"""
    for j in range(len(out)):
        out[j] = 0.0
    for k in range(len(v)):
        for j in range(len(out)):
            out[j] += v[k] * a[k, j]


def matmul(a: memoryview[float], b: memoryview[float], out: memoryview[float], transposed: bool) -> None:
    """out = a @ b, or a.T @ b, for square matrices."""
    size = len(out)
    for i in range(size):
        for j in range(size):
            out[i, j] = 0.0
        for k in range(size):
            entry = a[k, i] if transposed else a[i, k]
            if entry:
                for j in range(size):
                    out[i, j] += entry * b[k, j]


def substitute(lower: memoryview[float], i: int, known: memoryview[float], value: float) -> float:
    """Row i of a forward substitution. Four sums keep the processor's adders busy."""
    a = b = c = d = 0.0
    for j in range(0, i - 3, 4):
        a += lower[i, j] * known[j]
        b += lower[i, j + 1] * known[j + 1]
        c += lower[i, j + 2] * known[j + 2]
        d += lower[i, j + 3] * known[j + 3]
    for j in range(i - i % 4, i):
        a += lower[i, j] * known[j]
    return (value - (a + b + c + d)) / lower[i, i]
