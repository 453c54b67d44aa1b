"""The figures of a study, in the report's order: those that every study may have, then those of its measurements."""

from collections.abc import Iterable
from typing import NamedTuple

from liets.generation.presets import CALIBRATED
from liets.materials.description import FOR_FLOW
from liets.measurement import Figure
from liets.properties.permeability.settings import METHODS
from liets.study.measurements import MEASUREMENTS
from liets.study.plan import Plan
from liets.study.samples import Sample, slug

IMPORT = Figure(
    "import",
    "From scan to rock",
    "Check that the box lies in rock, if the scan was cropped to its plug, and that the outline follows the pores, if "
    "it was thresholded. A steep porosity curve means that the numbers depend on the threshold.",
    each_sample=True,
)
ROCK = Figure("rock", "A rock", "The solid, and its pore space alone.")
TWIN = Figure(
    "twin",
    "The scan and its twin",
    "A slice of each, and the descriptors that the recipe was fitted to. Flow enters it only with match_flow. A unit "
    "of mismatch is about 2% in specific surface, or 6% in the volume of the pores above a size.",
    each_sample=True,
)
FAMILY = Figure(
    "family",
    "Rocks that match the core report",
    "Five textures were each fitted to the same numbers. Where they differ, those numbers leave the answer open; a "
    "real rock may lie outside. Each mercury curve is of one rock. Velocities are of quartz without cracks, T2 is at "
    "a relaxivity of 20 µm/s, and trapped oil is that of a water-wet rock.",
    each_sample=True,
)
SLICES = Figure(
    "slices",
    "Slices",
    "The middle slice of a choice of samples. Pores are dark.",
)
PERMEABILITY = Figure(
    "permeability",
    "Permeability against porosity",
    "A point for each result. Dashed lines are power laws through all that conduct, and dotted ones through those "
    "without a warning of their own. A rock that does not percolate has permeability 0, and is marked on the lower "
    "edge. No power law can hold it, so where there are such rocks the line is too high.",
    is_cross_plot=True,
    laboratory="points",
)
DRAWS = Figure(
    "draws",
    "Results against the drawn keys",
    "A dot for each rock. Lines are the median, and the 10th and 90th percentiles, of rocks with a like value of that "
    "key; the other keys vary among them. A rock that does not percolate counts in those lines, as permeability 0.",
)
MATERIALS = Figure(
    "materials",
    "Results against the varied materials",
    "The voxels stay the same along each line. Where the porous phases have little of the flow's dissipation, their "
    "permeability hardly matters.",
)
WETTABILITY = Figure(
    "wettability",
    "Residual oil against wettability",
    "Each point is one flood of one rock, with a standard deviation over its seeds. The Amott-Harvey index runs from "
    "-1 for oil-wet to 1 for water-wet. The residual is that after endless flooding: oil layers drain slowly.",
)
PARITY = Figure(
    "parity",
    "Networks against Stokes flow",
    "Each network estimate, against flow in the voxels of the same rock along the same axis.",
    is_cross_plot=True,
)
FORMATION_FACTOR = Figure(
    "formation_factor",
    "Formation factor against porosity",
    "Dots are the smooth rock's, to compare with a laboratory. Dashed lines are Archie's law through them all, and "
    "dotted ones through those without a warning of their own. Its factor is 1 where the rocks have one porosity. A "
    "rock whose porous phases carry most of the current has only the staircase's: compare it with the other crosses.",
    is_cross_plot=True,
)
PARTS = Figure(
    "subvolumes",
    "Is the sample large enough?",
    "Each part, their mean and one standard deviation, for up to six samples. For permeability both are of logarithms.",
)
FLOW = Figure(
    "flow",
    "Flow",
    "Stokes flow of water (1 mPa s) under a pressure gradient of 1 Pa/m. Grey pores carry no flow.",
)
ALL_FIGURES: tuple[Figure, ...] = (IMPORT, ROCK, TWIN, FAMILY, SLICES, PERMEABILITY, DRAWS, MATERIALS, WETTABILITY)
ALL_FIGURES += (PARITY, FORMATION_FACTOR, PARTS, FLOW)
ALL_FIGURES += tuple(figure for measurement in MEASUREMENTS.values() for figure in measurement.figures)
MOST_RECIPES_NAMED = 12
MOST_DRAWS_PICTURED = 3  # by figures of one sample
IN_THE_PAPER = {"permeability": "Fig. 6", "sizes": "Fig. 5"}
PAPERS_STUDY = "snakemake --cores 2 --configfile config/paper.yaml"


