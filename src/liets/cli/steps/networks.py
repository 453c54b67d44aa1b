"""Solve the networks of a study."""

from liets.errors import announce
from liets.flow.networks.solve import network_permeability
from liets.io.networks import read_network
from liets.io.stages import write_measurement
from liets.study.plan import Plan


def solve_networks(plan: Plan, batch: int) -> None:
    """Store the permeability of each in that batch, counted from 1."""
    for wanted in plan.network_batches()[batch - 1]:
        network, result = plan.path("network", *wanted), plan.path("permeability", *wanted)
        flow = network_permeability(stored := read_network(network))
        announce([f"{network}: {doubt}" for doubt in flow.warnings if doubt not in stored.warnings], [])
        write_measurement(result, flow.summary())
