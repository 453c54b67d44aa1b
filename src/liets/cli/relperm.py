"""Compute relative permeability in drainage and imbibition, and write tables for reservoir simulators.

With --method network, IMAGE may be a network too: a .npz of liets network, or one of four Statoil files.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli import laboratory, options, terminal
from liets.cli.fields import add_flags
from liets.cli.fluids import add_fluids
from liets.errors import LietsError, announce, without_effect
from liets.materials.composition import compose
from liets.materials.fluids import Process, connate_share
from liets.measurement import Values
from liets.properties.twophase.capillary_settings import chosen_pair
from liets.properties.twophase.relperm_settings import SURVEY_KEYS, RelpermSettings, chosen_flooding
from liets.properties.twophase.settings import CASES, SIMULATOR_FILES, Units
from liets.properties.twophase.tables import COLUMNS, CYCLE
from liets.properties.twophase.wettability import KEYS

if TYPE_CHECKING:
    from liets.images.volume import Volume
    from liets.properties.twophase.result import RelativePermeability


def add_arguments(parser: ArgumentParser) -> None:
    add_flags(parser, RelpermSettings, "method", *SURVEY_KEYS, "viscosity_ratio")
    options.add_uncertainty(parser, "find low and high curves too, from parts of the rock, other seeds and networks")
    add_flags(parser.add_argument_group("for --method network"), RelpermSettings, "network", *KEYS)
    add_fluids(parser, RelpermSettings)
    options.add_materials(parser, "the pores of the porous ones are the connate water")
    options.add_image(parser)
    decks = parser.add_argument_group("for Eclipse and OPM Flow")
    text = "smooth low, base and high tables, each of drainage and imbibition; implies --uncertainty"
    decks.add_argument("--simulator", metavar="FOLDER", help=text)
    decks.add_argument("--pyscal", metavar="FILE.csv", help="their LET parameters, for pyscal; implies --uncertainty")
    decks.add_argument("--swof", metavar="FILE", help="the computed points, as a table for water and oil")
    text = "the same for gas and a liquid; with --swof, the pair is for a three-phase deck"
    decks.add_argument("--sgof", metavar="FILE", help=text)
    add_flags(decks, RelpermSettings, "process")
    add_flags(decks, RelpermSettings, "units", default=None)
    options.add_plot(parser, "the curves")
    laboratory.add_arguments(parser, "relperm")
    options.add_result(parser)


def run(args: Namespace) -> None:
    outputs = _checked_outputs(args)
    measured = laboratory.read(args, "relperm", *outputs)
    found = _solve(args, outputs)
    whole = found.summary()
    if measured:
        from liets.properties.twophase.misfit import relperm_misfits

        curves = [curve.summary() | {"misfit": relperm_misfits(curve, whole)} for curve in measured.curves]
        whole["laboratory"] = {"curves": curves, "steps": measured.steps, "warnings": measured.warnings}
    options.deliver(args, "relperm", whole if args.json else _brief(whole), whole)
    if args.plot:
        from liets.plotting.canvas import save_plot
        from liets.properties.twophase.plot.relperm import plot_relperm

        save_plot(
            args.plot, plot_relperm, whole, found.pictures, found.voxel_size_um, measured.curves if measured else []
        )
    _write_tables(found, args)


def _checked_outputs(args: Namespace) -> list[Any]:
    """List the files that will be written, once all that can be refused without the image has been."""
    from liets.properties.twophase.decks import check_wettability
    from liets.properties.twophase.relperm import check_settings
    from liets.properties.twophase.welge import check_viscosity_ratio

    options.check_plot(args.plot)
    check_settings(args.saturations, args.tolerance)
    check_viscosity_ratio(args.viscosity_ratio)
    chosen_flooding(args)
    if not (args.swof or args.sgof or args.pyscal):
        without_effect({"process": args.process}, "it chooses the table of --swof, --sgof or --pyscal")
        without_effect({"units": None if args.simulator else args.units}, "it is of the tables for simulators")
    if args.simulator or args.pyscal:
        check_wettability(chosen_pair(args))
    if args.pyscal and Path(args.pyscal).suffix.lower() != ".csv":
        raise LietsError(f"--pyscal writes CSV, so its name must end in .csv, unlike {args.pyscal}.")
    if args.simulator and Path(args.simulator).is_file():
        raise LietsError(f"--simulator takes a folder for its six files, and {args.simulator} is a file.")
    smooth = [Path(args.simulator, name) for name in SIMULATOR_FILES] if args.simulator else []
    return [args.output, args.swof, args.sgof, args.pyscal, args.plot, *smooth]


def _solve(args: Namespace, outputs: list[Any]) -> "RelativePermeability":
    from liets.jit.threads import thread_count
    from liets.properties.twophase.relperm import solve
    from liets.properties.twophase.variants import Model
    from liets.properties.twophase.wettability import Conditions

    pair, threads = chosen_pair(args), thread_count(args.threads)
    materials = options.materials(args, *outputs)
    volume = _load_unless_network(args, outputs)
    composition = compose(volume, materials) if volume else None
    connate_share(args.connate_water, pair, composition)
    conditions = Conditions(pair, chosen_flooding(args), args.saturations, threads, args.connate_water, composition)
    found = solve(
        volume or args.image,
        Model(args.axis, args.network, args.tolerance, conditions),
        args.viscosity_ratio,
        uncertainty=bool(args.uncertainty or args.simulator or args.pyscal),
        table_of=(args.process or "drainage") if args.swof or args.sgof else None,
    )
    announce(found.warnings, volume.warnings if volume else [])
    return found


def _load_unless_network(args: Namespace, outputs: list[Any]) -> "Volume | None":
    from liets.images.scans.request import OPTIONS
    from liets.properties.networks.files import files_of_network
    from liets.storage.files import protect_inputs

    if not (files := files_of_network(args.image) if args.method == "network" else []):
        return options.load_image(args, *outputs)
    protect_inputs(files, outputs)
    of_an_image = {name: getattr(args, name) for name in OPTIONS}
    without_effect(of_an_image, f"{args.image} is a network, with its own sizes and extent", misleads=True)
    why = "a network's file has no labels, and takes connate_water"
    without_effect({"materials": args.materials}, why, misleads=True)
    return None


def _write_tables(found: "RelativePermeability", args: Namespace) -> None:
    from liets.storage.files import write_text

    process: Process = args.process or "drainage"
    units: Units = args.units or "metric"
    texts = {}
    if args.swof and args.sgof:
        texts[args.swof], texts[args.sgof] = found.swof_and_sgof(process, units)
    elif args.swof:
        texts[args.swof] = found.swof(process, units)
    elif args.sgof:
        texts[args.sgof] = found.sgof(process, units)
    if args.pyscal:
        texts[args.pyscal] = found.pyscal(args.process or "imbibition", units)
    if args.simulator:
        texts |= {Path(args.simulator, name): text for name, text in found.simulator(units).items()}
    for path, text in texts.items():
        write_text(path, text)


def _brief(whole: Values) -> Values:
    processes = [name for name in CYCLE if whole[name]]
    nested = *processes, "imbibition_of_gas", "laboratory", "uncertainty"
    brief = {key: value for key, value in whole.items() if key not in nested}
    missing = "unresolved" if whole["method"] == "image" else "infinite"
    for process in processes:
        curves = whole[process]
        columns = (*COLUMNS, *["resistivity_index"] * bool(curves["resistivity_index"]))
        remarks = ["k_nonwetting is extrapolated" * mark for mark in curves["k_nonwetting_extrapolated"]]
        rows = zip(*map(curves.__getitem__, columns), remarks, strict=True)
        cells = [tuple(missing if cell is None else cell for cell in row) for row in rows]
        brief[process] = terminal.Rows((*columns, ""), cells)
        brief[f"corey_{process}"] = curves["corey"]
        brief[f"let_{process}"] = curves["let"] and _brief_let(curves["let"])
        brief[f"saturation_exponent_{process}"] = curves["saturation_exponent"]
    if cases := whole["uncertainty"]:
        names = [name for name, value in cases["base"].items() if isinstance(value, float)]
        rows_of_cases = [(name, *(cases[case][name] for case in CASES)) for name in names]
        brief["uncertainty"] = terminal.Rows(("", *CASES), rows_of_cases)
    if measured := whole.get("laboratory"):
        misfits = [
            (curve["plug"] or curve["label"], process, curve["fluid"], misfit)
            for curve in measured["curves"]
            for process, misfit in curve["misfit"].items()
        ]
        brief["laboratory"] = terminal.Rows(("", "process", "fluid", "misfit"), misfits)
    return brief


def _brief_let(let: Values) -> Values:
    terms = [(fluid, *let[fluid].values()) for fluid in ("wetting", "nonwetting")]
    return {"largest_miss": let["largest_miss"], "terms": terminal.Rows(("", "endpoint", "L", "E", "T"), terms)}
