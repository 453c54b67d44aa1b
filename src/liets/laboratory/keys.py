"""The keyword arguments of the functions in `liets.laboratory.loading`, typed for editors and type checkers."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from liets.laboratory.options import PressureUnit
from liets.materials.fluids import FluidsName, Process


class _TableOptions(TypedDict, total=False):
    sheet: str | None
    columns: Mapping[str, str | int]
    label: str | None


class _CurveOptions(_TableOptions, total=False):
    plug: str | int | Sequence[str | int]


class CapillaryOptions(_CurveOptions, total=False):
    """The keyword arguments of `load_capillary`: the fields of `CapillaryTable`, except `path`."""

    pressure_unit: PressureUnit | None
    saturation_unit: Literal["fraction", "percent", "volume"] | None
    laboratory_fluids: FluidsName | None
    laboratory_tension_mN_per_m: float | None
    laboratory_contact_angle_deg: float | None


class RelpermOptions(_CurveOptions, total=False):
    """The keyword arguments of `load_relperm`: the fields of `RelpermTable`, except `path`."""

    saturation_unit: Literal["fraction", "percent"] | None
    laboratory_process: Process | None


class VelocityOptions(_TableOptions, total=False):
    """The keyword arguments of `load_velocities`: the fields of `VelocityTable`, except `path`."""

    porosity_unit: Literal["fraction", "percent"] | None
    velocity_unit: Literal["m/s", "km/s", "ft/s"] | None


class NmrOptions(_TableOptions, total=False):
    """The keyword arguments of `load_nmr`: the fields of `NmrTable`, except `path`."""

    time_unit: Literal["s", "ms", "us"] | None
    laboratory_curve: Literal["decay", "distribution"] | None
