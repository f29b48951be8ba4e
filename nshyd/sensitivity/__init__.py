"""Derivatives of a solution: at one instant, and through a period."""
