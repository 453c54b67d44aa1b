"""Compute capillary pressure against saturation, as in mercury injection.

The whole curve is in --json and --output.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.cli import laboratory, options, terminal
from liets.cli.fields import add_flags
from liets.cli.fluids import add_fluids
from liets.materials.fluids import checked_densities
from liets.measurement import Values, single_values
from liets.properties.twophase.capillary_settings import CapillarySettings, chosen_pair

SHOWN_SATURATIONS = (0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_flags(parser, CapillarySettings, "axis", "densities_kg_per_m3")
    add("--permeability-mD", type=float, metavar="K", help="for the J function (default: a quick Stokes flow)")
    add_fluids(parser, CapillarySettings)
    options.add_materials(parser, "the pores of the porous ones are the connate water")
    options.add_image(parser)
    add("--radii", metavar="FILE", help="save each voxel's entry radius: .vti for ParaView, or .tif for Fiji")
    options.add_plot(parser, "the curve, the throat sizes and the J function")
    laboratory.add_arguments(parser, "capillary")
    options.add_result(parser)


def run(args: Namespace) -> None:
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
        from liets.plotting.canvas import save_plot
        from liets.properties.twophase.plot.capillary import plot_capillary

        save_plot(args.plot, plot_capillary, {Path(args.image).name: whole}, measured.curves if measured else [])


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
