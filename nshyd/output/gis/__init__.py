"""Nodes and links as GIS layers."""
