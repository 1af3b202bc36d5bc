"""Subproblem solvers. Nothing here evaluates a point."""
