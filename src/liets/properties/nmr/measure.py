"""A rock's transverse relaxation, and what a log analyst reads from it."""

import math
import os
from typing import Any

import numpy as np

from liets import progress
from liets.errors import LietsError, announce
from liets.images.volume import Volume, dimensions
from liets.jit.memory import require_memory
from liets.jit.threads import thread_count
from liets.laboratory.t2_inversion import SHORTEST_S, Distribution, MeasuredRelaxation, invert
from liets.materials.composition import Composition, compose
from liets.materials.description import GivenMaterials
from liets.morphology.scale import warnings_about_sample
from liets.properties.nmr.cells import Cells
from liets.properties.nmr.permeability_laws import (
    LITTLE_BOUND_FLUID,
    coates_constant,
    sdr_constant,
    sdr_mD,
    timur_coates_mD,
)
from liets.properties.nmr.result import NMR
from liets.properties.nmr.settings import (
    BULK_T2_S,
    COST,
    CUTOFF_S,
    DIFFUSIVITY_UM2_PER_S,
    MAX_ITERATIONS,
    RANGES,
    SMOOTHING,
    TOLERANCE,
    USUAL_RELAXIVITY_UM_PER_S,
    check_ranges,
)
from liets.properties.nmr.solver import Diffusion, Modes
from liets.properties.permeability.stokes.quick import quick_permeability
from liets.solvers.outcome import Stopping, check_iterations

TIMES_PER_DECADE = 20
LAST_SHARE = 1e-4  # of the magnetization, down to which the decay is given
FITTED_WITHIN = 0.005  # of the laboratory's log mean
MOST_TRIALS = 12
MOST_SHAPE_MISFIT = 0.1  # between the cumulative distributions


def nmr(
    volume: Volume,
    relaxivity_um_per_s: float | None = None,
    *,
    materials: GivenMaterials | None = None,
    diffusivity_um2_per_s: float = DIFFUSIVITY_UM2_PER_S,
    bulk_t2_s: float = BULK_T2_S,
    cutoff_s: float = CUTOFF_S,
    smoothing: float = SMOOTHING,
    permeability_mD: float | None = None,
    laboratory: Any = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    fields: bool = False,
    threads: int | None = None,
) -> NMR:
    """Compute the T2 decay of the fluid in a rock, by diffusion with relaxation at the walls and in the bulk.

    Parameters
    ----------
    volume
        The image, full of one fluid.
    relaxivity_um_per_s
        Of the walls. Without it, 20 is assumed, and the result says so.
    materials
        By the labels of the image's own file. A porous phase with a ``t2_s`` adds its fluid, which exchanges with the
        open pores: ``{2: {"porosity": 0.4, "t2_s": 0.01}}``.
    diffusivity_um2_per_s, bulk_t2_s
        Of the fluid. By default they are water's.
    cutoff_s
        The T2 below which the fluid counts as bound.
    smoothing
        Of the inversion that gives the distribution. More gives broader peaks, and bears more noise.
    permeability_mD
        To set the NMR's permeabilities beside. By default it comes from Stokes flow in at most 160³ of the voxels.
    laboratory
        The path of a measured decay or distribution, or what `load_nmr` gave. The relaxivity that fits it is found.
    tolerance, max_iterations
        It stops when the error of the decay and of the log mean is proved to be below the first, or at the second.
    fields
        Also return the magnetization in each voxel.
    threads
        By default, every core that the process may use.

    Returns
    -------
    NMR
        Times are in seconds. Its ``warnings`` are also issued.

    References
    ----------
    Brownstein and Tarr 1979, Phys. Rev. A 19, 2446.

    Examples
    --------
    >>> rock = liets.generate(shape=(60, 60, 60), porosity=0.25, grain_diameter_um=80, hits=8, seed=1)
    >>> liets.nmr(rock, 50).t2_log_mean_s < liets.nmr(rock, 10).t2_log_mean_s < 3
    True
    """
    fluid = {"diffusivity_um2_per_s": diffusivity_um2_per_s, "bulk_t2_s": bulk_t2_s}
    reading = {"cutoff_s": cutoff_s, "smoothing": smoothing}
    check_ranges(
        relaxivity_um_per_s=relaxivity_um_per_s,
        permeability_mD=permeability_mD,
        tolerance=tolerance,
        **fluid,
        **reading,
    )
    check_iterations(max_iterations)
    measured, threads = _measured(laboratory), thread_count(threads)
    relaxivity = USUAL_RELAXIVITY_UM_PER_S if relaxivity_um_per_s is None else relaxivity_um_per_s
    rock = _Rock(volume, compose(volume, materials), diffusivity_um2_per_s, bulk_t2_s, threads)
    stopping = Stopping(tolerance, max_iterations)
    relaxed = rock.diffusion.relax(relaxivity / volume.voxel_size_um, stopping)
    time_s, magnetization = _decay(relaxed.modes)
    distribution = invert(time_s, magnetization, smoothing)[0]
    log_mean_s, bound = relaxed.modes.log_mean_s, distribution.share_below(cutoff_s)
    compared, doubts = rock.compare(measured, relaxivity, smoothing, stopping) if measured else (None, [])
    left = rock.diffusion.magnetization(relaxivity / volume.voxel_size_um, relaxed, log_mean_s) if fields else None
    image = None if left is None else rock.as_image(left)
    porosity, warnings = rock.porosity, rock.warnings(relaxivity_um_per_s, bound) + doubts
    del rock

    source = "as given"
    if permeability_mD is None:
        permeability_mD, source = quick_permeability(volume, threads)
    by_sdr, by_coates = sdr_mD(porosity, log_mean_s), timur_coates_mD(porosity, bound)
    warnings += ["NMR has not converged, so the decay is too fast. Raise max_iterations."] * (relaxed.error > tolerance)
    announce(warnings, volume.warnings)
    return NMR(
        t2_log_mean_s=log_mean_s,
        bound_fluid=bound,
        free_fluid=1 - bound,
        porosity=volume.porosity,
        nmr_porosity=porosity,
        relaxivity_um_per_s=float(relaxivity),
        diffusivity_um2_per_s=float(diffusivity_um2_per_s),
        bulk_t2_s=float(bulk_t2_s),
        cutoff_s=float(cutoff_s),
        smoothing=float(smoothing),
        sdr_permeability_mD=by_sdr,
        timur_coates_permeability_mD=by_coates,
        permeability_mD=permeability_mD,
        permeability_source=source,
        sdr_constant=sdr_constant(by_sdr, permeability_mD),
        timur_coates_constant=coates_constant(by_coates, permeability_mD),
        converged=relaxed.error <= tolerance,
        error_estimate=relaxed.error,
        iterations=len(relaxed.diagonal),
        time_s=time_s,
        magnetization=magnetization,
        t2_s=distribution.t2_s,
        t2_distribution=distribution.shares,
        laboratory=compared,
        warnings=warnings,
        magnetization_field=image,
    )


