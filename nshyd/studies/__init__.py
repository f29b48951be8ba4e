"""A package for each command: its computation, tables, screen and pictures."""
