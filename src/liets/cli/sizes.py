"""Measure pore and grain sizes.

A watershed divides the pore space into pores and the solid into grains. The size of each region is the diameter of a
sphere of equal volume. Regions that a face of the image cuts are counted, but left out of the statistics.
"""

from argparse import ArgumentParser, Namespace

from liets.cli import options
from liets.cli.fields import add_flags
from liets.cli.options import Stage
from liets.morphology.settings import WatershedSettings


def add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    add_flags(parser, WatershedSettings)
    options.add_result(parser)


def run(args: Namespace) -> None:
    from liets.morphology.sizes import sizes

    found = sizes(options.load_image(args, args.output), segmentation=args.segmentation, threads=args.threads)
    phases = {"pores": found.pores, "grains": found.grains}
    summary: dict[str, object] = {
        "porosity": found.porosity,
        **{name: phase.summary() for name, phase in phases.items()},
        "warnings": found.warnings,
    }
    with_diameters = {name: phase.record() for name, phase in phases.items()}
    options.deliver(args, "sizes", summary, summary | with_diameters)


def _segment_pores(args: Namespace) -> None:
    """Divide an image's pore space into watershed regions, and store them for the later extraction of networks."""
    from liets.jit.threads import thread_count
    from liets.morphology.regions import segment, write_regions

    pore = options.load_image(args, args.output).pore
    write_regions(segment(pore, args.segmentation, thread_count(args.threads)), args.output)


REGIONS = Stage(add_arguments, _segment_pores)