def _measured(laboratory: Any) -> MeasuredRelaxation | None:
    loaded = laboratory
    if isinstance(laboratory, str | os.PathLike):
        from liets.laboratory.loading import load_nmr  # here, since it loads pandas

        loaded = load_nmr(laboratory)
    if not (loaded is None or isinstance(loaded, MeasuredRelaxation)):
        raise LietsError("laboratory takes the path of a table, or what liets.load_nmr(path) gives.")
    return loaded


def _decay(modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """Return the decay from time 0, and then in equal steps of the time's logarithm until next to nothing is left."""
    first = min(math.log10(SHORTEST_S), math.floor(math.log10(modes.log_mean_s)) - 2)
    last = math.ceil(math.log10(-math.log(LAST_SHARE) / modes.rates.min()))
    time_s = np.r_[0, np.logspace(first, last, round(last - first) * TIMES_PER_DECADE + 1)]
    decay = modes.decay(time_s) / modes.shares.sum()
    count = np.count_nonzero(decay >= LAST_SHARE) + 1
    return time_s[:count], decay[:count]


class _Rock:
    def __init__(
        self, volume: Volume, composition: Composition | None, diffusivity: float, bulk_t2_s: float, threads: int
    ) -> None:
        self.volume = volume
        self.composition = composition
        self.bulk_t2_s = bulk_t2_s
        self.porous = [phase for phase in (composition.porous if composition else ()) if phase.material.t2_s]
        self.porosity = volume.porosity + sum(phase.fraction * phase.porosity for phase in self.porous)
        if not self.porosity:
            raise LietsError("The image has no pores, so nothing in it relaxes. Check the pore value.")
        wet = volume.porosity + sum(phase.fraction for phase in self.porous)
        require_memory(COST.working_bytes(volume.voxels.size, wet * volume.voxels.size), "NMR")
        if wet * volume.voxels.size >= 2**31:
            raise LietsError("NMR takes at most two thousand million voxels of fluid. Crop the image.")
        kinds = volume.pore.view(np.uint8)
        if composition and self.porous:
            kinds = composition.image_of_groups(
                volume, [[each for each in composition.phases if each.is_pore], *zip(self.porous)]
            )
        materials = [phase.material for phase in self.porous]
        porosities = np.array([0, 1, *(phase.porosity for phase in self.porous)])
        exponents = np.array([1, 1, *(each.cementation_exponent for each in materials)])
        conductances = diffusivity / volume.voxel_size_um**2 * porosities**exponents
        rates = 1 / np.array([math.inf, bulk_t2_s, *(each.t2_s for each in materials)])
        self.diffusion = Diffusion(Cells(kinds, threads), porosities, conductances, rates)

    def as_image(self, values: np.ndarray) -> np.ndarray:
        image = np.zeros(self.volume.voxels.shape, np.float32)
        image[self.diffusion.cells.is_fluid] = values
        return image

    def compare(
        self, measured: MeasuredRelaxation, start: float, smoothing: float, stopping: Stopping
    ) -> tuple[dict[str, Any], list[str]]:
        """Find the relaxivity at which our decay, as the laboratory would invert it, has the laboratory's log mean."""
        theirs = measured.distribution(smoothing)[0]

        def as_measured(relaxivity: float) -> MeasuredRelaxation:
            with progress.hidden():
                modes = self.diffusion.relax(relaxivity / self.volume.voxel_size_um, stopping).modes
            decay = (measured.time_s, modes.decay(measured.time_s)) if measured.kind == "decay" else _decay(modes)
            return MeasuredRelaxation("", "decay", *decay)

        relaxivity, ours = _matching(as_measured, theirs.log_mean_s, start or 1, smoothing, self.bulk_t2_s)
        found = ours.distribution(smoothing)[0]
        misfit = _largest_gap(found, theirs)
        compared = {"relaxivity_um_per_s": relaxivity, "misfit": misfit, "ours": ours.summary(smoothing)}
        warnings = []
        if relaxivity is None:
            why = "longer than the fluid's own" if theirs.log_mean_s > found.log_mean_s else "shorter than diffusion"
            warnings.append(
                f"No relaxivity gives the laboratory's log mean of {theirs.log_mean_s:.3g} s, which is {why} allows "
                f"in this image. The nearest is {found.log_mean_s:.3g} s. Check the fluid, or add a porous phase."
            )
        elif misfit > MOST_SHAPE_MISFIT:
            warnings.append(
                f"At the relaxivity that fits, the distribution still differs from the laboratory's by {misfit:.0%} of "
                "the fluid. If the image lacks its finest pores, that relaxivity is too high."
            )
        return measured.summary(smoothing) | compared, warnings

    def warnings(self, relaxivity: float | None, bound: float) -> list[str]:
        composition = self.composition
        warnings = [*warnings_about_sample(self.volume), *(composition.warnings if composition else ())]
        if relaxivity is None:
            warnings.append(
                f"The relaxivity is assumed to be {USUAL_RELAXIVITY_UM_PER_S:g} µm/s, and every T2 hangs on it. "
                "Give relaxivity_um_per_s, or fit it to a laboratory's decay."
            )
        silent = [phase.name for phase in (composition.porous if composition else ()) if not phase.material.t2_s]
        if silent or not self.porous:
            which = f"The porous label {', '.join(silent)} has no t2_s" if silent else "No porous phase has a t2_s"
            warnings.append(f"{which}, so the decay lacks the short times of pores that the image does not resolve.")
        if bound < LITTLE_BOUND_FLUID:
            warnings.append(
                f"Only {bound:.1%} of the fluid is bound, so Timur and Coates's law, which divides by it, says nothing."
            )
        if dimensions(self.volume.shape) == 2:
            warnings.append("The image is 2D, so its pores are prisms, with less wall and a longer T2 than a rock's.")
        return warnings


def _matching(
    as_measured: Any, wanted_s: float, relaxivity: float, smoothing: float, bulk_t2_s: float
) -> tuple[float | None, MeasuredRelaxation]:
    """Search by secants. The rate beyond the bulk's is nearly a power of the relaxivity."""
    lowest, highest = 1e-3, RANGES["relaxivity_um_per_s"][1]

    def excess(log_mean_s: float) -> float:
        return math.log(max(1 / log_mean_s - 1 / bulk_t2_s, 1e-3 / log_mean_s))

    before = None
    for trial in range(MOST_TRIALS):
        progress.report("Fitting the relaxivity", trial / MOST_TRIALS)
        ours = as_measured(relaxivity)
        found_s = ours.distribution(smoothing)[0].log_mean_s
        if abs(math.log(found_s / wanted_s)) < FITTED_WITHIN:
            return relaxivity, ours
        now = math.log(relaxivity), excess(found_s)
        slope = np.clip((now[1] - before[1]) / (now[0] - before[0]), 0.02, 2) if before else 1
        step = (excess(wanted_s) - now[1]) / slope if wanted_s < bulk_t2_s else -math.inf
        before, tried = now, relaxivity
        relaxivity = float(np.clip(relaxivity * math.exp(min(step, 20)), lowest, highest))
        if relaxivity == tried:
            break
    return None, ours


def _largest_gap(one: Distribution, two: Distribution) -> float:
    return max(abs(one.share_below(t2_s) - two.share_below(t2_s)) for t2_s in one.t2_s)
