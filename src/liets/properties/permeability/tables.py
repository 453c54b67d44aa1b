"""How a study's tables and report show permeability."""

from liets.measurement import Measurement
from liets.properties.permeability.settings import StokesSettings

PERMEABILITY = Measurement(
    name="permeability",
    settings=StokesSettings,
    section="flow",
)
