"""The service tables: how each junction, pipe, tank and pump fares over a run."""
