"""The cycle's result: on the saturations of the whole rock, in pascals, and as means over the seeds."""

from dataclasses import replace
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.materials.fluids import connate_share, with_connate_water
from liets.properties.networks.network import AREA, Network
from liets.properties.permeability.on_network import network_permeability
from liets.properties.twophase.corey import fit_corey
from liets.properties.twophase.network.cycle import Cycle, Request, Series
from liets.properties.twophase.network.ducts import Ducts
from liets.properties.twophase.result import Curves, RelativePermeability, bridge_to_residual, no_path
from liets.properties.twophase.wettability import Conditions, Flooding, has_oil_wet_walls
from liets.units import M2_PER_MILLIDARCY

FEWEST_PORES = 1000  # a few hundred scatter by 0.1 from seed to seed
ARCHIE_FROM = 0.2  # saturation, about as dry as a laboratory gets
NETWORK_MATTERS = (
    "The residual oil hangs on how the network was extracted. On Berea sandstone, SNOW's network leaves up to 0.24 "
    "more than the maximal balls', and is nearer the two laboratories that we compared. The low and high cases of "
    "--uncertainty (uncertainty) cover both."
)
ARCHIE_IS_LOW = (
    "Archie's saturation exponent from a network is low: about 1.5 on Berea sandstone, as pnflow's is, where cores "
    "have about 2. Do not read a resistivity log with it."
)


def flood_network(network: Network, conditions: Conditions) -> RelativePermeability:
    """A network that nothing crosses has empty curves."""
    pair, flooding = conditions.pair, conditions.flooding
    assert flooding is not None
    connate_water, warnings = connate_share(conditions.connate_water, pair, conditions.composition)
    empty, permeability_mD = Curves([], [], [], [], None), network_permeability(network).permeability_mD
    result = RelativePermeability(
        method="network",
        axis=network.axis,
        **pair._asdict(),
        connate_water=float(connate_water),
        porosity=network.porosity,
        permeability_mD=permeability_mD,
        initial_nonwetting_saturation=0.0,
        trapped_saturation=0.0,
        drainage=empty,
        imbibition=empty,
        warnings=network.warnings + warnings + [no_path(network.axis)] * (not permeability_mD),
        pictures={},
        flooding=flooding.summary(),
    )
    return _flooded(result, network, flooding, conditions) if permeability_mD else result


def _flooded(
    result: RelativePermeability, network: Network, flooding: Flooding, conditions: Conditions
) -> RelativePermeability:
    ducts, tension = Ducts(network), 1e-3 * result.tension_mN_per_m
    sealed = max(1 - network.connected_porosity / network.porosity, 0)
    immobile, initial = with_connate_water(sealed, result.connate_water), flooding.initial_water
    if initial and initial < immobile:
        raise LietsError(f"initial_water must be at least {immobile:.3f}, which connate water and sealed pores hold.")
    request = Request(
        flooding,
        permeability_m2=result.permeability_mD * M2_PER_MILLIDARCY,
        highest=flooding.max_pressure_Pa and flooding.max_pressure_Pa / tension,
        initial_water=(initial - immobile) / (1 - immobile) if initial else 0.0,
        points=conditions.saturations,
        threads=conditions.threads,
        throat_rule=conditions.throat_rule,
    )
    cycle = Cycle(ducts, request)
    returns = cycle.returns()
    drainage, flood, second = (
        _with_archie(_mean_curves(runs, sealed, tension, kind, conditions.fits_corey).in_core(result.connate_water))
        for kind, runs in (
            ("drainage", [cycle.drainage]),
            ("flood", [each.flood for each in returns]),
            ("second", [each.second_drainage for each in returns]),
        )
    )
    trapped = (1 - immobile) * (1 - np.array([each.flood.saturation[-1] for each in returns]))
    water, oil = np.array([(each.amott_water, each.amott_oil) for each in returns]).T
    scatter = {"trapped_saturation": trapped, "amott_harvey_index": water - oil}
    found: dict[str, Any] = {"method": network.method, "pores": ducts.pores, "throats": len(ducts.conduits)}
    found["sealed_pores"] = float(sealed)
    of_gas = None
    if has_oil_wet_walls(flooding.summary()):
        of_gas = _mean_curves([cycle.flood_of_gas()], sealed, tension, "flood", conditions.fits_corey)
        of_gas = of_gas.in_core(result.connate_water)
    return replace(
        result,
        imbibition_of_gas=of_gas,
        drainage=drainage,
        imbibition=flood,
        second_drainage=second,
        initial_nonwetting_saturation=1 - drainage.wetting_saturation[-1],
        trapped_saturation=1 - flood.wetting_saturation[-1],
        amott_water_index=float(water.mean()),
        amott_oil_index=float(oil.mean()),
        amott_harvey_index=float(np.mean(water - oil)),
        scatter={name: float(values.std(ddof=1)) for name, values in scatter.items()} if len(returns) > 1 else None,
        network=found,
        flooding=flooding.summary() | {"max_pressure_Pa": tension * cycle.highest},
        warnings=result.warnings + flooding.warnings() + _warnings(network, ducts, drainage, immobile, initial),
    )


