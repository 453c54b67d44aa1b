"""Creeping flow on a staggered grid of the pore voxels, by multigrid-preconditioned MINRES."""
