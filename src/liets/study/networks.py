"""Solve all the networks of a study."""

from liets.errors import announce
from liets.flow.networks.solve import network_permeability
from liets.io.networks import read_network
from liets.io.stages import write_measurement
from liets.study.plan import Plan


def solve_networks(plan: Plan) -> None:
    """Store the permeability of each."""
    for network, result in plan.networks():
        flow = network_permeability(stored := read_network(network))
        announce([f"{network}: {doubt}" for doubt in flow.warnings if doubt not in stored.warnings], [])
        write_measurement(result, flow.summary())
