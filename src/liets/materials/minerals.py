"""The elastic moduli and densities of common rock-forming minerals."""

from typing import Literal, NamedTuple


class Elastic(NamedTuple):
    """The elastic moduli and the density of an isotropic solid."""

    bulk_modulus_GPa: float
    shear_modulus_GPa: float
    density_kg_per_m3: float


MineralName = Literal["quartz", "feldspar", "plagioclase", "calcite", "dolomite", "siderite", "pyrite", "clay"]
# As Mavko, Mukerji and Dvorkin (2009, The Rock Physics Handbook, table A.4.1) list them. The clay is the Gulf clay of
# Tosaya (1982).
MINERALS = {
    "quartz": Elastic(37, 44, 2650),
    "feldspar": Elastic(37.5, 15, 2620),
    "plagioclase": Elastic(75.6, 25.6, 2630),
    "calcite": Elastic(76.8, 32, 2710),
    "dolomite": Elastic(94.9, 45, 2870),
    "siderite": Elastic(123.7, 51, 3960),
    "pyrite": Elastic(147.4, 132.5, 4930),
    "clay": Elastic(21, 7, 2600),
}
DEFAULT_MINERAL = "quartz"  # assumed for a solid phase that has no elastic properties of its own
MOST_BULK_OVER_SHEAR = 50  # a Poisson's ratio of 0.49, beyond which the finite elements lock
