"""HTML: the report of a run, that of a comparison, and a result in a notebook."""
