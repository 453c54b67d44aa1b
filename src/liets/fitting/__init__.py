"""Fit a recipe to a scan, by geometry alone. Nothing here may import `liets.flow`: permeability is the blind check."""
