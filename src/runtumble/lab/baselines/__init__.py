"""The solvers that the papers measure themselves against."""

from runtumble.lab.baselines.catalogue import get, names

__all__ = ["get", "names"]
