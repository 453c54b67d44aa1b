"""Single-phase permeability, from Stokes flow in the voxels or from a pore network.

- `measure`: `liets.permeability`, which checks the request and chooses one of the next two modules. Start here.
- `in_voxels`: runs the solver in `stokes/`, or in `brinkman/` if the rock has porous phases, and converts to mD.
- `on_network`: extracts a pore network with `liets.properties.networks`, and solves its flow.
- `refining` splits the voxels, and `uncertainty` repeats the solve on altered images to give a 95% range.
- `settings`, `result`, `tables` and `plot`: the options and costs, the returned class, a study's entry, the figure.
- `trends`: power laws of permeability and formation factor against porosity, over a study's rocks.
"""
