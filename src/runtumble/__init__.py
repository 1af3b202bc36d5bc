"""Derivative-free optimisation the way bacteria search."""

__version__ = "0.1.0"
