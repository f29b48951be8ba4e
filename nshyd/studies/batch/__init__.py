"""`nshyd batch`: many scenarios or files."""
