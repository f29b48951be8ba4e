"""Teach Numba about records, their arrays and packs. Only the process that compiles imports this."""
