"""Pore and grain sizes, and the stored watershed of the pores that SNOW's networks start from."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli import options
from liets.cli.command import Command
from liets.measurement import Figure, Measurement, Rows, Values, build, single_values

if TYPE_CHECKING:
    from liets.study.plan import Plan

DESCRIPTION = """Measure pore and grain sizes.

They are equivalent diameters of watershed regions. Regions that a face of the image cuts are counted, but left
out of the statistics."""


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    options.add_segmentation(parser)
    options.add_result(parser)


def _run(args: Namespace) -> None:
    from liets.morphology.sizes import sizes

    found = sizes(options.load_image(args, args.output), segmentation=args.segmentation, threads=args.threads)
    phases = {"pores": found.pores, "grains": found.grains}
    summary: dict[str, object] = {
        "porosity": found.porosity,
        **{name: phase.summary() for name, phase in phases.items()},
        "warnings": found.warnings,
    }
    whole = {name: phase.record() for name, phase in phases.items()}
    options.deliver(args, "sizes", summary, summary | whole)


def _segment_pores(args: Namespace) -> None:
    from liets.jit.threads import thread_count
    from liets.morphology.region_files import write_regions
    from liets.morphology.regions import segment

    pore = options.load_image(args, args.output).pore
    write_regions(segment(pore, args.segmentation, thread_count(args.threads)), args.output)


def _rows(values: Values, voxel_size_um: float) -> Rows:
    columns: Values = {}
    rows = []
    for phase in "pore", "grain":
        found = values[f"{phase}s"]
        for key, cut in ("diameter_um", False), ("cut_diameter_um", True):
            rows += [(phase, diameter, cut) for diameter in found[key]]
        columns |= {f"{phase}_{key}": value for key, value in single_values(found).items()}
    return columns, {"sizes": rows}


def _result(values: Values, path: Path) -> Any:
    from liets.morphology.sizes import Distribution, Sizes

    return build(Sizes, values, **{name: Distribution.from_record(values[name]) for name in ("pores", "grains")})


def _draw(plan: "Plan") -> Any:
    from liets.morphology.plot.sizes import draw_sizes

    return draw_sizes(plan)


SIZES = Measurement(
    name="sizes",
    commands=(Command("sizes", _add_arguments, _run, DESCRIPTION), Command("regions", _add_arguments, _segment_pores)),
    headings={
        "pore_median_diameter_um": "Median pore (µm)",
        "grain_median_diameter_um": "Median grain (µm)",
        "grain_median_diameter_by_volume_um": "Median grain by volume (µm)",
    },
    tables={"sizes": ("phase", "diameter_um", "cut_by_face")},
    rows=_rows,
    result=_result,
    figures=(
        Figure(
            "sizes",
            "Pore and grain sizes",
            "Equivalent diameters of the watershed regions that no face cuts, by number. Boxes span the "
            "quartiles of all the rocks in a group, and whiskers the whole range. Dots are each rock's mean.",
            _draw,
        ),
    ),
)
