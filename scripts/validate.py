"""Recompute the tables of docs/validation.md."""

import resource

import numpy as np
from common import berea, parser_with_berea, row, timed

import liets
from liets.flow.result import M2_PER_MILLIDARCY

# Zick and Homsy 1982, simple cubic: solid fraction and drag, as quoted in Basilisk's spheres.c.
SPHERES = {0.027: 2.008, 0.064: 2.810, 0.125: 4.292, 0.216: 7.442, 0.343: 15.4, 0.45: 28.1, 0.5236: 42.1}


def in_voxels(pore: np.ndarray, **settings: object) -> float:
    flow = liets.permeability(liets.Volume(pore, 1.0, pore_value=1), tolerance=1e-4, **settings)
    return flow.permeability_mD * M2_PER_MILLIDARCY * 1e12


def channels(_: str) -> None:
    row("Voxels across", "Slit", "Square duct")
    for n in 10, 20, 40:
        slit, duct = (np.pad(np.ones((h, n, 8), bool), [(w, w), (1, 1), (0, 0)]) for h, w in ((1, 0), (n, 1)))
        row(n, *(f"{in_voxels(p) / p.mean() / (k * n**2) - 1:+.2%}" for p, k in ((slit, 1 / 12), (duct, 0.0351443))))


def spheres(_: str) -> None:
    row("Solid fraction", "Cell of 64", "Cell of 96")
    for solid, drag in SPHERES.items():
        errors = []
        for n in 64, 96:
            radius = n * (3 * solid / (4 * np.pi)) ** (1 / 3)
            pore = sum((axis - (n - 1) / 2) ** 2 for axis in np.ogrid[:n, :n, :n]) > radius**2
            errors.append(f"{in_voxels(pore, boundary='periodic') / (2 * radius**2 / (9 * solid * drag)) - 1:+.1%}")
        row(solid, *errors)


def crops(path: str) -> None:
    row("Central cube", "Axis", "Stokes", "SNOW", "Maximal ball")
    for size, axis in (100, "x"), (100, "z"), (200, "x"):
        rock = berea(path, size)
        row(size, axis, *(liets.permeability(rock, axis, m).permeability_mD for m in ("stokes", "snow", "maxball")))


def estimate(_: str) -> None:
    row("hits", "Porosity", "Permeability, mD", "Iterations", "Estimated error", "True error")
    for hits, porosity in (1, 0.08), (1, 0.09), (1, 0.1), (8, 0.05), (8, 0.06), (8, 0.07), (8, 0.1), (8, 0.25):
        rock = liets.generate(preset="fontainebleau", shape=(160,) * 3, porosity=porosity, hits=hits, seed=0)
        loose, tight = (liets.permeability(rock, tolerance=tolerance) for tolerance in (0.01, 1e-5))
        if tight.percolates:
            errors = loose.error_estimate, abs(loose.permeability_mD / tight.permeability_mD - 1)
            row(hits, porosity, tight.permeability_mD, loose.iterations, *(f"{error:.2%}" for error in errors))
        else:
            row(hits, porosity, "does not percolate", "", "", "")


def whole(path: str) -> None:
    row("Axis", "Permeability, mD", "Formation factor", "Iterations", "Seconds", "Peak, GB")
    rock = berea(path)
    for axis in "xyz":
        flow, seconds = timed(liets.permeability, rock, axis)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        row(axis, flow.permeability_mD, flow.formation_factor, flow.iterations, seconds, peak)


def main() -> None:
    tables = {table.__name__: table for table in (channels, spheres, crops, estimate, whole)}
    parser = parser_with_berea(__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    args = parser.parse_args()
    for name in args.only:
        print(f"\n{name}")
        tables[name](args.berea)


if __name__ == "__main__":
    main()
