"""Relative permeability, in drainage and then in imbibition."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from liets.errors import LietsError, announce, unless_default, without_effect
from liets.images.volume import Axis, Volume
from liets.jit.threads import thread_count
from liets.materials.composition import compose
from liets.materials.description import GivenMaterials
from liets.materials.fluids import FluidsName, choose_fluids, connate_share, name_of_pair
from liets.measurement import Values, build
from liets.properties.networks.settings import NetworkName
from liets.properties.permeability.measure import check_tolerance
from liets.properties.twophase.cases import range_of
from liets.properties.twophase.corey import Corey
from liets.properties.twophase.fits import with_fits
from liets.properties.twophase.image import flood_image
from liets.properties.twophase.let import Let
from liets.properties.twophase.network.curves import flood_network
from liets.properties.twophase.network.rock import Rock, network_of
from liets.properties.twophase.result import Curves, RelativePermeability
from liets.properties.twophase.settings import (
    FEWEST_SATURATIONS,
    MOST_SATURATIONS,
    SATURATIONS,
    TOLERANCE,
    VISCOSITY_RATIO,
    ModelName,
)
from liets.properties.twophase.tables import CYCLE
from liets.properties.twophase.variants import Model, variants
from liets.properties.twophase.welge import check_viscosity_ratio
from liets.properties.twophase.wettability import Conditions, choose_flooding
from liets.storage.results import read_arrays


def relperm(
    volume: Rock,
    axis: Axis = "x",
    *,
    method: ModelName = "image",
    saturations: int = SATURATIONS,
    fluids: FluidsName = "oil-water",
    tension_mN_per_m: float | None = None,
    contact_angle_deg: float | None = None,
    connate_water: float = 0.0,
    materials: GivenMaterials | None = None,
    tolerance: float = TOLERANCE,
    viscosity_ratio: float = VISCOSITY_RATIO,
    uncertainty: bool = False,
    network: NetworkName | None = None,
    advancing_angle_deg: float | Sequence[float] | str | None = None,
    oil_wet_fraction: float | Sequence[float] | str | None = None,
    oil_wet_angle_deg: float | Sequence[float] | str | None = None,
    oil_wet_pores: Literal["random", "largest", "smallest"] | None = None,
    hysteresis_deg: float | None = None,
    initial_water: float | None = None,
    max_pressure_Pa: float | None = None,
    seed: int | None = None,
    seeds: int | None = None,
    threads: int | None = None,
) -> RelativePermeability:
    """Drain the rock, flood it with water, and compute how well each fluid flows on the way.

    Parameters
    ----------
    volume, axis
        The image, and the direction of flow. The network model also takes a `Network`, an OpenPNM network, the
        result of PoreSpy's ``snow2``, or a path: of a ``.npz`` of ``liets network``, or of one of four Statoil files.
    method
        ``"image"`` places the fluids by pore morphology, and solves for Stokes flow in each alone. It is for a rock
        that one fluid wets strongly. ``"network"`` has films and any wettability. It alone takes the arguments from
        ``network`` to ``seeds``. A network that is given as an object is always flooded so.
    saturations
        For each process. There are fewer where the rock drains in large steps.
    fluids, tension_mN_per_m, contact_angle_deg
        As for `capillary`. In the image they only scale the pressures. In a network the angle is that at which water
        recedes in primary drainage.
    connate_water, materials
        As for `capillary`.
    tolerance
        The relative error at which each Stokes flow stops.
    viscosity_ratio
        The oil's viscosity over the water's, for the oil that remains at a water cut.
    uncertainty
        Also flood parts of the rock, and with other seeds, networks and rules, for low and high curves.
    network
        ``"snow"`` (the default), ``"ball"`` or ``"maxball"``.
    advancing_angle_deg
        Of the water, wherever oil has touched: an angle, or a range as ``(30, 50)``, the default.
    oil_wet_fraction, oil_wet_angle_deg, oil_wet_pores
        The share of those pores, by volume, that takes other angles (120 to 150 by default), and whether they are
        ``"random"``, the ``"largest"`` or the ``"smallest"``. With ``uncertainty`` the share may be a range,
        as ``(0.3, 0.7)``, whose middle is the base case.
    hysteresis_deg
        In the second drainage water recedes at this much less than it advanced, 25 by default.
    initial_water, max_pressure_Pa
        Drainage stops at this saturation, or at this pressure: by default 50 times that of breakthrough. The flood
        ends at minus that pressure.
    seed, seeds
        The same first seed, 0 by default, gives the same result. It is the mean of ``seeds`` floods, 5 by default.
    threads
        By default, every core that the process may use.

    Returns
    -------
    RelativePermeability
        The curves of each process, as fractions of the rock's permeability. Its ``warnings`` are also issued.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> curves = liets.relperm(rock, saturations=5)
    >>> curves.drainage.k_wetting[0], curves.drainage.k_nonwetting[0]
    (1.0, 0.0)
    """
    pair = choose_fluids(fluids, tension_mN_per_m, contact_angle_deg)
    if materials is not None and not isinstance(volume, Volume):
        without_effect({"materials": materials}, "a network has no labels, and takes connate_water", misleads=True)
    composition = compose(volume, materials) if isinstance(volume, Volume) else None
    connate_share(connate_water, pair, composition)
    check_settings(saturations, tolerance)
    check_viscosity_ratio(viscosity_ratio)
    threads = thread_count(threads)
    given = {
        "advancing_angle_deg": advancing_angle_deg,
        "oil_wet_fraction": oil_wet_fraction,
        "oil_wet_angle_deg": oil_wet_angle_deg,
        "oil_wet_pores": oil_wet_pores,
        "hysteresis_deg": hysteresis_deg,
        "initial_water": initial_water,
        "max_pressure_Pa": max_pressure_Pa,
        "seed": seed,
        "seeds": seeds,
    }
    method = method if isinstance(volume, Volume | str | os.PathLike) else "network"
    flooding = choose_flooding(method, pair, network, given)
    conditions = Conditions(pair, flooding, saturations, threads, connate_water, composition)
    found = solve(volume, Model(axis, network, tolerance, conditions), viscosity_ratio, uncertainty)
    announce(found.warnings, volume.warnings if isinstance(volume, Volume) else [])
    return found


def solve(
    rock: Rock,
    model: Model,
    viscosity_ratio: float,
    uncertainty: bool,
    table_of: str | None = None,
) -> RelativePermeability:
    """Run either model, with settings that have been checked. A table of the process `table_of` must be possible."""
    conditions = model.conditions
    if flooding := conditions.flooding:
        unused = unless_default(relperm, tolerance=model.tolerance)
        without_effect(unused, "it is of Stokes flow, which a network has not")
        if flooding.oil_wet_range and not uncertainty:
            raise LietsError(
                "A range of oil_wet_fraction is for the low and high cases. Add --uncertainty (uncertainty)."
            )
        network = network_of(rock, model.axis, model.network, conditions.threads)
        found = flood_network(network, conditions)
    elif isinstance(rock, Volume):
        network, found = None, flood_image(rock, model.axis, model.tolerance, conditions, table_of)
    else:
        raise LietsError("The image model takes a Volume, from liets.load. For a network's file, give method network.")
    found = with_fits(found, viscosity_ratio)
    if not (uncertainty and found.imbibition.let):
        return found
    others = variants(rock if isinstance(rock, Volume) else None, network, model)
    return replace(found, uncertainty=range_of(found.summary(), others))


def check_settings(saturations: int, tolerance: float) -> None:
    """Raise unless both can be used."""
    check_tolerance(tolerance)
    if saturations not in range(FEWEST_SATURATIONS, MOST_SATURATIONS + 1):
        raise LietsError(
            f"saturations must be a whole number from {FEWEST_SATURATIONS} to {MOST_SATURATIONS}, not {saturations!r}."
        )


def relperm_from_stored(values: Values, path: Path) -> RelativePermeability:
    """Rebuild a result from its stored values, with the slices that a study keeps beside the file at `path`."""

    def as_curves(curves: Values) -> Curves:
        corey = curves["corey"]
        let = curves.get("let")
        return build(Curves, curves, corey=corey and build(Corey, corey), let=let and Let.from_summary(let))

    processes = {name: as_curves(values[name]) for name in (*CYCLE, "imbibition_of_gas") if values.get(name)}
    beside = path.with_name("fluids.npz")
    has_slices = path.name == "relperm.json" and beside.exists() and not values.get("network")
    facts, pictures = read_arrays(beside, "preview") if has_slices else ({}, {})
    found = build(RelativePermeability, values | facts, **processes, fluids=name_of_pair(values), pictures=pictures)
    # A file from before the LET fits gets them now.
    return found if "viscosity_ratio" in values else with_fits(found, found.viscosity_ratio)
