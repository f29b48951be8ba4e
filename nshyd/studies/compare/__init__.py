"""`nshyd compare`: solvers timed on the same work."""
