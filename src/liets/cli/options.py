"""Options that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from liets.cli import terminal
from liets.errors import LietsError
from liets.images.formats.kinds import MICRONS_IN, READ, SURFACES
from liets.morphology.settings import SEGMENTATIONS
from liets.properties.networks.settings import NETWORK_SOLVERS

if TYPE_CHECKING:
    from liets.images.scans.loading import Imported
    from liets.images.scans.request import Request
    from liets.images.volume import Volume
    from liets.materials.description import Materials

PICTURES = (".png", ".pdf", ".svg")
ONE_AXIS = "direction of flow (default: x)"
ANY_AXIS = f"{ONE_AXIS}. With periodic boundaries, all gives the tensor"


class Stage(NamedTuple):
    """A command after `liets stage`, which only a study's rules call."""

    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], None]


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="T", help="default: every core available")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_uncertainty(parser: ArgumentParser, text: str) -> None:
    parser.add_argument("--uncertainty", action="store_true", help=text)


def add_result(parser: ArgumentParser) -> None:
    """Add the flags that say where a measurement goes."""
    parser.add_argument(
        "-o", "--output", metavar="FILE.json", help="save the whole measurement; print only with --json"
    )
    add_json(parser)


def add_image(parser: ArgumentParser, is_optional: bool = False) -> None:
    """Add the image to read, and the flags that say how."""
    parser.add_argument("image", metavar="IMAGE", nargs="?" if is_optional else None, help=READ)
    add_scan_options(parser)
    add_threads(parser)


def add_scan_options(parser: ArgumentParser) -> None:
    """Add the flags for what a file may not say, and what to do to it."""
    add = parser.add_argument_group("needed only if the file does not say").add_argument
    add("--pore-value", action="append", metavar="V", help="what is pore: 0, several as 1,2, or a colour as '#1e5adc'")
    add("--voxel-size-um", type=float, metavar="DX", help="edge of a voxel in µm")
    add("--shape", type=int, nargs="+", metavar="N", help="NX NY NZ of a raw file")
    add("--dtype", help="NumPy type of a raw file (default: uint8)")
    add("--dataset", metavar="NAME", help="which array of several; for a folder, a pattern of file names")
    add = parser.add_argument_group("done to the scan, in this order").add_argument
    add("--crop", metavar="BOX", help="X0:X1,Y0:Y1,Z0:Z1, or inscribed: the largest box inside a cylindrical plug")
    add("--median", type=int, metavar="N", help="filter a greyscale scan over N voxels each way, such as 3")
    text = (
        "split a greyscale scan, darker being pore: otsu, a value, or porosity=0.2. For a microporous phase too: "
        "multiotsu, or two values as 60,140. For a thin section: blue"
    )
    add("--threshold", metavar="T", help=text)


def add_segmentation(parser: ArgumentParser) -> None:
    text = "whose watershed to use (default: fast)"
    parser.add_argument("--segmentation", choices=SEGMENTATIONS, default="fast", help=text)


def add_network_solver(parser: ArgumentParser) -> None:
    text = "whose solver finds a network's flow (default: liets)"
    parser.add_argument("--network-solver", choices=NETWORK_SOLVERS, default="liets", help=text)


def add_axis(parser: ArgumentParser, or_all: bool = False) -> None:
    text = ANY_AXIS if or_all else ONE_AXIS
    parser.add_argument("--axis", choices=("x", "y", "z", *["all"] * or_all), default="x", help=text)


def add_materials(parser: ArgumentParser, use: str, required: bool = False) -> None:
    text = f"by the image's own labels, as in '{{2: {{porosity: 0.35, permeability_mD: 2, conductivity: 2.1}}}}': {use}"
    parser.add_argument("--materials", metavar="FILE.yaml", required=required, help=text)


def materials(args: Namespace, *outputs: Any) -> "Materials | None":
    """Read and check --materials, before the image is read."""
    if args.materials is None:
        return None
    from liets.materials.description import parse_materials
    from liets.storage.files import protect_inputs

    found = parse_materials(args.materials)
    if not args.materials.lstrip().startswith("{"):
        protect_inputs([Path(args.materials)], outputs)
    return found


def scan_request(args: Namespace) -> "Request":
    """Return what the options of `add_scan_options` ask."""
    from liets.images.scans.request import OPTIONS, Request

    return Request.parse(**{name: getattr(args, name) for name in OPTIONS})


def import_image(args: Namespace, *outputs: Any) -> "Imported":
    """Read the image, once it is sure that none of `outputs` would overwrite it."""
    from liets.images.scans.loading import import_scan
    from liets.images.scans.opening import files_read
    from liets.storage.files import protect_inputs

    request = scan_request(args)
    could_overwrite = any(Path(output).exists() for output in outputs if output)  # or the header need not be read
    protect_inputs(files_read(args.image) if could_overwrite else [args.image], outputs)
    return import_scan(Path(args.image), request, args.threads, getattr(args, "part", None))


def add_mesh(parser: ArgumentParser) -> None:
    """Add the flags that say what a mesh is of, and its unit."""
    add = parser.add_argument_group("for a mesh").add_argument
    add("--surface", choices=SURFACES, help="what it encloses (default: pores)")
    add("--length-unit", choices=MICRONS_IN, help="of its coordinates (default: m)")


def add_plot(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what}: {', '.join(PICTURES)}")


def add_fields(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--fields", metavar="FILE.vti", help=f"save {what} for ParaView")


def check_fields(path: str | None) -> None:
    """Refuse a bad name for --fields, before any long work."""
    if path and not path.endswith(".vti"):
        raise LietsError(f"--fields writes VTK image data, so its name must end in .vti, unlike {path}.")


def check_plot(path: str | None) -> None:
    """Refuse a bad name for --plot, before any long work."""
    if path and Path(path).suffix.lower() not in PICTURES:
        raise LietsError(f"--plot takes a name that ends in {', '.join(PICTURES)}, not {path}.")


def load_image(args: Namespace, *outputs: Any) -> "Volume":
    """Return the same, for the volume alone."""
    return import_image(args, *outputs).volume


def deliver(args: Namespace, kind: str, summary: dict[str, Any], whole: dict[str, Any]) -> None:
    """Save the `whole` measurement of that `kind`, or print its `summary`."""
    from liets.storage.results import write_measurement

    if args.output:
        write_measurement(args.output, kind, whole)
    if args.json or not args.output:
        terminal.show(summary, args.json)


def brief_directions(whole: dict[str, Any]) -> dict[str, Any]:
    """For a person, a result of --axis all has a column for each axis."""
    if "along" not in whole:
        return whole
    axes, results = tuple(whole["along"]), [_flat(result) for result in whole["along"].values()]
    rows = [(key, *(result.get(key) for result in results)) for key in dict.fromkeys(k for r in results for k in r)]
    brief = {"along": terminal.Rows(("", *axes), rows), "anisotropy": whole["anisotropy"]}
    if whole["tensor"]:
        principal = zip(whole["principal_values"], whole["principal_axes"], strict=True)
        brief["tensor"] = terminal.Rows(("", *axes), [(a, *row) for a, row in zip(axes, whole["tensor"], strict=True)])
        brief["principal"] = terminal.Rows(("value", *axes), [(value, *along) for value, along in principal])
    return brief


def _flat(result: dict[str, Any]) -> dict[str, Any]:
    singles = {key: value for key, value in result.items() if isinstance(value, int | float)}
    return singles | {f"dissipation in {name}": share for name, share in (result.get("dissipation") or {}).items()}