class Planned(NamedTuple):
    """One figure of this study."""

    figure: Figure
    title: str
    caption: str
    about: tuple[Sample | str, ...]  # what its drawing takes besides the plan
    inputs: list[str]  # the names of the files that it reads, besides the tables and what those are made from


def figures(plan: Plan) -> dict[str, Planned]:
    """Return the figures for which there are data, by file name."""
    samples, planned = list(plan.samples.values()), {}

    laboratory = plan.study.laboratory
    has_a_backdrop = laboratory.envelope not in (None, "none") or any(sample.part_of for sample in samples)

    def add(figure: Figure, about: list[Sample], inputs: list[str] | None = None) -> None:
        has_other_points = getattr(laboratory, figure.laboratory, ()) or (figure is PERMEABILITY and has_a_backdrop)
        if plan.is_one_rock and figure.is_cross_plot and not has_other_points:
            return
        caption = figure.caption + _beside_the_paper(figure, about)
        if figure.each_sample:
            for sample in about:
                title = f"{figure.title}: {sample.name if sample.scan or sample.core else sample.id}"
                planned[f"{figure.name}_{sample.id}"] = Planned(figure, title, caption, (sample,), [])
        elif about:
            planned[figure.name] = Planned(figure, figure.title, caption, (), inputs or [])

    scans = [sample.rock for sample in plan.rocks()]
    add(IMPORT, [s for s in scans if s.scan and (s.scan.threshold is not None or s.scan.request().crop == "inscribed")])
    add(TWIN, [source for source in plan.fitted() if source.scan])
    add(FAMILY, [source for source in plan.fitted() if source.core])
    add(ROCK, samples)
    add(SLICES, samples)
    add(PERMEABILITY, [s for s in samples if s.flows])
    for title, sweep in plan.study.sweeps.items():
        if sweep.draw and any(title in s.sweeps and (s.flows or s.measure) for s in samples):
            planned[f"{DRAWS.name}_{slug(title)}"] = Planned(
                DRAWS, f"{DRAWS.title}: {title}", DRAWS.caption, (title,), []
            )
    add(FORMATION_FACTOR, [s for s in samples if "stokes" in dict(s.flows)])
    varied = [s for s in samples if any(key.endswith((*FOR_FLOW, "conductivity")) for key in s.material_changes)]
    add(MATERIALS, [s for s in varied if "stokes" in dict(s.flows) or "conductivity" in s.measure])
    add(PARTS, [s for s in samples if s.part_of])
    add(PARITY, [s for s in samples for m, axis in s.flows if METHODS[m].network and _has_stokes(s, axis)])
    floods = [s for s in samples if "relperm" in s.measure and plan.study.relperm.method == "network"]
    add(WETTABILITY, floods if len(floods) > 1 else [])
    add(FLOW, samples if plan.flow_preview() else [], plan.flow_preview())
    for measurement in MEASUREMENTS.values():
        measured = [s for s in samples if measurement.name in s.measure]
        for figure in measurement.figures:
            add(figure, [s for s in measured if not figure.each_sample or _stands_for_its_fellows(s)])
    return dict(sorted(planned.items(), key=lambda item: not (plan.is_one_rock and item[1].figure.leads)))


def calibration_of(samples: Iterable[Sample]) -> str:
    """Say which of the samples' presets were calibrated on Fontainebleau sandstone, if any."""
    presets = sorted({str(s.recipe.preset) for s in samples if s.recipe and s.recipe.preset in CALIBRATED})
    if not presets:
        return ""
    subject = f"The preset {presets[0]} was" if len(presets) == 1 else f"The presets {', '.join(presets)} were"
    return (
        f"{subject} calibrated on Fontainebleau's permeabilities, so agreement with them is no test of the paper. "
        f"For the paper's own recipe and size, run '{PAPERS_STUDY}' in a checkout of liets."
    )


def _beside_the_paper(figure: Figure, about: list[Sample]) -> str:
    grown = [sample for sample in about if sample.recipe and not sample.twin_of]
    if figure.name not in IN_THE_PAPER or not grown:
        return ""
    names = ", ".join(list(dict.fromkeys(sample.rock.name for sample in grown))[:MOST_RECIPES_NAMED])
    layout = f" It is laid out as the paper's {IN_THE_PAPER[figure.name]}, for this study's own rocks ({names})."
    return f"{layout} {calibration_of(grown)}".rstrip()


def _has_stokes(sample: Sample, axis: str) -> bool:
    return bool({("stokes", axis), ("stokes", "all")} & {*sample.flows})


def _stands_for_its_fellows(sample: Sample) -> bool:
    return max(sample.realization, sample.number) <= 1 and sample.draw <= MOST_DRAWS_PICTURED
