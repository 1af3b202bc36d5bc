"""CMA-ES, with a surrogate, noise handling and an augmented Lagrangian."""
