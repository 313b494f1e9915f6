"""Distances, maps and travel times."""
