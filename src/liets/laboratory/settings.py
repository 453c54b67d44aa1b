"""The config's section `laboratory`: the tables that results are compared with."""

from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
)

from liets.laboratory.options import CapillaryTable, NmrTable, RelpermTable, Table, TableFile, VelocityTable
from liets.settings import Settings


def _envelope(value: Any) -> Any:
    """Check an envelope with one message, in place of one for each type that would do."""
    if isinstance(value, dict):
        return Table.parse(value)
    if value not in ("fontainebleau", "none", None) and not isinstance(value, Table):
        raise ValueError(f"should be fontainebleau, none, or a table as in {{path: envelope.csv}}, not {value!r}")
    return value


class Laboratory(Settings):
    """What the permeabilities are plotted against."""

    points: tuple[Table, ...] = ()
    """Tables of porosity and permeability."""
    envelope: Annotated[Table | Literal["fontainebleau", "none"] | None, BeforeValidator(_envelope)] = None
    """A table of porosity and lower and upper permeability, or a name. By default, grown rocks alone are set
    against Fontainebleau sandstone."""
    capillary: tuple[CapillaryTable, ...] = ()
    """Curves to lay over those of capillary pressure."""
    mercury: tuple[CapillaryTable, ...] = ()
    """The same, for tables that are of mercury unless they say otherwise."""
    relperm: tuple[RelpermTable, ...] = ()
    """Curves to lay over those of relative permeability."""
    velocities: tuple[VelocityTable, ...] = ()
    """Tables of porosity, Vp and Vs, to lay over those of elasticity."""
    nmr: tuple[NmrTable, ...] = Field(default=(), max_length=1)
    """One decay or distribution of T2. The relaxivity that fits it is found for each rock."""

    def tables(self) -> list[TableFile]:
        """Return every file that is read."""
        tables = *self.points, self.envelope, *self.capillary, *self.mercury, *self.relperm, *self.velocities, *self.nmr
        return [table for table in tables if isinstance(table, TableFile)]
