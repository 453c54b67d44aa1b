"""The config's section `laboratory`: the measured tables with which a study's results are compared."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from liets.laboratory.options import CapillaryTable, NmrTable, RelpermTable, Table, TableFile, VelocityTable
from liets.settings import Settings


def _parse_envelope(value: Any) -> Any:
    """Validate the key `envelope` with one error message, where Pydantic would give one for each type in the union."""
    if isinstance(value, dict):
        return Table.parse(value)
    if value not in ("fontainebleau", "none", None) and not isinstance(value, Table):
        raise ValueError(f"should be fontainebleau, none, or a table as in {{path: envelope.csv}}, not {value!r}")
    return value


class Laboratory(Settings):
    """Laboratory measurements with which the study's computed results are compared."""

    points: tuple[Table, ...] = Field(
        default=(), description="Tables of measured porosity and permeability, plotted beside the computed values."
    )
    envelope: Annotated[Table | Literal["fontainebleau", "none"] | None, BeforeValidator(_parse_envelope)] = Field(
        default=None,
        description="The band of measured permeability against porosity with which the samples are compared: a table "
        "of porosity and lower and upper permeability, 'fontainebleau' or 'none'. By default, grown rocks are compared "
        "with Fontainebleau sandstone, and scans with nothing.",
    )
    capillary: tuple[CapillaryTable, ...] = Field(
        default=(), description="Tables of measured capillary-pressure curves, plotted over the computed curves."
    )
    mercury: tuple[CapillaryTable, ...] = Field(
        default=(),
        description="Tables of mercury injection curves, plotted over the computed capillary pressure. Mercury is "
        "assumed unless a table names other fluids.",
    )
    relperm: tuple[RelpermTable, ...] = Field(
        default=(), description="Tables of measured relative-permeability curves, plotted over the computed curves."
    )
    velocities: tuple[VelocityTable, ...] = Field(
        default=(), description="Tables of measured porosity, Vp and Vs, plotted beside the computed velocities."
    )
    nmr: tuple[NmrTable, ...] = Field(
        default=(),
        max_length=1,
        description="One table of a measured NMR decay or T2 distribution. For each rock, the study finds the surface "
        "relaxivity that best reproduces it.",
    )

    def tables(self) -> list[TableFile]:
        """Return the laboratory tables of all kinds in one list."""
        tables = *self.points, self.envelope, *self.capillary, *self.mercury, *self.relperm, *self.velocities, *self.nmr
        return [table for table in tables if isinstance(table, TableFile)]
