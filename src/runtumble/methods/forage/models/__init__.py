"""Gaussian-process models of the cost."""
