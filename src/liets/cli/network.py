"""Extract a pore network from an image, and save it for OpenPNM, pnflow or ParaView."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import Any

from liets.cli import options, terminal
from liets.cli.fields import add_flags
from liets.cli.options import Stage
from liets.errors import LietsError, announce
from liets.morphology.settings import WatershedSettings
from liets.properties.networks import statoil
from liets.properties.networks.files import read_network, write_network, write_vtu
from liets.properties.networks.network import pnflow_conductances
from liets.properties.networks.settings import NETWORK_METHODS, NetworkFlowSettings


def add_arguments(parser: ArgumentParser) -> None:
    text = (
        "How to extract the network. 'snow' divides the pore space by a watershed. 'ball' uses the maximal-ball"
        " algorithm of liets, and 'maxball' that of pnextract. Default: snow."
    )
    parser.add_argument("--method", choices=NETWORK_METHODS, default="snow", help=text)
    options.add_axis(parser)
    options.add_image(parser)
    add_flags(parser, WatershedSettings)
    options.add_materials(parser, "A network treats porous phases as solid, with a warning.")
    add = parser.add_argument_group("outputs (give one or more)").add_argument
    add("-o", "--output", metavar="FILE.npz", help="Save the network as NumPy arrays, under OpenPNM's names.")
    add("--statoil", metavar="PREFIX", help="Save the four Statoil files for pnflow: PREFIX_node1.dat and so on.")
    add("--vtk", metavar="FILE.vtu", help="Save the network for ParaView.")
    options.add_json(parser)
    parser.add_argument("--regions", help=SUPPRESS)  # a study passes the stored watershed of the pores, to reuse it


def run(args: Namespace) -> None:
    from liets.morphology.regions import read_regions
    from liets.properties.networks.extraction import extract_and_warn

    if not (args.output or args.statoil or args.vtk):
        raise LietsError("Give a file to save the network in: -o FILE.npz, --statoil PREFIX or --vtk FILE.vtu.")
    for path, suffix in (args.output, ".npz"), (args.vtk, ".vtu"):
        if path and not path.endswith(suffix):
            raise LietsError(f"The output file {path} must end in {suffix}.")
    materials = options.materials(args)
    statoil_paths = statoil.paths(args.statoil) if args.statoil else []
    volume = options.load_image(args, args.output, args.vtk, *statoil_paths)
    regions = read_regions(args.regions) if args.regions else None
    network = extract_and_warn(volume, args.axis, args.method, materials, args.segmentation, args.threads, regions)
    summary: dict[str, Any] = {
        "pores": len(network.arrays["pore.diameter"]),
        "throats": len(network.arrays["throat.diameter"]),
        "percolates": network.connected_porosity > 0,
        "critical_diameter_um": network.critical_diameter_um,
    }
    is_study_job = bool(args.log)
    if args.output:
        summary["health"] = write_network(network, args.output)
        if not is_study_job:
            for note in summary["health"]:
                terminal.logger.info("%s", note)
    if (args.statoil or args.vtk) and not network.connected_porosity:
        raise LietsError(f"No path crosses the image along {args.axis}, so there is no network. Try another `axis`.")
    if args.statoil:
        from liets.properties.permeability.on_network import network_permeability

        statoil.write(network, args.statoil)
        summary["permeability_mD"] = network_permeability(network).permeability_mD
        summary["pnflow_permeability_mD"] = network_permeability(network, pnflow_conductances(network)).permeability_mD
    if args.vtk:
        write_vtu(network, args.vtk)
    if args.json or not is_study_job:
        terminal.show(summary | {"warnings": network.warnings}, args.json)


def _add_flow_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("network")
    parser.add_argument("-o", "--output")
    add_flags(parser, NetworkFlowSettings)
    options.add_threads(parser)


def _solve_network(args: Namespace) -> None:
    """Compute the permeability of a stored pore network, and store the result."""
    from liets.properties.permeability.on_network import network_permeability
    from liets.storage.results import write_measurement

    network = read_network(args.network)
    flow = network_permeability(network, solver=args.network_solver)
    announce(flow.warnings, network.warnings)
    write_measurement(args.output, "permeability", flow.summary())


NETWORK_FLOW = Stage(_add_flow_arguments, _solve_network)
