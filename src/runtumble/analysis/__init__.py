"""What a journal's evaluations say about the problem: which variables matter, and what its limits cost."""
