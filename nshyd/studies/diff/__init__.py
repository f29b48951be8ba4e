"""`nshyd diff`: what changed between two runs."""
