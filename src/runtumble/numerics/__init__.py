"""Numerical routines that know nothing of runs."""
