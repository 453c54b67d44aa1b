"""Compare the maximal-ball networks of straight tubes with the tubes' exact shape factors and conductances."""

import argparse
import math

import numpy as np

import liets
from liets.properties.networks.extraction import extract_network
from liets.properties.networks.network import conductances
from liets.properties.networks.pressures import flow_rate

# For each cross-section: its number of sides, its shape factor, and its conductance over (inscribed radius)⁴.
TUBES = {
    "round": (720, 1 / (4 * math.pi), math.pi / 8),
    "square": (4, 1 / 16, 0.5623),
    "triangular": (3, math.sqrt(3) / 36, 9 * math.sqrt(3) / 20),
}
LENGTH = 40


def over_exact(name: str, radius: float, turn: float, shift: float, method: str = "ball") -> tuple[float, float]:
    """Extract a straight tube's network, and return its shape factor and conductance, each over the exact value.

    `name` is a key of `TUBES`, and `radius` the inscribed radius in voxels. The tube is rotated about its axis by
    `turn` radians, and moved `shift` voxels off a voxel's centre.
    """
    sides, shape_factor, conductance = TUBES[name]
    across = np.arange(-math.ceil(2 * radius) - 2, math.ceil(2 * radius) + 3) + shift + 1e-6
    angles = turn + 2 * np.pi * np.arange(sides) / sides
    section = (across[:, None, None] * np.sin(angles) + across[:, None] * np.cos(angles)).max(axis=2) < radius
    network = extract_network(liets.Volume(np.repeat(section[..., None], LENGTH, 2), 1.0, True), "x", method)
    found = flow_rate(network, conductances(network)) * LENGTH * 1e18
    widest = network.arrays[
        "throat.diameter"
    ].argmax()  # a sharp corner may leave a line of voxels as a separate throat
    return network.arrays["throat.shape_factor"][widest] / shape_factor, found / (conductance * radius**4)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rng = np.random.default_rng(0)
    for name in TUBES:
        for radius in 4, 6, 8, 12, 16, 24:
            cases = [(radius, 0, 0), (radius, 0, 0.5), *(rng.random((18, 3)) * (1, 2, 1) + (radius - 0.5, 0, 0))]
            ratios = np.array([over_exact(name, *case) for case in cases])
            spans = (f"{column.min():.2f} to {column.max():.2f}" for column in ratios.T)
            print(name, radius, *spans, sep=" | ")


if __name__ == "__main__":
    main()
