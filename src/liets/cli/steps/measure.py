"""Run a measurement that has no command of its own."""

from argparse import Namespace

from liets.catalogue import MEASUREMENTS, resolve
from liets.cli import options
from liets.compute.memory import require_memory
from liets.compute.threads import thread_count
from liets.io.stages import write_measurement


def run(args: Namespace) -> None:
    measurement, volume = MEASUREMENTS[args.name], options.load_image(args, args.o)
    size = volume.voxels.size
    require_memory(measurement.cost.working_bytes(size, size * volume.porosity), f"Measuring {args.name}")
    write_measurement(args.o, resolve(measurement.run)(volume, thread_count(args.threads)))
