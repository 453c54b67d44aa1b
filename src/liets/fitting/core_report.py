"""A core report as a user gives it: numbers, and the paths of tables."""

import dataclasses
import os
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from liets.errors import LietsError
from liets.generation.recipe import GivenSieve
from liets.laboratory.options import CapillaryTable
from liets.materials.fluids import FLUIDS, MERCURY
from liets.settings import Number, Settings

if TYPE_CHECKING:
    from liets.fitting.core import Core
    from liets.laboratory.capillary import MeasuredCapillary

MEMBERS = 5
MIDDLE = MEMBERS // 2 + 1
HIGHEST_POROSITY = 0.8  # beyond which no grains touch


def _as_table(given: Any) -> Any:
    return {"path": os.fspath(given)} if isinstance(given, str | os.PathLike) else given


class CoreReport(Settings):
    """What is known of a plug: its porosity, and at least one number that holds a length."""

    porosity: Number
    """The total, as a fraction."""
    permeability_mD: Annotated[Number, Field(ge=1e-7, le=1e8)] | None = None
    """Of the plug, to a liquid."""
    formation_factor: Annotated[Number, Field(le=1e6)] | None = None
    """Without the surface conduction of clay."""
    mercury: Annotated[
        CapillaryTable | None, BeforeValidator(_as_table, json_schema_input_type=str | CapillaryTable | None)
    ] = None
    """A table of one curve of mercury injection, or its path."""
    closure_pressure_Pa: Annotated[Number, Field(ge=0)] | None = None
    """Mercury that enters below this only fills the plug's surface. By default it is found from the curve."""
    sieve: GivenSieve = None
    """A table's path, or pairs of an opening in µm and the fraction passing it."""
    grain_diameter_um: Annotated[Number, Field(ge=0.01, le=1e5)] | None = None
    """The median by weight."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.porosity <= HIGHEST_POROSITY:
            hint = f" If that is in percent, give {self.porosity / 100:g}." if 1 < self.porosity < 100 else ""
            raise ValueError(
                f"porosity must be a fraction above 0 and up to {HIGHEST_POROSITY}, not {self.porosity:g}.{hint}"
            )
        if self.formation_factor is not None and self.formation_factor < 1 / self.porosity:
            raise ValueError(
                f"a formation_factor of {self.formation_factor:g} is impossible at a porosity of {self.porosity:g}: "
                f"even straight pipes give {1 / self.porosity:.3g}. Check both"
            )
        if self.sieve and self.grain_diameter_um:
            raise ValueError("a sieve gives the grains' diameter. Leave out grain_diameter_um")
        return self

    def read(self, curves: "list[MeasuredCapillary] | None" = None) -> "Core":
        """Read its mercury table, unless the `curves` of one are given, and check what needs all the numbers."""
        from liets.fitting.core import Core
        from liets.fitting.intrusion import Intrusion
        from liets.laboratory.capillary import read_capillary

        curves = read_capillary(self.mercury, MERCURY).curves if self.mercury else curves or []
        if len(curves) > 1:
            plugs = ", ".join(curve.plug for curve in curves[:12])
            raise LietsError(f"A fit takes one mercury curve, and the table holds {plugs}. Choose one as its plug.")
        if self.closure_pressure_Pa is not None and not curves:
            raise LietsError("closure_pressure_Pa is of a mercury curve. Give one, or leave it out.")
        if not (curves or self.permeability_mD or self.sieve or self.grain_diameter_um):
            raise LietsError(
                "Porosity and formation factor hold no length. Give a permeability_mD, mercury, a sieve or a "
                "grain_diameter_um too."
            )
        mercury = None
        for curve in curves:
            scale = curve.scale_to(FLUIDS[MERCURY])
            closure_Pa = self.closure_pressure_Pa and scale * self.closure_pressure_Pa
            mercury = Intrusion.of(scale * curve.pressure_Pa, curve.wetting_saturation, closure_Pa)
            mercury = dataclasses.replace(mercury, label=curve.label)
            self._check_width(mercury.throat_um(0.9))
        return Core(
            self.porosity, self.permeability_mD, self.formation_factor, mercury, self.sieve, self.grain_diameter_um
        )

    def _check_width(self, throat_um: float) -> None:
        """Even straight pipes as wide as the widest throats could not carry ten times too much."""
        from liets.units import in_millidarcy

        most_mD = in_millidarcy(self.porosity / 32, throat_um)
        if self.permeability_mD and self.permeability_mD > 10 * most_mD:
            raise LietsError(
                f"A permeability_mD of {self.permeability_mD:g} is impossible with this mercury curve: straight pipes "
                f"of its widest throats, {throat_um:.3g} µm, give {most_mD:.3g}. Check the unit of its pressures."
            )
