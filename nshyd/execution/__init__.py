"""Run work in parts: on threads, on Dask, in shards, and resumed."""
