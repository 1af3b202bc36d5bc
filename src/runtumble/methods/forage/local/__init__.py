"""Searches that descend from one point to a local minimum."""
