"""Turning points into costs. Private."""
