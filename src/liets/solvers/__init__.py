"""Iterative linear solvers on voxel images, shared by flow, conduction, elasticity and NMR.

The equations of each property are in `liets.properties`. This package holds what they have in common.

- `lattice` numbers and links the voxels that hold unknowns, which are called cells. `slabs` orders the cells so that
  threads can share a sweep, and `vectors` does arithmetic on arrays over the cells.
- `conjugate_gradients` solves symmetric positive definite systems, and `minres` the saddle-point systems of flow.
- `multigrid` is the W-cycle that preconditions both, and `groups` builds the coarse graphs for that cycle.
- `laplace` is the multigrid hierarchy and the error bound for conductivities of high contrast.
- `settings`, `outcome` and `problem` hold the solvers' options and results. `problem` also combines the solutions
  along several axes into a full tensor.

Lengths are in voxels throughout, and arrays are indexed (z, y, x).
"""
