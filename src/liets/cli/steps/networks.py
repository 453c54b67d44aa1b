"""Solve several stored networks, and store the permeability of each."""

from argparse import Namespace

from liets.errors import announce
from liets.flow.networks.solve import network_permeability
from liets.io.networks import read_network
from liets.io.stages import write_measurement


def run(args: Namespace) -> None:
    for network, result in zip(args.networks, args.o, strict=True):
        flow = network_permeability(stored := read_network(network))
        announce([f"{network}: {doubt}" for doubt in flow.warnings if doubt not in stored.warnings], [])
        write_measurement(result, flow.summary())
