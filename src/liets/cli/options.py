"""The flags that several commands share, and the functions that act on them.

Every command imports this module, so it imports NumPy and the image readers only inside the functions that use them.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from liets.cli import terminal
from liets.cli.fields import add_flags, flag_help, from_flags
from liets.errors import LietsError
from liets.images.formats.kinds import READ
from liets.images.scans.settings import ScanSettings

if TYPE_CHECKING:
    from liets.images.scans.loading import Imported
    from liets.images.volume import Volume
    from liets.materials.description import Materials
    from liets.properties.twophase.settings import FluidPairSettings

PICTURES = (".png", ".pdf", ".svg")
POROUS_PHASE = "{2: {porosity: 0.35, permeability_mD: 2}}"  # the usual example of --materials


class Stage(NamedTuple):
    """A subcommand of `liets stage`, which only a study's rules call: one function adds its flags, and one runs it."""

    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], None]


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="T", help="Number of threads. Default: every available core.")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="Print the result as one JSON object.")


def add_uncertainty(parser: ArgumentParser, text: str) -> None:
    """Add the flag --uncertainty, with `text` as its help."""
    parser.add_argument("--uncertainty", action="store_true", help=text)


def add_result(parser: ArgumentParser) -> None:
    """Add --output and --json, which say whether a measurement is saved or printed."""
    text = "Save the full result to this JSON file. The summary is then printed only with --json."
    parser.add_argument("-o", "--output", metavar="FILE.json", help=text)
    add_json(parser)


def add_image(parser: ArgumentParser, is_optional: bool = False) -> None:
    """Add the argument IMAGE, the flags that say how to read it, and --threads."""
    text = f"The image to read, in one of these formats: {READ}."
    parser.add_argument("image", metavar="IMAGE", nargs="?" if is_optional else None, help=text)
    add_scan_options(parser)
    add_threads(parser)


def add_scan_options(parser: ArgumentParser) -> None:
    """Add a flag for each field of `ScanSettings`: how to read, crop and segment a scan."""
    group = parser.add_argument_group("reading the image (needed only where the file does not say)")
    text = flag_help(ScanSettings, "pore_value", append="Write several as 1,2, or repeat the flag.")
    add_flags(group, ScanSettings, "pore_value", action="append", metavar="V", help=text)
    add_flags(group, ScanSettings, "voxel_size_um", metavar="DX")
    add_flags(group, ScanSettings, "shape", type=int, nargs="+", metavar="N")
    add_flags(group, ScanSettings, "dtype")
    add_flags(group, ScanSettings, "dataset", metavar="NAME")
    group = parser.add_argument_group("processing the scan (applied in this order)")
    add_flags(group, ScanSettings, "crop", metavar="BOX")
    add_flags(group, ScanSettings, "median")
    text = flag_help(ScanSettings, "threshold", append="Write two grey values as 60,140.")
    add_flags(group, ScanSettings, "threshold", metavar="T", help=text)


def add_axis(parser: ArgumentParser, or_all: bool = False) -> None:
    """Add the flag --axis, for the direction of flow. With `or_all`, it also takes "all"."""
    choices = ["x", "y", "z"]
    text = "Direction of flow."
    if or_all:
        choices.append("all")
        text += " 'all' solves along each axis, and with periodic boundaries also gives the tensor."
    parser.add_argument("--axis", choices=choices, default="x", help=f"{text} Default: x.")


def add_materials(parser: ArgumentParser, use: str, example: str = POROUS_PHASE, required: bool = False) -> None:
    """Add the flag --materials. Its help has the `example`, and then `use`, a sentence on what the materials do."""
    text = f"The material of each label in the image, as a YAML file or as text such as '{example}'. {use}"
    parser.add_argument("--materials", metavar="FILE.yaml", required=required, help=text)


def materials(args: Namespace, *outputs: Any) -> "Materials | None":
    """Parse --materials, or return None if it was not given. Raise if one of the `outputs` would overwrite its file."""
    if args.materials is None:
        return None
    from liets.materials.description import parse_materials
    from liets.storage.files import protect_inputs

    found = parse_materials(args.materials)
    if not args.materials.lstrip().startswith("{"):
        protect_inputs([Path(args.materials)], outputs)
    return found


def scan_request(args: Namespace) -> ScanSettings:
    """Validate the flags that `add_scan_options` added, and return them as settings."""
    return ScanSettings.from_options(**from_flags(ScanSettings, args))


