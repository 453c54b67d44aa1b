"""Split the pores by a watershed."""

from argparse import Namespace

from liets.cli import options
from liets.compute.threads import thread_count
from liets.io.regions import write_regions
from liets.morphology.regions import segment


def run(args: Namespace) -> None:
    regions = segment(options.load_image(args, args.o).pore, args.segmentation, thread_count(args.threads))
    write_regions(regions, args.o)
