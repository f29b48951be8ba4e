"""Demand profiles that stand in for a file's patterns."""
