"""Cooperative bacterial foraging (Chen, Zhu and Hu 2009)."""
