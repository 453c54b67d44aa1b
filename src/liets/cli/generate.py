"""Grow a rock."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from liets.cli import options, terminal
from liets.generation.presets import PRESETS
from liets.generation.settings import ENGINES


def _pair(text: str) -> tuple[str, str]:
    direction, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"write DIRECTION=G, such as +x=0.01, not {text!r}")
    return direction, value


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="FILE", help=".tif, .mhd or .vti")
    add("--preset", choices=PRESETS, help="a named recipe; other flags override it")
    add("--recipe", metavar="FILE", help="a YAML file, or {inline: text}, of recipe keys; flags override it")
    add("--shape", type=int, nargs="+", metavar="N", help="NX NY NZ, or NX NY for a 2D image")
    add("--porosity", type=float, metavar="P", help="of the delivered image, as a fraction")
    add("--voxel-size-um", type=float, metavar="DX", help="default: 4")
    add("--boundary", choices=("periodic", "open"), help="default: periodic")
    add("--smooth", choices=("median", "none"), help="default: none")
    add("--seed", type=int, metavar="N", help="random seed (default: a new one, which is recorded)")

    seeds = parser.add_argument_group("seeds")
    density = seeds.add_mutually_exclusive_group()
    density.add_argument("--seed-probability", type=float, metavar="SD", help="seeds per voxel")
    density.add_argument("--grain-diameter-um", type=float, metavar="D", help="mean grain diameter")
    seeds.add_argument("--spacing", type=float, metavar="S", help="seed spacing in voxels (default: 0)")
    seeds.add_argument("--seeds", help=SUPPRESS)

    add = parser.add_argument_group("packed grains, in place of point seeds").add_argument
    add("--packing", type=float, metavar="F", help="the grains' share before cement: up to 0.64, unless compacted")
    add("--size-spread", type=float, metavar="S", help="standard deviation of ln(diameter) (default: 0)")
    density.add_argument("--sieve", metavar="FILE", help="the sizes of packed grains, from a sieve table")
    add("--elongation", type=float, metavar="E", help="longest axis over shortest (default: 1)")
    add("--bedding", choices=("x", "y", "z"), help="the axis across which grains lie flat (default: none)")
    add("--angularity", type=float, metavar="A", help="from 0, rounded, to 1 (default: 0)")
    add("--compaction", type=float, metavar="C", help="mould the grains, with this share of faces shut (default: 0)")

    growth = parser.add_argument_group("growth")
    add = growth.add_mutually_exclusive_group().add_argument
    add("--growth-probability", type=float, nargs="+", metavar="G", help="one value, or one per axis (default: 8e-4)")
    add("--grow-towards", type=_pair, action="append", metavar="DIR=G", help="by direction: --grow-towards=-x+y=0.01")
    add = growth.add_argument
    add("--growth-law", choices=("fraction", "constant"), help="default: fraction, the paper's equation 1")
    add("--directions", type=int, metavar="N", help="6, 18 or 26; in 2D, 4 or 8 (default: all)")
    add("--weights", type=float, nargs="+", metavar="W", help="of faces, edges and corners (default: 1 1 1)")
    add("--hits", type=int, metavar="M", help="above 1, grains are smoother (default: 1)")
    add("--unevenness", type=float, metavar="U", help="of the cement, from 0 to 1 (default: 0)")
    add("--phase", action="append", metavar="KEYS", help="add a phase: '{fraction: 0.05, interaction: {1: 0.001}}'")

    add = parser.add_argument_group("computation").add_argument
    add("--engine", choices=ENGINES, help="default: tuned")
    add("--precision", choices=("fp32", "fp64"), help="of the vectorized and liets engines (default: fp32)")
    add("--device", choices=("cpu", "cuda", "auto"), default="cpu", help="default: cpu")
    options.add_threads(parser)
    options.add_json(parser)
    parser.add_argument("--changes", help=SUPPRESS)


def _recipe_keys(args: Namespace) -> dict[str, Any]:
    from liets.generation.recipe import Recipe, override
    from liets.generation.recipe_files import read_recipe

    keys = read_recipe(args.recipe, args.changes)
    flags = {key: value for key, value in vars(args).items() if key in Recipe.model_fields and value is not None}
    if len(args.growth_probability or ()) == 1:
        flags["growth_probability"] = args.growth_probability[0]
    if args.grow_towards:
        flags["growth_probability"] = dict(args.grow_towards)
    if args.phase:
        from liets.storage.text import parse_yaml

        flags["extra_phases"] = [parse_yaml(text, "--phase") for text in args.phase]
    return override(keys, flags)


def run(args: Namespace) -> None:
    from liets.generation.grow import grow
    from liets.generation.recipe import Recipe
    from liets.images.formats.saving import files_written
    from liets.jit.locks import turn_on_gpu
    from liets.storage.files import protect_inputs
    from liets.storage.results import read_arrays

    recipe = Recipe.parse(_recipe_keys(args))
    inputs = [path for path in (args.recipe, args.seeds, args.sieve) if path and not path.startswith("{")]
    protect_inputs(inputs, files_written(args.output))
    seeds = read_arrays(args.seeds, "seeds")[1] if args.seeds else None
    with turn_on_gpu(bool(args.log) and args.device != "cpu"):
        rock = grow(recipe, args.seed, args.device, args.threads, seeds)
    rock.save(args.output, threads=args.threads)
    if args.json or not args.log:
        facts = {key: value for key, value in rock.provenance.items() if args.json or key not in ("recipe", "phases")}
        terminal.show({"output": args.output, "porosity": rock.porosity, **facts}, args.json)
