"""The options of each kind of table. They are config keys and, for curves, flags and arguments too."""

from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, model_validator

from liets.materials.fluids import MERCURY, FluidsName, choose_fluids
from liets.settings import Name, Number, Settings

PressureUnit = Literal["psi", "kPa", "MPa", "bar", "Pa", "mbar", "atm"]
PRESSURE_UNITS = get_args(PressureUnit)


class TableFile(Settings):
    """A CSV or xlsx file."""

    path: Name
    label: Name | None = None
    """In the legend; by default the file's name."""
    sheet: Name | None = None
    """Of a workbook in which several sheets hold such a table."""

    @property
    def file(self) -> Path:
        """Where it is."""
        return Path(self.path).expanduser()

    @property
    def legend(self) -> str:
        """What to call it."""
        return self.label or Path(self.path).stem + (f", {self.sheet}" if self.sheet else "")


class Table(TableFile):
    """Porosities and permeabilities."""

    porosity_unit: Literal["fraction", "percent"] | None = None
    """Needed only where the table leaves it open."""
    permeability_unit: Literal["mD", "D", "m2"] | None = None
    """Needed only where the table leaves it open."""
    columns: dict[Literal["porosity", "permeability", "lower", "upper", "facies"], Name] = {}
    """Headings of the columns to use, where they are not obvious."""


class VelocityTable(TableFile):
    """Porosities with the velocities of both waves."""

    porosity_unit: Literal["fraction", "percent"] | None = None
    """Needed only where the table leaves it open."""
    velocity_unit: Literal["m/s", "km/s", "ft/s"] | None = None
    """Needed only where the table leaves it open."""
    columns: dict[Literal["porosity", "vp", "vs"], Name] = {}
    """Headings of the columns to use, where they are not obvious. In a table without any, their numbers from 1."""


class NmrTable(TableFile):
    """One NMR decay, or one distribution of T2."""

    time_unit: Literal["s", "ms", "us"] | None = None
    """Needed only where the table leaves it open."""
    columns: dict[Literal["time", "amplitude"], Name] = {}
    """Headings of the columns to use, where they are not obvious. In a table without any, their numbers from 1."""
    laboratory_curve: Literal["decay", "distribution"] | None = None
    """Where the table leaves it open."""


class CurveTable(TableFile):
    """Curves against saturation, of one plug or of many."""

    plug: Annotated[tuple[Name, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])] = ()
    """The plug to take, or a list; by default all."""


class CapillaryTable(CurveTable):
    """Drainage by mercury, in a centrifuge or on a porous plate, with the saturation of either fluid."""

    pressure_unit: PressureUnit | None = None
    """Needed only where the table leaves it open."""
    saturation_unit: Literal["fraction", "percent", "volume"] | None = None
    """Needed only where the table leaves it open. A volume of mercury is divided by its largest value."""
    columns: dict[Literal["pressure", "saturation", "plug"], Name] = {}
    """Headings of the columns to use, where they are not obvious. In a table without any, their numbers from 1."""
    laboratory_fluids: FluidsName | None = None
    """The pair that was used, where the table leaves it open."""
    laboratory_tension_mN_per_m: Number | None = None
    """In place of that pair's."""
    laboratory_contact_angle_deg: Number | None = None
    """In place of that pair's."""

    @model_validator(mode="after")
    def _check_fluids(self) -> Self:
        try:
            choose_fluids(MERCURY, self.laboratory_tension_mN_per_m, self.laboratory_contact_angle_deg)
        except ValueError as error:
            raise ValueError(f"laboratory_{error}") from None
        return self


class RelpermTable(CurveTable):
    """Relative permeabilities, with the saturation of either fluid."""

    saturation_unit: Literal["fraction", "percent"] | None = None
    """Needed only where the table leaves it open."""
    columns: dict[Literal["saturation", "k_wetting", "k_nonwetting", "plug"], Name] = {}
    """Headings of the columns to use, where they are not obvious. In a table without any, their numbers from 1."""
    laboratory_process: Literal["drainage", "imbibition"] | None = None
    """Where the table leaves it open. Curves of neither are drawn with both."""
