"""The image model of relative permeability: from the flow of each fluid alone to the curves."""

from typing import TYPE_CHECKING, Any

import numpy as np

from liets.errors import LietsError
from liets.images.volume import Volume
from liets.materials.fluids import PROCESSES, Fluids, connate_share
from liets.properties.twophase.corey import fit_corey
from liets.properties.twophase.decks import TOO_FEW, check_wettability
from liets.properties.twophase.placement import WHOLE, Placement, place_fluids, state_name
from liets.properties.twophase.result import Curves, RelativePermeability, bridge_to_residual, no_path
from liets.properties.twophase.survey import Survey, survey
from liets.properties.twophase.wettability import Conditions
from liets.units import in_millidarcy

if TYPE_CHECKING:
    from liets.materials.composition import Composition


def flood_image(
    volume: Volume, axis: str, tolerance: float, conditions: Conditions, table_of: str | None = None
) -> RelativePermeability:
    """Place the fluids, and solve for each. A table of the process `table_of` must be possible."""
    placed = place_fluids(volume, axis, conditions.saturations, conditions.threads)
    check_placement(placed, conditions.pair, table_of)
    solved = survey(placed, tolerance, conditions.threads)
    return assemble([solved], conditions.pair, conditions.connate_water, conditions.composition)


def check_placement(placed: Placement, pair: Fluids, table_of: str | None = None) -> None:
    """Raise before any flow if there will be no curves, or no table of the process `table_of`."""
    if not placed.images:
        raise LietsError(no_path(placed.facts["axis"]))
    if table_of:
        check_wettability(pair)
        if not placed.gives_a_table(table_of):
            raise LietsError(f"{TOO_FEW} Without --swof and --sgof, you get the points that there are.")


def assemble(
    surveys: list[Survey], pair: Fluids, connate_water: float = 0.0, composition: "Composition | None" = None
) -> RelativePermeability:
    """Assemble the curves from the shares of all the jobs. A rock that does not percolate has empty curves."""
    connate_water, phase_warnings = connate_share(connate_water, pair, composition)
    facts, flows = surveys[0].facts, {name: flow for each in surveys for name, flow in each.facts["flows"].items()}
    warnings, curves = (
        facts["warnings"] + pair.warnings() + phase_warnings,
        dict.fromkeys(PROCESSES, Curves([], [], [], [], None)),
    )
    pictures, start = dict(surveys[0].slices), (1.0, 0.0)
    for process in PROCESSES if flows else ():
        curves[process] = _curves(process, facts[process], flows, start, pair).in_core(connate_water)
        start = curves[process].k_wetting[-1], curves[process].k_nonwetting[-1]  # type: ignore[assignment]
        pictures[f"{process}_levels"] = np.array(facts[process]["levels"])
    if not flows:
        warnings.append(no_path(facts["axis"]))
    elif not curves["drainage"].k_nonwetting[-1]:
        warnings.append(
            "The non-wetting fluid crosses no throats that the image resolves, so it never flows, and all that enters "
            "counts as trapped. Use finer voxels."
        )
    if not all(converged for _, converged, _ in flows.values()):
        warnings.append("Stokes flow has not converged at some saturations. Raise the tolerance.")
    ends = [1 - (curves[process].wetting_saturation or [1.0])[-1] for process in PROCESSES]
    whole_mD = in_millidarcy(flows[WHOLE][0], facts["voxel_size_um"]) if flows else 0.0
    return RelativePermeability(
        axis=facts["axis"],
        **pair._asdict(),
        connate_water=float(connate_water),
        porosity=facts["porosity"],
        permeability_mD=whole_mD,
        initial_nonwetting_saturation=ends[0],
        trapped_saturation=ends[1],
        drainage=curves["drainage"],
        imbibition=curves["imbibition"],
        warnings=warnings,
        pictures=pictures,
        voxel_size_um=facts["voxel_size_um"],
    )


def _curves(
    process: str, states: dict[str, Any], flows: dict[str, Any], start: tuple[Any, float], pair: Fluids
) -> Curves:
    saturation = np.array(states["wetting_saturation"])
    wetting, nonwetting = np.full((2, len(saturation)), np.array(start, float)[:, None])
    for index in range(1, len(saturation)):
        flow, _, is_present = flows[state_name(process, index, True)]
        wetting[index] = flow / flows[WHOLE][0] if flow or not is_present else np.nan
        nonwetting[index] = flows[state_name(process, index, False)][0] / flows[WHOLE][0]
    # Each state holds the one before, so anything that is not monotone is the solver's tolerance.
    falling, rising = (wetting, nonwetting) if process == "drainage" else (nonwetting, wetting)
    falling[:] = np.where(np.isnan(falling), np.nan, np.fmin.accumulate(falling.clip(max=1)))
    rising[:] = np.where(np.isnan(rising), np.nan, np.fmax.accumulate(rising.clip(max=1)))
    # In imbibition the menisci that count are those of the corners, which are curved one way only.
    pressures = pair.pressure_Pa(np.array(states["radius_um"])) / (1 if process == "drainage" else 2)
    known = [None if np.isnan(value) else value for value in wetting.tolist()]
    bridged = bridge_to_residual(saturation, nonwetting) if process == "imbibition" else np.zeros(len(wetting), bool)
    corey = fit_corey(saturation, wetting, np.where(bridged, np.nan, nonwetting), process == "drainage")
    return Curves(saturation.tolist(), known, nonwetting.tolist(), pressures.tolist(), corey, bridged.tolist())
