"""Extract a pore network, for OpenPNM, pnflow or ParaView."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from liets.cli import options, terminal
from liets.cli.options import Stage
from liets.errors import LietsError, announce
from liets.properties.networks.settings import NETWORK_METHODS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=NETWORK_METHODS, default="snow", help="default: snow")
    options.add_axis(parser)
    options.add_image(parser)
    options.add_segmentation(parser)
    options.add_materials(parser, "a network ignores the porous ones, and warns of that")
    add = parser.add_argument_group("outputs: give one or more").add_argument
    add("-o", "--output", metavar="FILE.npz", help="for OpenPNM")
    add("--statoil", metavar="PREFIX", help="PREFIX_node1.dat and three more, for pnflow")
    add("--vtk", metavar="FILE.vtu", help="for ParaView")
    options.add_json(parser)
    parser.add_argument("--regions", help=SUPPRESS)


def run(args: Namespace) -> None:
    from liets.morphology.region_files import read_regions
    from liets.properties.networks import statoil, vtu
    from liets.properties.networks.extraction import announced_network
    from liets.properties.networks.files import write_network
    from liets.properties.networks.network import as_pnflow

    if not (args.output or args.statoil or args.vtk):
        raise LietsError("Say where the network goes: -o FILE.npz, --statoil PREFIX or --vtk FILE.vtu.")
    for path, suffix in (args.output, ".npz"), (args.vtk, ".vtu"):
        if path and not path.endswith(suffix):
            raise LietsError(f"The name {path} must end in {suffix}.")
    materials = options.materials(args)
    volume = options.load_image(args, args.output, args.vtk, *(statoil.paths(args.statoil) if args.statoil else ()))
    regions = read_regions(args.regions) if args.regions else None
    network = announced_network(volume, args.axis, args.method, materials, args.segmentation, args.threads, regions)
    facts: dict[str, Any] = {
        "percolates": network.connected_porosity > 0,
        "critical_diameter_um": network.critical_diameter_um,
    }
    if args.output:
        facts["health"] = write_network(network, args.output)
        for finding in facts["health"] if not args.log else ():
            terminal.logger.info("%s", finding)
    if (args.statoil or args.vtk) and not network.connected_porosity:
        raise LietsError(f"No path crosses the image along {args.axis}, so there is no network. Try another axis.")
    if args.statoil:
        from liets.properties.permeability.on_network import network_permeability

        statoil.write(network, args.statoil)
        facts["permeability_mD"] = network_permeability(network).permeability_mD
        facts["pnflow_permeability_mD"] = network_permeability(network, as_pnflow(network)).permeability_mD
    if args.vtk:
        vtu.write_network(network, Path(args.vtk))
    if args.json or not args.log:
        counts = {f"{element}s": len(network.arrays[f"{element}.diameter"]) for element in ("pore", "throat")}
        terminal.show(counts | facts | {"warnings": network.warnings}, args.json)


def _add_flow_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("network")
    parser.add_argument("-o", "--output")
    options.add_network_solver(parser)
    options.add_threads(parser)


def _solve_network(args: Namespace) -> None:
    from liets.properties.networks.files import read_network
    from liets.properties.permeability.on_network import network_permeability
    from liets.storage.results import write_measurement

    network = read_network(args.network)
    flow = network_permeability(network, solver=args.network_solver)
    announce(flow.warnings, network.warnings)
    write_measurement(args.output, "permeability", flow.summary())


NETWORK_FLOW = Stage(_add_flow_arguments, _solve_network)
