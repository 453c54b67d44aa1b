"""The image model of relative permeability, for slow flow in a rock that one fluid wets strongly.

Pore morphology places the two fluids in the voxels (Hilpert and Miller 2001, Adv. Water Resour. 24, 243). Drainage
enters through the low face of the flow axis, down to menisci of two voxels in radius. In imbibition the non-wetting
fluid leaves through the high face, or is trapped. At each chosen saturation, the Stokes equations

    mu laplacian(u) = grad(p),    div(u) = 0

are solved in the voxels of each fluid alone, on the grid that single-phase permeability uses. The pressure is fixed at
the inlet and outlet faces, and there is no slip against the solid or against the other fluid. Then

    kr = (permeability of the fluid's voxels) / (permeability of the whole pore space).

Wetting films are thinner than a voxel, so the wetting kr is unknown wherever that fluid has no path in the image.
"""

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
from liets.warning_codes import warning

if TYPE_CHECKING:
    from liets.materials.composition import Composition


def flood_image(
    volume: Volume, axis: str, tolerance: float, conditions: Conditions, table_of: str | None = None
) -> RelativePermeability:
    """Compute relative permeability with the image model: place the fluids, and solve Stokes flow in each.

    `table_of` names a process whose simulator table will be written. If that table cannot be made, an error is raised
    before any Stokes solve.
    """
    placed = place_fluids(volume, axis, conditions.saturations, conditions.threads)
    check_placement(placed, conditions.pair, table_of)
    solved = survey(placed, tolerance, conditions.threads)
    return assemble([solved], conditions.pair, conditions.connate_water, conditions.composition)


def check_placement(placed: Placement, pair: Fluids, table_of: str | None = None) -> None:
    """Raise an error if the rock does not percolate, or if the process `table_of` can give no simulator table."""
    if not placed.images:
        raise LietsError(no_path(placed.facts["axis"]))
    if table_of:
        check_wettability(pair)
        if not placed.gives_a_table(table_of):
            raise LietsError(f"{TOO_FEW} To get just the resolved points, leave out `swof` and `sgof`.")


def assemble(
    surveys: list[Survey], pair: Fluids, connate_water: float = 0.0, composition: "Composition | None" = None
) -> RelativePermeability:
    """Join the Stokes solves of all the jobs into relative permeability curves, with Corey fits.

    A rock that does not percolate gets empty curves and a warning.
    """
    connate_water, phase_warnings = connate_share(connate_water, pair, composition)
    facts = surveys[0].facts
    flows: dict[str, Any] = {}
    for each in surveys:
        flows |= each.facts["flows"]
    warnings = facts["warnings"] + pair.warnings() + phase_warnings
    curves = dict.fromkeys(PROCESSES, Curves([], [], [], [], None))
    pictures = dict(surveys[0].slices)
    if flows:
        first_point: tuple[float | None, float] = (1.0, 0.0)
        for process in PROCESSES:
            curves[process] = _curves(process, facts[process], flows, first_point, pair).in_core(connate_water)
            first_point = curves[process].k_wetting[-1], curves[process].k_nonwetting[-1]
            pictures[f"{process}_levels"] = np.array(facts[process]["levels"])
        warnings += _flow_warnings(curves["drainage"], flows)
    else:
        warnings.append(warning("no_path", no_path(facts["axis"])))
    return RelativePermeability(
        axis=facts["axis"],
        **pair._asdict(),
        connate_water=float(connate_water),
        porosity=facts["porosity"],
        permeability_mD=in_millidarcy(flows[WHOLE][0], facts["voxel_size_um"]) if flows else 0.0,
        initial_nonwetting_saturation=1 - curves["drainage"].wetting_saturation[-1] if flows else 0.0,
        trapped_saturation=1 - curves["imbibition"].wetting_saturation[-1] if flows else 0.0,
        drainage=curves["drainage"],
        imbibition=curves["imbibition"],
        warnings=warnings,
        pictures=pictures,
        voxel_size_um=facts["voxel_size_um"],
    )


def _flow_warnings(drainage: Curves, flows: dict[str, Any]) -> list[str]:
    warnings = []
    if not drainage.k_nonwetting[-1]:
        text = (
            "The non-wetting fluid finds no path through throats that the image resolves. Its relative permeability is "
            "therefore 0, and all of it that enters the rock counts as trapped. Use finer voxels."
        )
        warnings.append(warning("unresolved_throats", text))
    if not all(converged for _, converged, _ in flows.values()):
        text = (
            "The Stokes solver has not converged at some saturations of the relative permeability curves. Raise"
            " `tolerance`."
        )
        warnings.append(warning("not_converged", text))
    return warnings


def _curves(
    process: str, steps: dict[str, Any], flows: dict[str, Any], first_point: tuple[float | None, float], pair: Fluids
) -> Curves:
    """Turn the permeabilities in `flows` into the curves of one process, on the saturations of the image.

    `steps` is `Placement.facts[process]`. `first_point` has the wetting and non-wetting kr at which the process starts.
    """
    is_drainage = process == "drainage"
    absolute = flows[WHOLE][0]
    saturation = np.array(steps["wetting_saturation"])
    wetting, nonwetting = np.full((2, len(saturation)), np.array(first_point, float)[:, None])
    for index in range(1, len(saturation)):
        k, _, is_present = flows[state_name(process, index, True)]
        # Wetting fluid that has no path in the image would still flow through films, so its kr is unknown and not 0.
        wetting[index] = k / absolute if k or not is_present else np.nan
        nonwetting[index] = flows[state_name(process, index, False)][0] / absolute

    # The invading fluid only gains voxels from step to step, so any lack of monotonicity is the solver's error.
    falling, rising = (wetting, nonwetting) if is_drainage else (nonwetting, wetting)
    falling[:] = np.where(np.isnan(falling), np.nan, np.fmin.accumulate(falling.clip(max=1)))
    rising[:] = np.where(np.isnan(rising), np.nan, np.fmax.accumulate(rising.clip(max=1)))

    # Imbibition is controlled by the cylindrical menisci in the corners, which have half a sphere's curvature.
    pressures = pair.pressure_Pa(np.array(steps["radius_um"])) / (1 if is_drainage else 2)
    k_wetting = [None if np.isnan(value) else value for value in wetting.tolist()]
    extrapolated = np.zeros(len(wetting), bool) if is_drainage else bridge_to_residual(saturation, nonwetting)
    corey = fit_corey(saturation, wetting, np.where(extrapolated, np.nan, nonwetting), is_drainage)
    return Curves(saturation.tolist(), k_wetting, nonwetting.tolist(), pressures.tolist(), corey, extrapolated.tolist())
