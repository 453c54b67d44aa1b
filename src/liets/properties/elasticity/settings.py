"""What elasticity can be asked, and what it costs. Planning a study reads this, so it imports nothing heavy."""

import math
from typing import Literal, NamedTuple, Self, get_args

from pydantic import Field, model_validator

from liets.errors import LietsError, check_choice
from liets.jit.costs import Cost
from liets.settings import Integer, Number, Settings
from liets.solvers.settings import MAX_ITERATIONS

TOLERANCE = 0.01
SMALLEST_TOLERANCE = 1e-4  # that single precision reaches
Boundary = Literal["sliding", "periodic"]
BOUNDARIES = get_args(Boundary)
MATERIAL_KEYS = ("porosity", "mineral", "bulk_modulus_GPa", "shear_modulus_GPa", "density_kg_per_m3")
COSTS = {"sliding": Cost(500, 85, 600), "periodic": Cost(500, 125, 1300)}
FIELD_BYTES = 28  # for each voxel


class PoreFluid(NamedTuple):
    """What fills the pores."""

    name: str
    modulus_GPa: float
    density_kg_per_m3: float


PoreFluidName = Literal["brine", "oil", "gas"]
# Round values for a reservoir, within those of Batzle and Wang (1992, Geophysics 57, 1396).
PORE_FLUIDS = {
    each.name: each for each in (PoreFluid("brine", 2.5, 1020), PoreFluid("oil", 1, 800), PoreFluid("gas", 0.05, 150))
}


def choose_pore_fluid(name: str | None, modulus_GPa: float | None, density_kg_per_m3: float | None) -> PoreFluid | None:
    """Return the named fluid with any value that is given in place of its own, or none for a dry rock."""
    if name is None and (modulus_GPa is None) != (density_kg_per_m3 is None):
        raise LietsError("Give both fluid_modulus_GPa and fluid_density_kg_per_m3, or a pore_fluid for the other.")
    if name is None and modulus_GPa is None:
        return None
    check_choice("pore_fluid", name or "brine", PORE_FLUIDS)
    usual = PORE_FLUIDS[name or "brine"]
    modulus = usual.modulus_GPa if modulus_GPa is None else modulus_GPa
    density = usual.density_kg_per_m3 if density_kg_per_m3 is None else density_kg_per_m3
    if not 0 < modulus <= 30:
        raise LietsError(f"fluid_modulus_GPa must be above 0 and at most 30, not {modulus}. Water has 2.2.")
    is_in_grams = modulus > 0.1 and density < 100  # no gas is so stiff
    if not (math.isfinite(density) and 0 < density <= 15_000) or is_in_grams:
        raise LietsError(f"fluid_density_kg_per_m3 is in kg/m³, of which water has 1000. No such fluid has {density}.")
    return PoreFluid(name or "given", float(modulus), float(density))


class ElasticitySettings(Settings):
    """Settings of `measure: [elasticity]`."""

    boundary: Boundary | None = Field(
        default=None,
        description=(
            "Boundary condition. By default 'periodic' for a whole rock that was grown periodic, and otherwise"
            " 'sliding', where each face stays flat and slides in its plane."
        ),
    )
    pore_fluid: PoreFluidName | None = Field(
        default=None,
        description="Fluid in the pores. It adds the moduli of the saturated rock, by Gassmann's equation.",
    )
    fluid_modulus_GPa: Number | None = Field(
        default=None, description="Bulk modulus of the pore fluid in GPa, in place of the named fluid's."
    )
    fluid_density_kg_per_m3: Number | None = Field(
        default=None, description="Density of the pore fluid in kg/m³, in place of the named fluid's."
    )
    tolerance: Number = Field(
        default=TOLERANCE,
        ge=SMALLEST_TOLERANCE,
        lt=1,
        description="Relative error in the moduli at which the solver stops.",
    )
    max_iterations: Integer = Field(
        default=MAX_ITERATIONS,
        ge=1,
        description="Most iterations of the solver for each load. A result that needs more is marked as not converged.",
    )

    @model_validator(mode="after")
    def _check_pore_fluid(self) -> Self:
        choose_pore_fluid(self.pore_fluid, self.fluid_modulus_GPa, self.fluid_density_kg_per_m3)
        return self
