"""A sample's surface as an STL file, and its facts for the tables. Outside a study, `liets convert` writes it."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass

from liets.cli import options
from liets.cli.command import Command
from liets.cli.fields import setting
from liets.images.formats.kinds import MICRONS_IN, SURFACES
from liets.measurement import Measurement


@dataclass(frozen=True)
class Mesh:
    """For the samples that measure it."""

    surface: str = setting("pores", "What it encloses.", choices=SURFACES)
    length_unit: str = setting("m", "Of its coordinates.", choices=MICRONS_IN)


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    options.add_mesh(parser)
    parser.add_argument("-o", "--output")
    parser.add_argument("--stl")


def _run(args: Namespace) -> None:
    from liets.images.meshes import write_mesh
    from liets.storage.results import write_measurement

    volume = options.load_image(args, args.output, args.stl)
    write_measurement(args.output, "mesh", write_mesh(volume, args.stl, args.surface, args.length_unit))


MESH = Measurement(
    name="mesh",
    settings=Mesh,
    commands=(Command("mesh", _add_arguments, _run),),
    headings={"mesh_volume_ratio": "Mesh volume over the voxels'"},
)
