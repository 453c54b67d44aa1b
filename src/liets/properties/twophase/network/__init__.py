"""The network model of relative permeability: quasi-static displacement in a pore network, at any wettability.

The model is that of Valvatne and Blunt (2004, Water Resour. Res. 40, W07406). `curves` gives its equations, and is
the place to start. `ducts` turns a network into elements, `shapes` holds the physics of one element's cross-section,
and `invasion` finds the order of filling and trapping. `displacements` has the rules of each process, and `cycle`
runs the processes in turn and chooses the points at which flow is solved.
"""
