"""Every measurement, each declared in the module of its name."""

from liets.cli.capillary import CAPILLARY
from liets.cli.conductivity import CONDUCTIVITY
from liets.cli.describe import DESCRIPTORS
from liets.cli.elasticity import ELASTICITY
from liets.cli.mesh import MESH
from liets.cli.nmr import NMR
from liets.cli.permeability import PERMEABILITY
from liets.cli.sizes import SIZES
from liets.properties.twophase.tables import RELPERM

DECLARED = {
    each.name: each
    for each in (SIZES, DESCRIPTORS, PERMEABILITY, CONDUCTIVITY, CAPILLARY, RELPERM, ELASTICITY, NMR, MESH)
}
# What `measure:` can ask for. Permeability has `methods:` and `axes:` instead.
MEASUREMENTS = {name: each for name, each in DECLARED.items() if each is not PERMEABILITY}
