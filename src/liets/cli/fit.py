"""Fit a recipe to a scan, or a family of recipes to the numbers of a core report.

A scan's geometry is fitted, and flow is then checked, blind. A 2D image gives a 3D recipe, assuming isotropy.
Without a scan, give --porosity and one or more of the flags after it.
"""

import json
from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from liets.cli import laboratory, options, terminal
from liets.errors import LietsError, without_effect

NUMBERS = {
    "porosity": ("PHI", "the total, as a fraction"),
    "permeability_mD": ("K", "to a liquid"),
    "formation_factor": ("F", "without the surface conduction of clay"),
    "grain_diameter_um": ("D", "the median by weight"),
    "closure_pressure_Pa": ("P", "below which mercury only fills the plug's surface (default: found from the curve)"),
}


def add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser, is_optional=True)
    text = "for liets generate --recipe. A family's other members and materials go beside it"
    parser.add_argument("-o", "--output", required=True, metavar="FILE.yaml", help=text)
    options.add_materials(parser, "the fit ignores the porous ones, and warns of that")
    options.add_plot(parser, "scan and twin side by side, or the family")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="random seed of the search (default: 0)")
    parser.add_argument("--no-check", dest="check", action="store_false", help="do not compare flow in scan and twin")
    text = "go on until the twin has the scan's permeability and formation factor too"
    parser.add_argument("--match-flow", action="store_true", help=text)
    add = parser.add_argument_group("a core report, in place of a scan").add_argument
    for name, (metavar, text) in NUMBERS.items():
        add(f"--{name.replace('_', '-')}", type=float, metavar=metavar, help=text)
    add("--sieve", metavar="TABLE", help="of openings, and the weight that passes each")
    laboratory.add_arguments(parser, "mercury")
    parser.add_argument("--record", help=SUPPRESS)
    options.add_json(parser)


def run(args: Namespace) -> None:
    options.check_plot(args.plot)
    if Path(args.output).suffix.lower() not in (".yaml", ".yml"):
        raise LietsError(f"The recipe is YAML, so its name must end in .yaml, unlike {args.output}.")
    (_fit_family if args.image is None else _fit_twin)(args)


def _fit_twin(args: Namespace) -> None:
    from liets.fitting.fit import fit
    from liets.fitting.twin import record
    from liets.fitting.twin_files import write_recipe, write_record

    of_cores = [*NUMBERS, "sieve", "mercury", *laboratory.FLAGS["mercury"]]
    without_effect({name: getattr(args, name) for name in of_cores}, "a scan is fitted by itself", misleads=True)
    materials = options.materials(args, args.output)
    scan = options.import_image(args, args.output, args.plot)
    how = {name: getattr(args, name) for name in ("seed", "check", "match_flow", "threads")}
    twin = fit(scan.volume, materials=materials, **how)
    if twin.assumes_isotropy:
        terminal.logger.info("The image is 2D, so the twin is taken to be isotropic.")
    write_recipe(twin, Path(args.image).name, args.output)
    if args.record:
        write_record(twin, args.record)
    if args.plot:
        from liets.fitting.plot.twin import plot_twin
        from liets.plotting.canvas import save_plot

        save_plot(args.plot, plot_twin, record(twin), twin.slices | scan.pictures)
    if args.json or not args.log:
        terminal.show({"output": args.output} | twin.summary(), args.json)


def _fit_family(args: Namespace) -> None:
    from liets.fitting.family_files import MATERIALS_HEADING, all_files, materials_file, write_recipes, write_record
    from liets.fitting.fit import fit
    from liets.fitting.summaries import advice_in_words
    from liets.storage.files import check_writable, protect_inputs, write_text

    if args.porosity is None:
        raise LietsError("Name a scan to fit, or give --porosity and such numbers as --permeability-mD.")
    if given := options.scan_request(args).flags():
        raise LietsError(f"{given[0].partition('=')[0]} describes a scan, and there is none. Leave it out.")
    outputs = [*all_files(args.output), args.plot]
    check_writable(args.output, args.plot)
    is_inline = args.sieve and args.sieve.startswith("[[")  # as a study gives it
    protect_inputs([args.sieve] if args.sieve and not is_inline else [], outputs)
    family = fit(
        **{name: getattr(args, name) for name in (*NUMBERS, "materials", "check", "match_flow", "seed", "threads")},
        sieve=_pairs(args.sieve) if is_inline else args.sieve,
        mercury=laboratory.read(args, "mercury", *outputs),
    )
    write_recipes(family, args.output)
    summary = family.summary()
    if args.record:
        write_record(family, args.record)
        if not family.materials:  # a rule's outputs cannot depend on its result
            write_text(materials_file(args.output), MATERIALS_HEADING + "{}\n")
    if args.plot:
        from liets.fitting.plot.family import plot_family
        from liets.plotting.canvas import save_plot

        save_plot(args.plot, plot_family, summary, family.slices)
    for text in family.steps + advice_in_words(summary):
        terminal.logger.info("%s", text)
    written = all_files(args.output)[: len(family.members) + bool(family.materials)]
    if args.json or not args.log:
        terminal.show(
            {"output": args.output, "files": written} | (summary if args.json else _brief(summary)), args.json
        )


def _pairs(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        raise LietsError("--sieve takes a table's path, or pairs as in [[63,0],[125,0.4],[250,1]].") from None


def _brief(summary: dict[str, Any]) -> dict[str, Any]:
    middle = summary["members"][len(summary["members"]) // 2]["values"]
    rows = [
        (name, *(value and float(f"{value:.3g}") for value in (ends["low"], middle[name], ends["high"])))
        for name, ends in summary["predicted"].items()
        if not isinstance(ends["low"], list)
    ]
    return {"predicted": terminal.Rows(("", "low", "middle member", "high"), rows)}
