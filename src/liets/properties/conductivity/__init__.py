"""The effective conductivity of a rock for heat, electric current or diffusion, through all of its phases.

- `measure`: `liets.conductivity`, with the equations. Start here.
- `currents` finds the conducting paths and solves along each axis, and `solver` is the iteration.
- `settings`, `result`, `tables` and `plot`: the options and costs, the returned class, a study's columns, the figure.
"""
