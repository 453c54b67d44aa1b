"""Every measurement, each declared in the module of its name."""

from liets.measurements.capillary import CAPILLARY
from liets.measurements.conductivity import CONDUCTIVITY
from liets.measurements.descriptors import DESCRIPTORS
from liets.measurements.elasticity import ELASTICITY
from liets.measurements.mesh import MESH
from liets.measurements.nmr import NMR
from liets.measurements.permeability import PERMEABILITY
from liets.measurements.relperm import RELPERM
from liets.measurements.sizes import SIZES

DECLARED = {
    each.name: each
    for each in (SIZES, DESCRIPTORS, PERMEABILITY, CONDUCTIVITY, CAPILLARY, RELPERM, ELASTICITY, NMR, MESH)
}
# What `measure:` can ask for. Permeability has `methods:` and `axes:` instead.
MEASUREMENTS = {name: each for name, each in DECLARED.items() if each is not PERMEABILITY}
