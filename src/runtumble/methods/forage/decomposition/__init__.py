"""Searches of variables, or groups of them, that do not interact."""
