"""Descriptors of the pore space."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli import options
from liets.cli.command import Command
from liets.measurement import Figure, Measurement, Rows, Values, build, single_values

if TYPE_CHECKING:
    from liets.study.plan import Plan

DESCRIPTION = """Measure connected porosity, specific surface, two-point correlation and local thickness.

The two curves are in the file that --output writes."""


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    options.add_materials(parser, "for the total porosity")
    options.add_result(parser)


def _run(args: Namespace) -> None:
    from liets.morphology.describe import describe

    materials = options.materials(args, args.output)
    volume = options.load_image(args, args.output)
    found = describe(volume, materials=materials, threads=args.threads)
    summary = found.summary() | {"warnings": found.warnings}
    options.deliver(args, "descriptors", summary, summary | found.curves())


def _rows(values: Values, voxel_size_um: float) -> Rows:
    curves = values["two_point_correlation"].items()
    return single_values(values), {
        "two_point_correlation": [(axis, lag * voxel_size_um, p) for axis, ps in curves for lag, p in enumerate(ps)],
        "local_thickness": list(zip(values["local_thickness_um"], values["local_thickness_fraction"], strict=True)),
    }


def _result(values: Values, path: Path) -> Any:
    import numpy as np

    from liets.morphology.describe import Description

    curves = {name: np.array(values[name]) for name in ("local_thickness_um", "local_thickness_fraction")}
    correlation = {axis: np.array(curve) for axis, curve in values["two_point_correlation"].items()}
    return build(Description, values, **curves, two_point_correlation=correlation)


def _draw(plan: "Plan") -> Any:
    from liets.morphology.plot.descriptors import draw_descriptors

    return draw_descriptors(plan)


DESCRIPTORS = Measurement(
    name="descriptors",
    commands=(Command("describe", _add_arguments, _run, DESCRIPTION),),
    headings={
        "connected_porosity": "Connected porosity",
        "specific_surface_per_um": "Surface (1/µm)",
        "mean_local_thickness_um": "Local thickness (µm)",
    },
    tables={
        "two_point_correlation": ("axis", "lag_um", "probability"),
        "local_thickness": ("diameter_um", "volume_fraction"),
    },
    curves=("two_point_correlation", "local_thickness"),
    rows=_rows,
    result=_result,
    figures=(
        Figure(
            "descriptors",
            "Descriptors of the pore space",
            "Two-point correlation (the mean of the axes) and local thickness; for several rocks also connected "
            "porosity and specific surface.",
            _draw,
        ),
    ),
)
