"""What a run with several objectives adds to the engine: their directions, and the Pareto front."""
