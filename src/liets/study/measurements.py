"""The list of the measurements that a study can make. Each is declared in its own package."""

from liets.images.mesh_settings import MESH
from liets.morphology.tables import DESCRIPTORS, SIZES
from liets.properties.conductivity.tables import CONDUCTIVITY
from liets.properties.elasticity.tables import ELASTICITY
from liets.properties.nmr.tables import NMR_MEASUREMENT
from liets.properties.permeability.tables import PERMEABILITY
from liets.properties.twophase.tables import CAPILLARY, RELPERM

ALL = (
    SIZES,
    DESCRIPTORS,
    PERMEABILITY,
    CONDUCTIVITY,
    CAPILLARY,
    RELPERM,
    ELASTICITY,
    NMR_MEASUREMENT,
    MESH,
)
DECLARED = {each.name: each for each in ALL}
# What `measure:` can ask for. Permeability is chosen by `methods:` and `axes:` instead.
MEASUREMENTS = {name: each for name, each in DECLARED.items() if each is not PERMEABILITY}
