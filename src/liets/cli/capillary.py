"""Capillary pressure against saturation."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli import laboratory, options, terminal
from liets.cli.command import Command
from liets.cli.fields import add_flags, setting
from liets.cli.fluids import FluidPair, add_fluids, chosen_pair, name_of_pair
from liets.materials.fluids import checked_densities, parse_densities
from liets.measurement import Figure, Measurement, Rows, Values, build, single_values

if TYPE_CHECKING:
    from liets.study.plan import Plan

DESCRIPTION = """Compute capillary pressure against saturation, as in mercury injection.

The whole curve is in --json and --output."""
SHOWN_SATURATIONS = (0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05)


def _densities(given: str | list[float] | None) -> str | None:
    return None if given is None else "{!r},{!r}".format(*parse_densities(given))


@dataclass(frozen=True)
class Capillary(FluidPair):
    """Settings of `measure: [capillary]`."""

    axis: str | None = setting(
        None,
        "The fluid enters by this axis's low face; by default, by all faces.",
        help="enter by this axis's low face (default: by all faces)",
        choices="xyz",
    )
    densities_kg_per_m3: str | None = setting(
        None,
        "Of the water, and then of the oil or gas, for saturation against height: [1050, 800].",
        help="for saturation against height above the free-water level, as 1050,800",
        metavar="WATER,OIL",
        parse=_densities,
    )

    def __post_init__(self) -> None:
        checked_densities(self.densities_kg_per_m3, chosen_pair(self))


def _add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, Capillary, "axis", "densities_kg_per_m3")
    add("--permeability-mD", type=float, metavar="K", help="for the J function (default: a quick Stokes flow)")
    add_fluids(parser, Capillary)
    options.add_materials(parser, "the pores of the porous ones are the connate water")
    options.add_image(parser)
    add("--radii", metavar="FILE", help="save each voxel's entry radius: .vti for ParaView, or .tif for Fiji")
    options.add_plot(parser, "the curve, the throat sizes and the J function")
    laboratory.add_arguments(parser, "capillary")
    options.add_result(parser)


def _run(args: Namespace) -> None:
    from liets.properties.twophase.capillary import capillary
    from liets.properties.twophase.radii_files import check_radii_name, write_radii

    options.check_plot(args.plot)
    pair = chosen_pair(args)
    checked_densities(args.densities_kg_per_m3, pair)
    outputs = args.output, args.radii, args.plot
    if args.radii:
        check_radii_name(args.radii)
    measured = laboratory.read(args, "capillary", *outputs)
    materials = options.materials(args, *outputs)
    volume = options.load_image(args, *outputs)
    found = capillary(
        volume,
        args.axis,
        **pair._asdict(),
        connate_water=args.connate_water,
        densities_kg_per_m3=args.densities_kg_per_m3,
        materials=materials,
        permeability_mD=args.permeability_mD,
        radii=bool(args.radii),
        threads=args.threads,
    )
    whole = found.summary()
    if measured:
        from liets.properties.twophase.misfit import capillary_misfit

        curves = [curve.summary(pair) | capillary_misfit(curve, whole)._asdict() for curve in measured.curves]
        whole["laboratory"] = curves[0] | {"curves": curves, "steps": measured.steps, "warnings": measured.warnings}
    options.deliver(args, "capillary", whole if args.json else _brief(whole), whole)
    if found.entry_radius_um is not None:
        write_radii(args.radii, found.entry_radius_um, volume.voxel_size_um)
    if args.plot:
        from liets.properties.twophase.plot.capillary import save_plot

        save_plot({Path(args.image).name: whole}, measured.curves if measured else [], args.plot)


def _brief(whole: Values) -> Values:
    """Keep the single numbers, and the first point below each of a few saturations."""
    columns = ("wetting_saturation", "pressure_Pa", *["height_m"] * bool(whole["height_m"]))
    points = list(zip(*map(whole.__getitem__, columns), strict=True))
    shown = dict.fromkeys(filter(None, (next((p for p in points if p[0] <= most), None) for most in SHOWN_SATURATIONS)))
    rows = [(*point, "unresolved" * (point[1] > whole["resolved_up_to_Pa"])) for point in shown]
    brief = single_values(whole) | {"curve": terminal.Rows((*columns, ""), rows)}
    if measured := whole.get("laboratory"):
        misfits = [
            (each["plug"] or each["label"], each["misfit"], each["pressure_ratio"]) for each in measured["curves"]
        ]
        brief["laboratory"] = terminal.Rows(("", "misfit", "pressure_ratio"), misfits)
    return brief


def _rows(values: Values, voxel_size_um: float) -> Rows:
    pressures = values["pressure_Pa"]
    resolved, unknown = [each <= values["resolved_up_to_Pa"] for each in pressures], [None] * len(pressures)
    columns = values["wetting_saturation"], values["leverett_j"] or unknown, resolved, values.get("height_m") or unknown
    return {key: values[key] for key in ("breakthrough_pressure_Pa", "resolved_up_to_Pa")}, {
        "capillary": list(zip(pressures, *columns, strict=True)),
        "throat_sizes": list(zip(values["throat_diameter_um"], values["throat_volume_fraction"], strict=True)),
    }


def _result(values: Values, path: Path) -> Any:
    import numpy as np

    from liets.properties.twophase.capillary import Capillary as Result

    names = "pressure_Pa", "wetting_saturation", "leverett_j", "throat_diameter_um", "throat_volume_fraction"
    curves = {name: np.array(values[name]) for name in (*names, "height_m") if values.get(name) is not None}
    return build(Result, values, **curves, fluids=name_of_pair(values), entry_radius_um=None)


def _draw(plan: "Plan") -> Any:
    from liets.properties.twophase.plot.capillary import draw_capillary

    return draw_capillary(plan)


CAPILLARY = Measurement(
    name="capillary",
    settings=Capillary,
    commands=(Command("capillary", _add_arguments, _run, DESCRIPTION),),
    material_keys=("porosity", "throat_diameters_um"),
    headings={"breakthrough_pressure_Pa": "Breakthrough (Pa)"},
    tables={
        "capillary": ("pressure_Pa", "wetting_saturation", "leverett_j", "resolved", "height_m"),
        "throat_sizes": ("diameter_um", "volume_fraction"),
    },
    curves=("capillary", "throat_sizes"),
    rows=_rows,
    result=_result,
    figures=(
        Figure(
            "capillary",
            "Capillary pressure",
            "Slow drainage by pore morphology, the share of the pore volume that is entered through each size of "
            "throat, and the Leverett J function. Dotted parts show the image more than the rock. A laboratory's "
            "J is scaled by the first rock's permeability and porosity. Its misfit is in saturation.",
            _draw,
            leads=True,
        ),
    ),
)