def import_image(args: Namespace, *outputs: Any) -> "Imported":
    """Read the command's IMAGE, with the record of its import. Raise if one of the `outputs` would overwrite it."""
    from liets.images.scans.loading import import_scan
    from liets.images.scans.opening import files_read
    from liets.storage.files import protect_inputs

    settings = scan_request(args)
    # Listing an image's files reads its header, which is needless while no output exists.
    could_overwrite = any(Path(output).exists() for output in outputs if output)
    protect_inputs(files_read(args.image) if could_overwrite else [args.image], outputs)
    return import_scan(Path(args.image), settings, args.threads, getattr(args, "part", None))


def load_image(args: Namespace, *outputs: Any) -> "Volume":
    """Read the command's IMAGE as a `Volume`. Raise first if one of the `outputs` would overwrite it."""
    return import_image(args, *outputs).volume


def add_mesh(parser: ArgumentParser) -> None:
    """Add a flag for each field of `MeshSettings`."""
    from liets.images.mesh_settings import MeshSettings

    # The flags default to None, so that a command can refuse them when its output is not a mesh.
    add_flags(parser.add_argument_group("writing a mesh"), MeshSettings, default=None)


def add_plot(parser: ArgumentParser, what: str) -> None:
    """Add the flag --plot. `what` names the subject of the figure, for the help."""
    parser.add_argument("--plot", metavar="FILE", help=f"Draw {what}, in a file that ends in {', '.join(PICTURES)}.")


def add_fields(parser: ArgumentParser, what: str) -> None:
    """Add the flag --fields. `what` names the fields that are saved, for the help."""
    parser.add_argument("--fields", metavar="FILE.vti", help=f"Write a file for ParaView, with {what}.")


def check_fields(path: str | None) -> None:
    """Raise `LietsError` unless the file for --fields ends in .vti. Call this before any long work."""
    if path and not path.endswith(".vti"):
        raise LietsError(f"--fields writes VTK image data, so its name must end in .vti, unlike {path}.")


def check_plot(path: str | None) -> None:
    """Raise `LietsError` unless the file for --plot has a picture's suffix. Call this before any long work."""
    if path and Path(path).suffix.lower() not in PICTURES:
        raise LietsError(f"--plot takes a name that ends in {', '.join(PICTURES)}, not {path}.")


def deliver(args: Namespace, kind: str, summary: dict[str, Any], whole: dict[str, Any]) -> None:
    """Save the `whole` result to --output, as a measurement of this `kind`, or else print its `summary`.

    With --json, the summary is printed even when the result is saved.
    """
    from liets.storage.results import write_measurement

    if args.output:
        write_measurement(args.output, kind, whole)
    if args.json or not args.output:
        terminal.show(summary, args.json)


def brief_directions(whole: dict[str, Any]) -> dict[str, Any]:
    """Arrange a result of --axis all for the terminal, as tables with a column for each axis.

    A result along a single axis is returned unchanged.
    """
    if "along" not in whole:
        return whole
    axes = tuple(whole["along"])
    results = [_scalars(result) for result in whole["along"].values()]
    keys = dict.fromkeys(key for result in results for key in result)
    rows = [(key, *(result.get(key) for result in results)) for key in keys]
    brief = {"along": terminal.Rows(("", *axes), rows), "anisotropy": whole["anisotropy"]}
    if whole["tensor"]:
        tensor = zip(axes, whole["tensor"], strict=True)
        principal = zip(whole["principal_values"], whole["principal_axes"], strict=True)
        brief["tensor"] = terminal.Rows(("", *axes), [(axis, *row) for axis, row in tensor])
        brief["principal"] = terminal.Rows(("value", *axes), [(value, *along) for value, along in principal])
    return brief


def _scalars(result: dict[str, Any]) -> dict[str, Any]:
    """Return the single numbers in a result along one axis, and each phase's share of the dissipation."""
    scalars = {key: value for key, value in result.items() if isinstance(value, int | float)}
    return scalars | {f"dissipation in {name}": share for name, share in (result.get("dissipation") or {}).items()}


def add_fluids(parser: ArgumentParser, settings: "type[FluidPairSettings]") -> None:
    """Add the flags for the fluid pair and the connate water."""
    group = parser.add_argument_group("fluids")
    add_flags(group, settings, "fluids", "tension_mN_per_m", "contact_angle_deg", "connate_water")
