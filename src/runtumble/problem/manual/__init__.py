"""Experiments by hand: trials go out as a CSV file, and come back in it with their results."""
