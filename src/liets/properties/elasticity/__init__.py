"""Elastic moduli, by finite elements in the voxels."""
