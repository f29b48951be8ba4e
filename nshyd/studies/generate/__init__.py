"""`nshyd generate`: synthetic networks."""
