"""Start a study in a folder: a commented config, and a Slurm profile.

With --scan, the study measures that scan. What the file says is filled in, and the config asks for the rest.
With --plugs, a recipe is fitted to each facies of that table, and the study sweeps it over their porosities.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from liets.cli import laboratory, options
from liets.errors import LietsError, without_effect
from liets.shells import as_typed

COPIES = {
    "config/config.yaml": "config/config.yaml",
    "workflow/profiles/slurm/config.yaml": "profiles/slurm/config.yaml",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path)
    parser.add_argument("--scan", metavar="IMAGE", type=Path, help="the scan to study, in place of grown rocks")
    options.add_scan_options(parser)
    laboratory.add_arguments(parser, "plugs")
    parser.add_argument("--seed", type=int, metavar="N", help="random seed of the fit to the plugs (default: 0)")
    options.add_threads(parser)


def run(args: Namespace) -> None:
    from liets.storage.files import check_writable, write_text
    from liets.study.location import WORKFLOW_FOLDER

    for name in COPIES.values():
        if (args.folder / name).exists():
            raise LietsError(f"{args.folder / name} already exists. Choose another folder.")
    texts = {name: (WORKFLOW_FOLDER / source).read_text(encoding="utf-8") for source, name in COPIES.items()}
    config, request = args.folder / "config/config.yaml", options.scan_request(args)
    advice = f"Edit {config}"
    plugs = laboratory.given_keys(args, "plugs")
    if plugs and args.scan:
        raise LietsError("Give --scan or --plugs. To plot plugs beside a scan, add them to its config, as it shows.")
    if not plugs:
        without_effect({"seed": args.seed, "threads": args.threads}, "nothing is fitted without --plugs")
    if args.scan:
        from liets.study.starter import scan_config

        texts["config/config.yaml"], blanks = scan_config(args.scan, request, args.folder)
        advice = f"Fill in {', '.join(blanks)} in {config}" if blanks else f"Look over {config}"
    elif given := request.flags():
        raise LietsError(f"{given[0].partition('=')[0]} describes a scan. Name one with --scan IMAGE.")
    elif plugs:
        from liets.generation.recipe import check_seed
        from liets.laboratory.options import Table
        from liets.study.facies import plugs_config

        check_writable(config)
        table, seed = Table.parse(plugs), check_seed(args.seed or 0)
        texts["config/config.yaml"], advice = (
            plugs_config(table, args.folder, seed, args.threads),
            f"Look over {config}",
        )
    for name, text in texts.items():
        write_text(args.folder / name, text)
    print(f"{advice}, then:\n  {as_typed(['cd', str(args.folder)])}\n  liets run")
