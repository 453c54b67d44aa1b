"""The T2 decay that an NMR log measures, and the permeabilities that are read from it."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli import laboratory, options
from liets.cli.command import Command
from liets.cli.fields import add_flags, from_flags, setting
from liets.measurement import Figure, Measurement, Rows, Summary, Values, build, single_values
from liets.properties.nmr.settings import (
    BULK_T2_S,
    CUTOFF_S,
    DIFFUSIVITY_UM2_PER_S,
    MATERIAL_KEYS,
    MAX_ITERATIONS,
    RANGES,
    SMOOTHING,
    TOLERANCE,
    check_ranges,
)

if TYPE_CHECKING:
    import pandas as pd

    from liets.study.plan import Plan

DESCRIPTION = """Compute the NMR decay, its distribution of T2, and the permeabilities that a log would give.

The curves are in --json and --output."""
CURVES = ("time_s", "magnetization", "t2_s", "t2_distribution")
COLUMNS = (
    "t2_log_mean_s",
    "nmr_porosity",
    "bound_fluid",
    "free_fluid",
    "sdr_permeability_mD",
    "timur_coates_permeability_mD",
)


def _within(name: str) -> dict[str, Any]:
    low, high, _ = RANGES[name]
    return {"ge": low, "le": high}


@dataclass(frozen=True)
class Relaxation:
    """Settings of `measure: [nmr]`."""

    relaxivity_um_per_s: float | None = setting(
        None,
        "Of the walls. Without it, 20 is assumed.",
        help="of the walls (default: 20, with a warning)",
        metavar="RHO",
        **_within("relaxivity_um_per_s"),
    )
    diffusivity_um2_per_s: float = setting(
        DIFFUSIVITY_UM2_PER_S, "Of the fluid.", metavar="D", **_within("diffusivity_um2_per_s")
    )
    bulk_t2_s: float = setting(BULK_T2_S, "Of the fluid by itself.", metavar="T", **_within("bulk_t2_s"))
    cutoff_s: float = setting(CUTOFF_S, "Below this T2, fluid is bound.", metavar="T", **_within("cutoff_s"))
    smoothing: float = setting(
        SMOOTHING, "Of the inversion of a decay: more gives broader peaks.", metavar="S", **_within("smoothing")
    )
    tolerance: float = setting(
        TOLERANCE, "Error of the decay and the log mean at which to stop.", **_within("tolerance")
    )
    max_iterations: int = setting(
        MAX_ITERATIONS, "Beyond this, a result is marked as not converged.", metavar="N", ge=1
    )


def _add_arguments(parser: ArgumentParser) -> None:
    add_flags(parser, Relaxation)
    text = "to set the NMR's beside (default: a quick Stokes flow)"
    parser.add_argument("--permeability-mD", type=float, metavar="K", help=text)
    options.add_materials(parser, "a porous one with a t2_s adds its fluid")
    options.add_image(parser)
    options.add_fields(parser, "the magnetization at the time of the log mean")
    options.add_plot(parser, "the decay and its distribution")
    laboratory.add_arguments(parser, "nmr")
    options.add_result(parser)


def _run(args: Namespace) -> None:
    from liets.images.formats.vti import write_fields
    from liets.properties.nmr.measure import nmr

    options.check_plot(args.plot)
    options.check_fields(args.fields)
    settings = from_flags(Relaxation, args) | {"permeability_mD": args.permeability_mD}
    check_ranges(**{name: value for name, value in settings.items() if name in RANGES})
    outputs = args.output, args.fields, args.plot
    measured = laboratory.read(args, "nmr", *outputs)
    materials = options.materials(args, *outputs)
    volume = options.load_image(args, *outputs)
    found = nmr(
        volume, materials=materials, laboratory=measured, fields=bool(args.fields), threads=args.threads, **settings
    )
    whole = found.summary()
    brief = single_values(whole) | {"laboratory": whole["laboratory"] and single_values(whole["laboratory"])}
    options.deliver(args, "nmr", whole if args.json else brief, whole)
    if found.magnetization_field is not None:
        fields = {"magnetization": found.magnetization_field, "pore": volume.pore.view("uint8")}
        write_fields(Path(args.fields), volume.voxel_size_um, fields)
    if args.plot:
        from liets.properties.nmr.plot import save_plot

        save_plot(Path(args.image).name, whole, args.plot)


def _rows(values: Values, voxel_size_um: float) -> Rows:
    columns = {key: values[key] for key in COLUMNS} | {"quick_permeability_mD": values["permeability_mD"]}
    if measured := values["laboratory"]:
        columns |= {"fitted_relaxivity_um_per_s": measured["relaxivity_um_per_s"], "nmr_misfit": measured["misfit"]}
    decay, distribution = (list(zip(*map(values.__getitem__, keys), strict=True)) for keys in (CURVES[:2], CURVES[2:]))
    return columns, {"t2_distribution": distribution, "nmr_decay": decay}


def _result(values: Values, path: Path) -> Any:
    import numpy as np

    from liets.properties.nmr.measure import NMR

    return build(NMR, values, **{name: np.array(values[name]) for name in CURVES})


def _fit_constants(samples: "pd.DataFrame", flows: "pd.DataFrame") -> "pd.DataFrame":
    from liets.properties.nmr.calibration import fit_constants

    return fit_constants(samples, flows)


def _draw(plan: "Plan") -> Any:
    from liets.properties.nmr.plot import draw_nmr

    return draw_nmr(plan)


def _draw_permeabilities(plan: "Plan") -> Any:
    from liets.properties.nmr.plot import draw_nmr_permeabilities

    return draw_nmr_permeabilities(plan)


NMR = Measurement(
    name="nmr",
    settings=Relaxation,
    commands=(Command("nmr", _add_arguments, _run, DESCRIPTION),),
    material_keys=MATERIAL_KEYS,
    headings={
        "t2_log_mean_s": "T2 log mean (s)",
        "bound_fluid": "Bound fluid",
        "sdr_permeability_mD": "SDR (mD)",
        "timur_coates_permeability_mD": "Timur-Coates (mD)",
        "fitted_relaxivity_um_per_s": "Relaxivity that fits (µm/s)",
        "nmr_misfit": "Its misfit",
    },
    headline=("t2_log_mean_s", "fitted_relaxivity_um_per_s"),
    tables={"t2_distribution": CURVES[2:], "nmr_decay": CURVES[:2]},
    curves=("t2_distribution", "nmr_decay"),
    rows=_rows,
    result=_result,
    summaries=(
        Summary(
            "nmr_constants",
            "Constants for NMR permeability",
            "SDR is a φ⁴ T2², with T2 in ms, and Timur-Coates is (100 φ / C)⁴ (free / bound)². Each constant is fitted "
            "in logarithms. A scatter of 2 means that the law is typically off by that factor. The rocks' permeability "
            "is by the study's Stokes flow, or else by a quick one.",
            {
                "name": "Recipe or scan",
                "rocks": "Rocks",
                "sdr_constant": "SDR's a (mD/ms²)",
                "sdr_scatter": "Its scatter",
                "timur_coates_rocks": "Rocks with bound fluid",
                "timur_coates_constant": "Timur-Coates's C",
                "timur_coates_scatter": "Its scatter",
            },
            _fit_constants,
        ),
    ),
    figures=(
        Figure(
            "nmr",
            "NMR decay and T2 distribution",
            "Of the rock full of one fluid. The distribution comes from inverting the decay, as a laboratory's does.",
            _draw,
            leads=True,
        ),
        Figure(
            "nmr_permeability",
            "Permeability from NMR",
            "Each law with the constant that was fitted over all the rocks, against their flow. Timur and Coates's "
            "needs bound fluid.",
            _draw_permeabilities,
            is_cross_plot=True,
        ),
    ),
)
