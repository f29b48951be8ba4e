"""`nshyd info`: what a model holds."""
