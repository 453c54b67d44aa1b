"""The petrophysical properties of a rock image, with one package for each.

- `permeability`: single-phase flow, by Stokes' or Brinkman's equations in the voxels, or in a pore network.
- `networks`: extraction of pore networks, their conductances, and their file formats.
- `conductivity`: conduction of heat, current or a solute through all the phases.
- `twophase`: capillary pressure and relative permeability.
- `elasticity`: elastic moduli and sonic velocities.
- `nmr`: the T2 decay of the pore fluid.

To read a property, start at the module with its public function, which is usually `measure`. Beside it, `settings`
declares the options, `result` the returned class, `tables` the columns in a study, and `plot` the figure.

Two modules are shared. `directions` solves along every axis and assembles the tensor, and `resolution` warns when the
voxels are too coarse for the throats.
"""
