"""The classes that a Python user drives."""
