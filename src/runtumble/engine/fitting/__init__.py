"""What a least-squares run adds to the engine: its loss, the final Jacobian, and the parameters' errors."""
