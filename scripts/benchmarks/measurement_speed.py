"""Time sizes and SNOW networks with the watershed of liets and with PoreSpy's, and compare their results."""

import liets
from liets.properties.networks.extraction import extract_network
from liets.properties.permeability.on_network import network_permeability
from scripts.common import berea, parser_with_berea, row, timed


def main() -> None:
    parser = parser_with_berea(__doc__)
    parser.add_argument("--size", type=int, default=500, help="edge of the rocks in voxels; Berea has at most 400")
    args = parser.parse_args()
    for route in "fast", "porespy":  # compile the kernels before timing
        extract_network(berea(args.berea, 40), "x", "snow", route)
    rocks = {
        "preset, porosity 0.15": liets.generate(preset="fontainebleau", porosity=0.15, shape=(args.size,) * 3, seed=0),
        "Berea": berea(args.berea, min(args.size, 400)),
    }
    row("Rock", "Route", "Sizes, s", "Median pore, µm", "Median grain, µm", "Extraction, s", "Permeability, mD")
    for name, rock in rocks.items():
        for route in "fast", "porespy":
            sizes, sizing = timed(liets.sizes, rock, segmentation=route)
            network, extracting = timed(extract_network, rock, "x", "snow", route)
            medians = (phase.summary()["median_diameter_um"] for phase in (sizes.pores, sizes.grains))
            row(name, route, sizing, *medians, extracting, network_permeability(network).permeability_mD)


if __name__ == "__main__":
    main()
