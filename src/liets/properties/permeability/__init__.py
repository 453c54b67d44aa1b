"""Permeability, from pore networks or from Stokes flow on the voxels."""
