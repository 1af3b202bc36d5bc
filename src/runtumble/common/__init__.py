"""Helpers for text and the terminal that any layer may use. Private."""
