"""Recompute the figures and pictures of docs/two-fluids.md."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from common import berea, parser_with_berea, row, timed
from matplotlib.figure import Figure
from scipy import ndimage

import liets
from liets.report.figures import style
from liets.report.figures.relperm import OTHER, WETTING, draw_curves
from liets.study.config import Plots

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def beside_porespy(args: argparse.Namespace) -> None:
    """Both enter by the low x face. PoreSpy takes its default 25 pressures, and is spared its distance map."""
    import porespy

    def theirs(pore: np.ndarray, distances: np.ndarray) -> np.ndarray:
        inlets = np.zeros(pore.shape, bool)
        inlets[:, :, 0] = True
        return porespy.simulations.drainage(
            pore, np.where(pore, 1 / distances.clip(1), 0), distances, inlets=inlets
        ).im_pc

    small, rock = berea(args.berea, 40), berea(args.berea, args.size)
    theirs(small.pore, ndimage.distance_transform_edt(small.pore))  # to compile
    liets.capillary(small)
    pressures, their_seconds = timed(theirs, rock.pore, ndimage.distance_transform_edt(rock.pore))
    ours, our_seconds = timed(liets.capillary, rock, "x", radii=True)
    print(f"liets, with its Stokes flow for J: {our_seconds:.1f} s. PoreSpy: {their_seconds:.1f} s.")
    row("Radius, voxels", "liets", "PoreSpy")
    pressures, radii = pressures[rock.pore], ours.entry_radius_um[rock.pore] / rock.voxel_size_um
    for pressure in np.unique(pressures[np.isfinite(pressures)]):
        row(float(1 / pressure), float(np.mean(radii < 1 / pressure)), float(np.mean(pressures > pressure)))


def beside_oak(args: argparse.Namespace) -> None:
    """Oak's (1990) curves for water and gas, from a table beside the image."""
    if not args.curves.exists():
        args.curves.write_text(json.dumps(liets.relperm(berea(args.berea, args.size)).summary()))
    found = json.loads(args.curves.read_text())
    oak = pd.read_csv(Path(args.berea).with_name("berea_relperm_oak1990.csv"))
    print(json.dumps({key: found[key] for key in ("initial_nonwetting_saturation", "trapped_saturation", "drainage")}))
    with style.styled(Plots()):
        figure = Figure(figsize=(9, 4.2))
        for axes, process in zip(figure.subplots(1, 2, sharey=True), ("drainage", "imbibition"), strict=True):
            draw_curves(axes, found[process])
            gas, water = oak[oak["curve"] == f"gas_{process}"], oak[oak["curve"] == "water"]
            axes.plot(1 - gas["saturation"], gas["relative_permeability"], color=OTHER, label="Oak's gas")
            axes.plot(
                water["saturation"], water["relative_permeability"], color=WETTING, label="Oak's water, in imbibition"
            )
            axes.set_title(process.capitalize())
        figure.axes[0].set_ylabel("Relative permeability")
        figure.axes[0].legend(title="Points and dashes: liets", loc="upper center")
        style.save(figure, [IMAGES / "relperm.png"])


def main() -> None:
    parser = parser_with_berea(__doc__)
    parser.add_argument("against", choices=("porespy", "oak"))
    parser.add_argument("--size", type=int, default=200, help="edge of the central crop")
    parser.add_argument("--curves", type=Path, default=Path("berea-relperm.json"), help="reused, if it is there")
    args = parser.parse_args()
    (beside_porespy if args.against == "porespy" else beside_oak)(args)


if __name__ == "__main__":
    main()
