"""Solve all the networks of a study."""

from liets.flow.networks.solve import network_permeability
from liets.io.networks import read_network
from liets.io.stages import write_measurement
from liets.study.plan import Plan


def solve_networks(plan: Plan) -> None:
    """Store the permeability of each."""
    for network, result in plan.networks():
        write_measurement(result, network_permeability(read_network(network)).summary())
