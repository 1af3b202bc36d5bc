"""The searches for a view that has residuals: a Gauss-Newton trust region, and its restarts."""
