"""The smooth tables: their fits, their range against held-out crops, and what OPM Flow makes of them."""

import warnings
from pathlib import Path

import numpy as np

import liets
from liets.images.volume import part_of
from liets.materials.fluids import PROCESSES
from liets.properties.twophase.decks import Row, as_gas_rows, table_lines
from liets.properties.twophase.fits import largest_miss
from liets.properties.twophase.height import fit_leverett
from liets.properties.twophase.let import Let
from liets.properties.twophase.settings import CASES, CUTS
from scripts.common import BENTHEIMER_VOXEL_UM, berea, parser_with_berea, row
from scripts.validation import simulator

MODELS = {
    "water-wet, image": {},
    "water-wet, network": {"method": "network"},
    "mixed-wet, network": {"method": "network", "oil_wet_fraction": 0.5},
}
SLACK = 0.002  # in relative permeability, or both would have to be exactly 0 at a curve's foot
HALVES = slice(200), slice(200, 400)


def fits(rocks: dict[str, liets.Volume]) -> None:
    row("Rock", "Model", *(f"{name}: {each}" for name in PROCESSES for each in ("Corey's worst", "LET's", "its rms")))
    for name, rock in rocks.items():
        for model, options in MODELS.items():
            found = liets.relperm(
                rock if options or name != "Berea" else part_of(rock, (slice(100, 300),) * 3), **options
            )
            curves = [getattr(found, process) for process in PROCESSES]
            row(name, model, *(x for c in curves for x in (largest_miss(c.corey, c), c.let.largest_miss, c.let.misfit)))


def is_inside(cases: dict, other: liets.RelativePermeability, process: str) -> np.ndarray:
    """For each of a crop's saturations, whether both its fluids lie between the low and high cases."""
    low, high = (Let.from_summary(cases[case][process]) for case in ("low", "high"))
    curves = getattr(other, process)
    at, water, oil = np.array([curves.wetting_saturation, curves.k_wetting, curves.k_nonwetting], float)
    is_outside = (water > low.k_wetting(at) + SLACK) | (water < high.k_wetting(at) - SLACK)
    return ~(is_outside | (oil < low.k_nonwetting(at) - SLACK) | (oil > high.k_nonwetting(at) + SLACK))


def held_out(whole: liets.Volume) -> None:
    """Each of Berea's eight crops of 200³ is set against the ranges of three others, with which it shares no voxel."""
    crops = [part_of(whole, (z, y, x)) for z in HALVES for y in HALVES for x in HALVES]
    row(
        "Model",
        *(f"Inside, {process}" for process in PROCESSES),
        "Floods that have 4 in 5",
        "Oil at 99%: low, base, high",
    )
    for model, options in MODELS.items():
        found = [liets.relperm(crop, uncertainty=number in (0, 3, 6), **options) for number, crop in enumerate(crops)]
        pairs = [
            (each.uncertainty, other) for each in found for other in found if each.uncertainty and other is not each
        ]
        shares = {process: np.array([is_inside(*pair, process).mean() for pair in pairs]) for process in PROCESSES}
        oil = np.mean(
            [[cases[case]["remaining_oil_at_99_percent_cut"] for case in CASES] for cases, _ in pairs], axis=0
        )
        enough = f"{np.count_nonzero(shares['imbibition'] >= 0.8)} of {len(pairs)}"
        row(model, *(float(each.mean()) for each in shares.values()), enough, oil.round(2))


def welge(rocks: dict[str, liets.Volume]) -> None:
    row("Rock", "Model", "Viscosity ratio", "Case", "Residual", "Ours at 95 and 99%", "Flow's", "With hysteresis")
    for name, rock in rocks.items():
        for model, ratio in ("water-wet, network", 5), ("mixed-wet, network", 1):
            found = liets.relperm(rock, uncertainty=True, viscosity_ratio=ratio, **MODELS[model])
            files = found.simulator()
            for case in CASES:
                text, own = files[f"swof_{case}.inc"] + files[f"sgof_{case}.inc"], found.uncertainty[case]
                flows = (
                    simulator.oil_at_cuts(text, [*CUTS.values()], viscosity_ratio=ratio, **regions).round(3)
                    for regions in ({"satnum": 2}, {"satnum": 1, "imbnum": 2})
                )
                row(
                    name, model, ratio, case, own["trapped_saturation"], np.round([own[cut] for cut in CUTS], 3), *flows
                )
            points = "".join(found.swof_and_sgof("imbibition"))
            row(
                name,
                model,
                ratio,
                "points",
                "",
                "",
                simulator.oil_at_cuts(points, [*CUTS.values()], viscosity_ratio=ratio),
            )


def with_pressures(saturation: np.ndarray, pressure_Pa: np.ndarray) -> str:
    """A pair of tables with that drainage curve, and straight relative permeabilities."""
    grid = np.linspace(saturation.min(), 1, 100).round(6)
    share, pressures = np.linspace(0, 1, 100), np.interp(grid, saturation[::-1], pressure_Pa[::-1])
    rows = [Row(*each) for each in zip(grid, share, 1 - share, pressures, strict=True)]
    gas = [each._replace(pressure_Pa=0) for each in as_gas_rows(rows, True)]
    return "\n".join(
        [
            "-- TABDIMS 1 1 100 /",
            "SWOF",
            *table_lines("SWOF", rows, "metric"),
            "SGOF",
            *table_lines("SGOF", gas, "metric"),
        ]
    )


def heights(rocks: dict[str, liets.Volume]) -> None:
    densities = simulator.WATER_KG_PER_M3, simulator.OIL_KG_PER_M3
    curves = {
        name: liets.capillary(rock, fluids="oil-water", densities_kg_per_m3=densities) for name, rock in rocks.items()
    }
    leverett = fit_leverett([curve.summary() for curve in curves.values()])
    print(leverett.formula(), f"misfit {leverett.misfit:.3f}, at most {leverett.largest_miss:.3f}")
    row("Rock", "Flow's EQUIL differs at most: from our heights", "From the formula", "With the network's table")
    for name, curve in curves.items():
        height, water = simulator.equilibrium(with_pressures(curve.wetting_saturation, curve.pressure_Pa), 6)
        ours = np.interp(height, curve.height_m, curve.wetting_saturation)
        span, rock = np.geomspace(0.1, 8, 500), (curve.porosity, curve.permeability_mD)
        pressures = span * curve.pressure_Pa[0] / curve.height_m[0]
        by_formula = simulator.equilibrium(with_pressures(leverett.saturation(span, *rock), pressures), 6)[1]
        files = liets.relperm(rocks[name], method="network", uncertainty=True, seeds=1).simulator()
        by_network = simulator.equilibrium(files["swof_base.inc"] + files["sgof_base.inc"], 6)[1]
        differences = water - ours, by_formula - leverett.saturation(height, *rock), by_network - ours
        row(name, *(float(np.abs(each).max()) for each in differences))


if __name__ == "__main__":
    checks = {"fits": fits, "range": lambda rocks: held_out(rocks["Berea"]), "welge": welge, "heights": heights}
    parser = parser_with_berea(__doc__)
    parser.add_argument("checks", nargs="+", choices=checks)
    args = parser.parse_args()
    warnings.simplefilter("ignore", liets.LietsWarning)
    with np.load(Path(args.berea).with_name("bentheimer_240.npz")) as data:
        both = {"Berea": berea(args.berea), "Bentheimer": liets.Volume(data["pore"], BENTHEIMER_VOXEL_UM, 1)}
    for check in args.checks:
        checks[check](both)
