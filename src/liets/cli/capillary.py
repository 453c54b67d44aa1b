"""Compute capillary pressure against saturation, as in mercury injection.

The whole curve is in --json and --output.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from liets.catalogue import resolve
from liets.cli import options, terminal

SHOWN_SATURATIONS = (0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--axis", choices=("x", "y", "z"), help="enter by this axis's low face (default: by all faces)")
    add("--permeability-mD", type=float, metavar="K", help="for the J function (default: a quick Stokes flow)")
    options.add_fluids(parser, "mercury-air")
    options.add_image(parser)
    add("--radii", metavar="FILE", help="save each voxel's entry radius: .vti for ParaView, or .tif for Fiji")
    options.add_plot(parser, "the curve, the throat sizes and the J function")
    add("--laboratory", metavar="TABLE", help="a mercury curve to lay over the plot: CSV or xlsx")
    add("--sheet", metavar="NAME", help="of that workbook")
    options.add_result(parser)


def run(args: Namespace) -> None:
    from liets.files import protect_inputs
    from liets.io import radii
    from liets.twophase.capillary import capillary
    from liets.twophase.fluids import choose_fluids

    options.check_plot(args.plot)
    pair = choose_fluids(args.fluids, args.tension_mN_per_m, args.contact_angle_deg)
    outputs = args.output, args.radii, args.plot
    if args.radii:
        radii.check_radii_name(args.radii)
    measured = {}
    if args.laboratory:
        protect_inputs([args.laboratory], outputs)
        measured[Path(args.laboratory).stem] = _read_laboratory(args)
    volume = options.load_image(args, *outputs)
    found = capillary(
        volume, args.axis, **pair._asdict(), permeability_mD=args.permeability_mD, radii=bool(args.radii),
        threads=args.threads,
    )  # fmt: skip
    whole = found.summary()
    for curve in measured.values():
        whole["laboratory"] = {"mercury_pressure_Pa": curve[:, 0].tolist(), "wetting_saturation": curve[:, 1].tolist()}
    options.deliver(args, whole if args.json else _brief(whole), whole)
    if found.entry_radius_um is not None:
        radii.write_radii(args.radii, found.entry_radius_um, volume.voxel_size_um)
    if args.plot:  # named, not imported: editing the picture must not repeat a study's measurements
        resolve("liets.report.figures.capillary:save_plot")({Path(args.image).name: whole}, measured, args.plot)


def _read_laboratory(args: Namespace) -> Any:
    reading = resolve("liets.io.mercury:read_mercury")(Path(args.laboratory), sheet=args.sheet)
    for say, texts in (terminal.logger.info, reading.steps), (terminal.logger.warning, reading.warnings):
        for text in texts:
            say("%s: %s", args.laboratory, text)
    return reading.values


def _brief(whole: dict[str, Any]) -> dict[str, Any]:
    """The single numbers, and the first point below each of a few saturations."""
    points = list(zip(whole["wetting_saturation"], whole["pressure_Pa"], strict=True))
    shown = dict.fromkeys(filter(None, (next((p for p in points if p[0] <= most), None) for most in SHOWN_SATURATIONS)))
    rows = [(*point, "unresolved" * (point[1] > whole["resolved_up_to_Pa"])) for point in shown]
    singles = {key: value for key, value in whole.items() if not isinstance(value, list | dict)}
    return singles | {"curve": terminal.Rows(("wetting_saturation", "pressure_Pa", ""), rows)}
