"""Searches that start other searches again and again."""
