"""Bayesian optimisation over the whole box, for the first evaluations."""
