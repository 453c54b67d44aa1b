"""One call for both kinds of fit: to a scan, and to a core report."""

import os
from collections.abc import Sequence
from typing import overload

from liets.errors import LietsError, announce, unless_default, without_effect
from liets.fitting.core_report import CoreReport
from liets.fitting.family import Family, fit_family
from liets.fitting.twin import Twin, fit_twin
from liets.generation.recipe import check_seed
from liets.images.volume import Volume
from liets.jit.threads import thread_count
from liets.laboratory.capillary import MeasuredCapillary
from liets.laboratory.loading import load_mercury
from liets.laboratory.series import Measured
from liets.materials.description import GivenMaterials
from liets.storage.files import PathLike

Mercury = PathLike | Measured[MeasuredCapillary] | MeasuredCapillary
Sieve = PathLike | Sequence[Sequence[float]] | dict[float, float]


@overload
def fit(
    scan: Volume,
    *,
    materials: GivenMaterials | None = ...,
    seed: int = ...,
    check: bool = ...,
    match_flow: bool = ...,
    threads: int | None = ...,
) -> Twin: ...
@overload
def fit(
    *,
    porosity: float,
    permeability_mD: float | None = ...,
    formation_factor: float | None = ...,
    mercury: Mercury | None = ...,
    closure_pressure_Pa: float | None = ...,
    sieve: Sieve | None = ...,
    grain_diameter_um: float | None = ...,
    seed: int = ...,
    threads: int | None = ...,
) -> Family: ...
def fit(
    scan: Volume | None = None,
    *,
    materials: GivenMaterials | None = None,
    seed: int = 0,
    check: bool = True,
    match_flow: bool = False,
    porosity: float | None = None,
    permeability_mD: float | None = None,
    formation_factor: float | None = None,
    mercury: Mercury | None = None,
    closure_pressure_Pa: float | None = None,
    sieve: Sieve | None = None,
    grain_diameter_um: float | None = None,
    threads: int | None = None,
) -> Twin | Family:
    """Find a recipe whose rocks have the geometry of a scan, or a family of recipes with a core report's numbers.

    Parameters
    ----------
    scan
        A 3D image, or a 2D one, which is compared with slices of the trial rocks and taken to be isotropic.
    materials
        Of the scan, as for `permeability`. The twin has no porous phase, and warns if the scan has one.
    seed
        The same seed gives the same recipes at any thread count.
    check
        Afterwards, solve for flow in the scan and in its twins, and warn if they may differ. It changes no recipe.
    match_flow
        Go on from the geometric fit, until the twin has the scan's permeability and formation factor too.
    porosity
        In place of a scan: a plug's total porosity, as a fraction. It needs one or more of the next, with a length.
    permeability_mD, formation_factor
        Of the plug.
    mercury, closure_pressure_Pa
        A table's path, or what `load_capillary` gave, and the pressure below which mercury only fills the plug's
        surface. By default that is found from the curve.
    sieve, grain_diameter_um
        Either of these, as for `Recipe`.
    threads
        By default, every core that the process may use.

    Returns
    -------
    Twin
        For a scan. Pass its ``recipe`` to `generate`, with any other ``porosity`` or ``shape``.
    Family
        For a core report. Its ``recipe`` is the middle one, and ``predicted`` has the range over all.

    Examples
    --------
    >>> scan = liets.generate(shape=(300, 300), porosity=0.3, grain_diameter_um=50, hits=8, seed=1)
    >>> twin = liets.fit(scan)
    >>> liets.generate(twin.recipe, shape=(60, 60, 60), seed=2).shape
    (60, 60, 60)
    """
    seed, threads = check_seed(seed), thread_count(threads)
    numbers = {
        "porosity": porosity,
        "permeability_mD": permeability_mD,
        "formation_factor": formation_factor,
        "closure_pressure_Pa": closure_pressure_Pa,
        "sieve": sieve,
        "grain_diameter_um": grain_diameter_um,
    }
    if scan is not None:
        without_effect(numbers | {"mercury": mercury}, "a scan is fitted by itself", misleads=True)
        twin = fit_twin(scan, materials, seed, check, match_flow, threads)
        announce(twin.warnings, scan.warnings)
        return twin
    if porosity is None:
        raise LietsError("A fit needs a scan, or else a porosity and such numbers as permeability_mD.")
    of_scans = unless_default(fit, materials=materials, check=check, match_flow=match_flow)
    without_effect(of_scans, "there is no scan", misleads=True)
    family = fit_family(CoreReport.parse(numbers).read(_curves(mercury)), seed, threads)
    announce(family.warnings, [])
    return family


def _curves(mercury: Mercury | None) -> list[MeasuredCapillary]:
    if isinstance(mercury, str | os.PathLike):
        return load_mercury(mercury).curves
    curves = [] if mercury is None else mercury.curves if isinstance(mercury, Measured) else [mercury]
    if not all(isinstance(curve, MeasuredCapillary) for curve in curves):
        raise LietsError("mercury takes a table's path, or what liets.load_capillary(path) gives.")
    return curves
