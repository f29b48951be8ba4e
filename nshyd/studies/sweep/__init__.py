"""`nshyd sweep`: iterations over ε and δ."""
