"""Several objectives: the search for their Pareto front."""
