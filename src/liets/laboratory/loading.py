"""A laboratory's tables, for Python and the commands."""

import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar, Unpack
from warnings import warn

from liets.errors import LietsWarning
from liets.laboratory.capillary import MeasuredCapillary, read_capillary
from liets.laboratory.logs import MeasuredVelocities, read_nmr, read_velocities
from liets.laboratory.options import CapillaryTable, NmrTable, PressureUnit, RelpermTable, VelocityTable
from liets.laboratory.reading import Reading
from liets.laboratory.relperm import MeasuredRelperm, read_relperm
from liets.laboratory.series import Measured
from liets.laboratory.t2_inversion import MeasuredRelaxation
from liets.materials.fluids import MERCURY, FluidsName, Process
from liets.storage.files import PathLike

Told = TypeVar("Told", bound=Measured[Any] | Reading)
logger = logging.getLogger("liets")


class _TableOptions(TypedDict, total=False):
    sheet: str | None
    columns: Mapping[str, str | int]
    label: str | None


class _CurveOptions(_TableOptions, total=False):
    plug: str | int | Sequence[str | int]


class CapillaryOptions(_CurveOptions, total=False):
    """These are the keys of `CapillaryTable`, for an editor to check."""

    pressure_unit: PressureUnit | None
    saturation_unit: Literal["fraction", "percent", "volume"] | None
    laboratory_fluids: FluidsName | None
    laboratory_tension_mN_per_m: float | None
    laboratory_contact_angle_deg: float | None


class RelpermOptions(_CurveOptions, total=False):
    """These are the keys of `RelpermTable`, for an editor to check."""

    saturation_unit: Literal["fraction", "percent"] | None
    laboratory_process: Process | None


class VelocityOptions(_TableOptions, total=False):
    """These are the keys of `VelocityTable`, for an editor to check."""

    porosity_unit: Literal["fraction", "percent"] | None
    velocity_unit: Literal["m/s", "km/s", "ft/s"] | None


class NmrOptions(_TableOptions, total=False):
    """These are the keys of `NmrTable`, for an editor to check."""

    time_unit: Literal["s", "ms", "us"] | None
    laboratory_curve: Literal["decay", "distribution"] | None


def load_capillary(path: PathLike, **options: Unpack[CapillaryOptions]) -> Measured[MeasuredCapillary]:
    """Read a laboratory's curves of capillary pressure in drainage, from CSV or xlsx.

    Parameters
    ----------
    path
        A table of pressure against saturation or intruded volume, for one plug or many.
    **options
        Needed only where the table leaves them open: ``sheet``, ``columns``, ``pressure_unit``, ``saturation_unit``,
        ``laboratory_fluids``, ``laboratory_tension_mN_per_m`` and ``laboratory_contact_angle_deg``. ``plug`` chooses
        among the curves, and ``label`` names them.

    Returns
    -------
    Measured
        ``curves``, each with ``plug``, ``fluids``, ``pressure_Pa`` and ``wetting_saturation``; ``steps``; ``warnings``.

    Examples
    --------
    >>> with open("plug.csv", "w") as table:
    ...     print("Pc (kPa),Sw", "10,1.0", "20,0.6", "40,0.3", "80,0.2", sep="\\n", file=table)
    >>> liets.load_capillary("plug.csv", laboratory_fluids="air-brine").curves[0].pressure_Pa
    array([10000., 20000., 40000., 80000.])
    """
    return _announced(path, read_capillary(CapillaryTable.parse({"path": os.fspath(path), **options})))


def load_mercury(path: PathLike, **options: Unpack[CapillaryOptions]) -> Measured[MeasuredCapillary]:
    """Do the same for a table that is of mercury unless it says otherwise."""
    return _announced(path, read_capillary(CapillaryTable.parse({"path": os.fspath(path), **options}), MERCURY))


def load_relperm(path: PathLike, **options: Unpack[RelpermOptions]) -> Measured[MeasuredRelperm]:
    """Read a laboratory's relative permeabilities, from CSV or xlsx.

    Parameters
    ----------
    path
        A table of saturation against the relative permeability of one fluid or two.
    **options
        Needed only where the table leaves them open: ``sheet``, ``columns``, ``saturation_unit`` and
        ``laboratory_process``. ``plug`` chooses among the curves, and ``label`` names them.

    Returns
    -------
    Measured
        ``curves``, each with ``plug``, ``process``, ``fluid``, ``wetting_saturation`` and ``relative_permeability``;
        ``steps``; ``warnings``.

    Examples
    --------
    >>> with open("plug.csv", "w") as table:
    ...     print("Sw (%),krw,kro", "20,0,0.9", "45,0.05,0.3", "70,0.3,0", sep="\\n", file=table)
    >>> liets.load_relperm("plug.csv").curves[0].wetting_saturation
    array([0.2 , 0.45, 0.7 ])
    """
    return _announced(path, read_relperm(RelpermTable.parse({"path": os.fspath(path), **options})))


def load_velocities(path: PathLike, **options: Unpack[VelocityOptions]) -> MeasuredVelocities:
    """Read a laboratory's plugs with their velocities, from CSV or xlsx.

    Parameters
    ----------
    path
        A table of porosity, Vp and Vs.
    **options
        Needed only where the table leaves them open: ``sheet``, ``columns``, ``porosity_unit`` and ``velocity_unit``.
        ``label`` names the plugs.

    Returns
    -------
    MeasuredVelocities
        ``porosity``, ``vp_m_per_s`` and ``vs_m_per_s``, for the ``plot`` of an `Elasticity`.

    Examples
    --------
    >>> with open("plugs.csv", "w") as table:
    ...     print("Porosity (%),Vp (km/s),Vs (km/s)", "15,4.75,3.15", sep="\\n", file=table)
    >>> liets.load_velocities("plugs.csv").vp_m_per_s
    array([4750.])
    """
    plugs, reading = read_velocities(VelocityTable.parse({"path": os.fspath(path), **options}))
    _announced(path, reading)
    return plugs


def load_nmr(path: PathLike, **options: Unpack[NmrOptions]) -> MeasuredRelaxation:
    """Read a laboratory's NMR decay or distribution of T2, from CSV or xlsx.

    Parameters
    ----------
    path
        A table of time, or of T2, against amplitude.
    **options
        Needed only where the table leaves them open: ``sheet``, ``columns``, ``time_unit`` and ``laboratory_curve``.
        ``label`` names the curve.

    Returns
    -------
    MeasuredRelaxation
        Its ``kind``, ``time_s`` and ``amplitude``, for the ``laboratory`` of `nmr`.

    Examples
    --------
    >>> time_ms = np.arange(1.0, 300)
    >>> np.savetxt("plug.csv", np.c_[time_ms, np.exp(-time_ms / 50)], header="Time(ms) Signal", comments="")
    >>> liets.load_nmr("plug.csv").kind
    'decay'
    """
    curve, reading = read_nmr(NmrTable.parse({"path": os.fspath(path), **options}))
    _announced(path, reading)
    return curve


def _announced(path: PathLike, measured: Told) -> Told:
    for step in measured.steps:
        logger.info("%s: %s", path, step)
    for warning in measured.warnings:
        warn(f"{path}: {warning}", LietsWarning, stacklevel=3)
    return measured
