"""One step of the workflow, as its logs show it. These may change between releases."""

import json
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from liets.cli import options, permeability

if TYPE_CHECKING:
    from liets.study.plan import Plan


def add_arguments(parser: ArgumentParser) -> None:
    steps = parser.add_subparsers(metavar="STEP", required=True)

    def step(function: object, *names: str) -> ArgumentParser:
        name = getattr(function, "__name__", "").strip("_").replace("_", "-")
        own = steps.add_parser(name, help=function.__doc__)
        own.set_defaults(step=function)
        for argument in names:
            own.add_argument(argument)
        return own

    step(_seeds, "--recipe", "-o").add_argument("--seed", type=int)
    for function in _regions, _preview, _flow_preview:
        own = step(function, "-o")
        options.add_image(own)
        if function is _regions:
            options.add_segmentation(own)
    options.add_axis(own)
    permeability.add_stokes_arguments(own)
    step(_network_flow, "network", "-o")
    step(_record, "-o")
    step(_tables, "study")
    step(_figure, "study", "name", "--plots")
    step(_page, "study", "--plots", "-o")
    options.add_threads(step(_timing, "--settings", "-o"))
    step(_timing_figures, "table", "--plots").add_argument("--size", type=int)


def run(args: Namespace) -> None:
    args.step(args)


def _plan(args: Namespace) -> "Plan":
    from liets.io.stages import read_measurement
    from liets.study.config import Study
    from liets.study.plan import Plan

    style = {"plots": json.loads(args.plots)} if getattr(args, "plots", None) else {}
    return Plan(Study.parse(read_measurement(args.study)["study"] | style))


def _seeds(args: Namespace) -> None:
    """place the grains' seeds"""
    from liets.compute.memory import require_memory
    from liets.generation.grow import memory_needed, seed_phase
    from liets.generation.recipe import Recipe
    from liets.io.stages import write_arrays

    recipe = Recipe.parse(json.loads(args.recipe))
    require_memory(memory_needed(recipe) / 20, "Placing this rock's seeds")
    seeds = seed_phase(recipe, args.seed)
    counts = {"seeds_requested": recipe.seeds_wanted(1), "seeds_placed": len(seeds)}
    write_arrays(args.o, "seeds", counts, {"positions": seeds})


def _regions(args: Namespace) -> None:
    """split the pores by a watershed"""
    from liets.compute.threads import thread_count
    from liets.io.stages import write_regions
    from liets.morphology.regions import segment

    regions = segment(options.load_image(args, args.o).pore, args.segmentation, thread_count(args.threads))
    write_regions(regions, args.o)


def _preview(args: Namespace) -> None:
    """keep what the pictures and tables need of a volume"""
    from liets.io.stages import write_arrays
    from liets.morphology.preview import preview

    volume = options.load_image(args, args.o)
    facts = {name: getattr(volume, name) for name in ("shape", "voxel_size_um", "porosity", "provenance", "warnings")}
    write_arrays(args.o, "preview", facts, preview(volume))


def _flow_preview(args: Namespace) -> None:
    """keep what the picture of the flow needs"""
    from liets.flow.solve import permeability as solve
    from liets.io.stages import write_arrays
    from liets.morphology.preview import central_part, flow_preview

    whole = options.load_image(args, args.o)
    volume = central_part(whole)
    if volume.shape != whole.shape:
        args.boundary = "pressure"  # the part is not periodic
    settings = {name: getattr(args, name) for name in ("boundary", "tolerance", "max_iterations", "threads")}
    flow = solve(volume, args.axis, "stokes", fields=True, **settings)
    assert flow.velocity_m_per_s is not None and flow.pressure_Pa is not None
    arrays = flow_preview(volume, flow.velocity_m_per_s, flow.pressure_Pa, args.axis)
    facts = {"voxel_size_um": volume.voxel_size_um, "shape": volume.shape, "whole": volume.shape == whole.shape}
    write_arrays(args.o, "preview", flow.summary() | facts, arrays)


def _network_flow(args: Namespace) -> None:
    """solve for the flow through a saved network"""
    from liets.files import protect_inputs
    from liets.flow.solve import network_permeability
    from liets.io.stages import read_network, write_measurement

    protect_inputs([args.network], [args.o])
    write_measurement(args.o, network_permeability(read_network(args.network)).summary())


def _record(args: Namespace) -> None:
    """save the config that comes on standard input"""
    from liets.io.stages import write_measurement

    write_measurement(args.o, {"study": json.load(sys.stdin)})


def _tables(args: Namespace) -> None:
    """gather the tables"""
    from liets.io.tables import write_csv
    from liets.study.tables import make_tables

    plan = _plan(args)
    for name, table in make_tables(plan).items():
        write_csv(table, plan.table(name))


def _figure(args: Namespace) -> None:
    """draw one figure"""
    from liets.report.figures import draw

    draw(_plan(args), args.name)


def _page(args: Namespace) -> None:
    """write the report"""
    from liets.report.page import write_page

    write_page(_plan(args), args.o)


def _timing(args: Namespace) -> None:
    """time the engines"""
    from liets.benchmark.timing import time_engines
    from liets.io.tables import write_csv
    from liets.study.config import Benchmark

    write_csv(time_engines(Benchmark.parse(json.loads(args.settings)), args.threads), args.o)


def _timing_figures(args: Namespace) -> None:
    """draw the timings, beside their table"""
    from liets.benchmark.figures import draw
    from liets.study.config import Plots

    draw(args.table, Plots.parse(json.loads(args.plots)), args.size)
