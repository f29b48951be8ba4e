"""`nshyd inspect`: loops, sparsity and conditioning."""
