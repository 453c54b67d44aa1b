"""Stokes flow on a staggered grid of the pore voxels, by MINRES with multigrid. `solver` has the equations."""
