"""`nshyd run`: one simulation, written to a folder."""
