"""Bacterial foraging, its adaptive form and two hybrids (Das, Biswas, Dasgupta and Abraham 2009)."""
