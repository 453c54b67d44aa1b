"""The numbers and tables of a core report, as the user gives them. Each field is a config key, flag and argument."""

import dataclasses
import os
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from liets.errors import LietsError
from liets.generation.recipe import SIEVE_AS_PAIRS, GivenSieve
from liets.laboratory.options import CapillaryTable
from liets.materials.fluids import FLUIDS, MERCURY
from liets.settings import Number, Settings
from liets.units import in_millidarcy

if TYPE_CHECKING:
    from liets.fitting.core import Core
    from liets.laboratory.capillary import MeasuredCapillary

MEMBERS = 5  # the number of recipes in a family
MIDDLE = MEMBERS // 2 + 1  # the middle member's number, counted from 1
HIGHEST_POROSITY = 0.8  # beyond which the grains do not touch


def _as_table(given: Any) -> Any:
    """Expand a bare path to the options of a table, {'path': ...}. Return any other value unchanged."""
    return {"path": os.fspath(given)} if isinstance(given, str | os.PathLike) else given


class CoreReport(Settings):
    """The measured properties of one core plug, to which a family of recipes is fitted.

    The porosity is required, and so is something that sets a length scale: a permeability, a mercury curve, a sieve
    analysis or a grain diameter.
    """

    porosity: Number = Field(description="Total porosity of the core plug, as a fraction.")
    permeability_mD: Annotated[Number, Field(ge=1e-7, le=1e8)] | None = Field(
        default=None, description="Permeability of the core plug to a liquid, in mD."
    )
    formation_factor: Annotated[Number, Field(le=1e6)] | None = Field(
        default=None, description="Formation factor of the core plug, without the surface conduction of clay."
    )
    mercury: Annotated[
        CapillaryTable | None, BeforeValidator(_as_table, json_schema_input_type=str | CapillaryTable | None)
    ] = Field(
        default=None,
        description=("The core plug's mercury injection curve, as the path of a CSV or xlsx table."),
    )
    closure_pressure_Pa: Annotated[Number, Field(ge=0)] | None = Field(
        default=None,
        description=(
            "Closure pressure of the mercury curve, in Pa. Mercury that enters at lower pressures only fills "
            "the plug's rough surface, and is subtracted. By default this pressure is found from the curve."
        ),
    )
    sieve: GivenSieve = Field(
        default=None,
        description=("Sieve analysis of the grains, as the path of a CSV or xlsx table." + SIEVE_AS_PAIRS),
    )
    grain_diameter_um: Annotated[Number, Field(ge=0.01, le=1e5)] | None = Field(
        default=None, description="Median grain diameter by weight, in µm, in place of a sieve analysis."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.porosity <= HIGHEST_POROSITY:
            hint = f" If that is in percent, give {self.porosity / 100:g}." if 1 < self.porosity < 100 else ""
            raise ValueError(
                f"`porosity` must be a fraction above 0 and up to {HIGHEST_POROSITY}, not {self.porosity:g}.{hint}"
            )
        if self.formation_factor is not None and self.formation_factor < 1 / self.porosity:
            raise ValueError(
                f"`formation_factor: {self.formation_factor:g}` is impossibly low at a porosity of {self.porosity:g}: "
                f"even straight pipes give {1 / self.porosity:.3g}. Check both numbers"
            )
        if self.sieve and self.grain_diameter_um:
            raise ValueError("`sieve` already gives the grain size. Leave out `grain_diameter_um`")
        return self

    def read(self, curves: "list[MeasuredCapillary] | None" = None) -> "Core":
        """Read the report's mercury table, check that all the numbers are consistent, and return them for fitting.

        If the report names no mercury table, `curves` may hold one mercury curve that was already read.
        """
        # These are slow to import, and planning a study needs only the fields.
        from liets.fitting.core import Core
        from liets.fitting.intrusion import Intrusion
        from liets.laboratory.capillary import read_capillary

        if self.mercury:
            curves = read_capillary(self.mercury, MERCURY).curves
        if curves and len(curves) > 1:
            plugs = ", ".join(curve.plug for curve in curves[:12])
            raise LietsError(
                f"A fit takes one mercury curve, but the table has curves for the plugs {plugs}. Choose one with"
                " `plug`."
            )
        if self.closure_pressure_Pa is not None and not curves:
            raise LietsError(
                "`closure_pressure_Pa` corrects a mercury curve, but none was given. Give `mercury`, or leave out "
                "the closure pressure."
            )
        if not (curves or self.permeability_mD or self.sieve or self.grain_diameter_um):
            raise LietsError(
                "Porosity and formation factor set no length scale, so a fit needs more. Also give `permeability_mD`, "
                "`mercury`, `sieve` or `grain_diameter_um`."
            )
        mercury = None
        if curves:
            (curve,) = curves
            scale = curve.scale_to(FLUIDS[MERCURY])
            closure_Pa = None if self.closure_pressure_Pa is None else scale * self.closure_pressure_Pa
            mercury = Intrusion.of(scale * curve.pressure_Pa, curve.wetting_saturation, closure_Pa)
            mercury = dataclasses.replace(mercury, label=curve.label)
            self._check_permeability(mercury.throat_um(0.9))
        return Core(
            self.porosity, self.permeability_mD, self.formation_factor, mercury, self.sieve, self.grain_diameter_um
        )

    def _check_permeability(self, throat_um: float) -> None:
        """Raise if the report's permeability is over ten times that of straight pipes of diameter `throat_um`."""
        pipes_mD = in_millidarcy(self.porosity / 32, throat_um)
        if self.permeability_mD and self.permeability_mD > 10 * pipes_mD:
            raise LietsError(
                f"`permeability_mD: {self.permeability_mD:g}` is impossible with this mercury curve: even straight "
                f"pipes as wide as its widest throats, {throat_um:.3g} µm, give only {pipes_mD:.3g} mD. Check the unit "
                "of the curve's pressures."
            )