def _mean_curves(runs: list[Series], sealed: float, tension: float, kind: str, fits_corey: bool) -> Curves:
    """Point by point, so that the mean curve ends at the mean residual."""
    saturation, curvature, water, oil, current = np.mean(runs, axis=0)
    scatter = np.std(runs, axis=0, ddof=1) if len(runs) > 1 else None
    # Each state holds the one before, so anything that is not monotone is the solver's tolerance.
    of_water, of_oil = (np.maximum, np.minimum) if kind == "flood" else (np.minimum, np.maximum)
    saturation, water, current = (of_water.accumulate(values.clip(0, 1)) for values in (saturation, water, current))
    oil, kept = of_oil.accumulate(oil.clip(0, 1)), np.r_[np.abs(np.diff(saturation)) > 1e-9, True]
    saturation, curvature, water, oil, current = (each[kept] for each in (saturation, curvature, water, oil, current))
    saturation = with_connate_water(saturation, sealed)
    bridged = bridge_to_residual(saturation, oil) if kind == "flood" else np.zeros(len(oil), bool)
    is_fitted = fits_corey and kind != "second"
    corey = fit_corey(saturation, water, np.where(bridged, np.nan, oil), kind != "flood") if is_fitted else None
    return Curves(
        wetting_saturation=saturation.tolist(),
        k_wetting=water.tolist(),
        k_nonwetting=oil.tolist(),
        pressure_Pa=(tension * curvature).tolist(),
        corey=corey,
        k_nonwetting_extrapolated=bridged.tolist(),
        resistivity_index=[1 / each if each else None for each in current.tolist()],
        k_wetting_scatter=None if scatter is None else scatter[2, kept].tolist(),
        k_nonwetting_scatter=None if scatter is None else scatter[3, kept].tolist(),
    )


def _with_archie(curves: Curves) -> Curves:
    """Add the n of index = saturation^-n, by least squares in logarithms, on the saturations that the curves have."""
    saturation, index = np.array(curves.wetting_saturation), np.array(curves.resistivity_index, float)
    used = (saturation >= ARCHIE_FROM) & (saturation < 0.999) & np.isfinite(index)
    logarithms = np.log(saturation[used])
    exponent = float(-logarithms @ np.log(index[used]) / (logarithms @ logarithms)) if used.any() else None
    return replace(curves, saturation_exponent=exponent)


def _warnings(network: Network, ducts: Ducts, drainage: Curves, immobile: float, initial: float | None) -> list[str]:
    warnings = []
    if ducts.pores < FEWEST_PORES:
        warnings.append(
            f"The network has only {ducts.pores} pores on a path, so single throats decide its curves, and another "
            f"piece of the rock may differ by 0.1 or more. Use {FEWEST_PORES} at the least."
        )
    if network.method == "snow" and AREA not in network.arrays:
        warnings.append("This network's file has no throat areas, so every duct counts as square. Extract it again.")
    if immobile > 0.02:
        warnings.append(
            f"Connate water and sealed pores hold {immobile:.0%} of the pore volume, and carry no current here. That "
            "raises the resistivity index and its exponent."
        )
    warnings.append(NETWORK_MATTERS)
    if drainage.saturation_exponent is not None:
        warnings.append(ARCHIE_IS_LOW)
    if initial and abs(drainage.wetting_saturation[-1] - initial) > 0.01:
        warnings.append(
            f"Drainage ended at a water saturation of {drainage.wetting_saturation[-1]:.3f}, not at {initial:g}."
        )
    return warnings
