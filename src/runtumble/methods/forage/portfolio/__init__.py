"""Which searches run, and how they share the evaluations."""
