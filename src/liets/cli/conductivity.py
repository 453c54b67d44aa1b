"""Conductivity through all the phases."""

from argparse import ArgumentParser
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.cli import options
from liets.cli.fields import add_flags, setting
from liets.measurement import Figure, Rows, Values, VolumeMeasurement, build_along_axes, each_axis
from liets.properties.permeability.settings import CONDUCTION_TOLERANCE, MAX_ITERATIONS, SMALLEST_CONDUCTION_TOLERANCE

if TYPE_CHECKING:
    from liets.images.volume import Volume
    from liets.materials.description import Materials
    from liets.study.plan import Plan

COLUMNS = ("axis", "conductivity", "lower_bound", "upper_bound", "converged")


@dataclass(frozen=True)
class Conduction:
    """Settings of `measure: [conductivity]`."""

    axis: str = setting(
        "x",
        "With 'all', the samples' table has the mean of the axes.",
        help=options.ANY_AXIS,
        choices=("x", "y", "z", "all"),
    )
    boundary: str = setting(
        "pressure",
        "'pressure' fixes the temperature or potential on the end faces, and seals the sides.",
        help="default: pressure, which fixes the temperature or potential on the end faces and seals the sides",
        choices=("pressure", "periodic"),
    )
    tolerance: float = setting(
        CONDUCTION_TOLERANCE,
        "Relative error at which to stop.",
        help="relative error (default: %(default)s)",
        ge=SMALLEST_CONDUCTION_TOLERANCE,
        lt=1,
    )
    max_iterations: int = setting(
        MAX_ITERATIONS,
        "Beyond this, a result is marked as not converged.",
        help="default: %(default)s",
        metavar="N",
        ge=1,
    )


def _measure(volume: "Volume", materials: "Materials | None", settings: Conduction, threads: int) -> Values:
    from liets.properties.conductivity.measure import conduction_result

    return conduction_result(volume, materials or {}, threads=threads, **asdict(settings)).summary()


def _add_arguments(parser: ArgumentParser) -> None:
    options.add_materials(parser, "a conductivity for each label", required=True)
    add_flags(parser, Conduction, "axis")
    options.add_image(parser)
    add_flags(parser, Conduction, "boundary", "tolerance", "max_iterations")
    options.add_plot(parser, "it between the Hashin-Shtrikman bounds")
    options.add_result(parser)


def _rows(values: Values, voxel_size_um: float) -> Rows:
    results = each_axis(values)
    rows = [(*(each[key] for key in COLUMNS), *(each.get("conductivity_bracket") or (None, None))) for each in results]
    return {"conductivity": sum(each["conductivity"] for each in results) / len(results)}, {"conductivity": rows}


def _result(values: Values, path: Path) -> Any:
    from liets.properties.conductivity.measure import Conductivity

    return build_along_axes(Conductivity, "conductivity", values)


def _plot(label: str, values: Values, path: str) -> None:
    from liets.properties.conductivity.plot import save_plot

    save_plot(label, values, path)


def _draw(plan: "Plan") -> Any:
    from liets.properties.conductivity.plot import draw_conductivity

    return draw_conductivity(plan)


CONDUCTIVITY = VolumeMeasurement(
    name="conductivity",
    description="Compute the conductivity for heat, current or diffusion, through all the phases.\n\n"
    "It has the unit of the materials.",
    settings=Conduction,
    measure=_measure,
    material_keys=("conductivity",),
    add_arguments=_add_arguments,
    brief=options.brief_directions,
    plot=_plot,
    headings={"conductivity": "Conductivity"},
    tables={"conductivity": (*COLUMNS, "bracket_low", "bracket_high")},
    rows=_rows,
    result=_result,
    figures=(
        Figure(
            "conductivity",
            "Conductivity against porosity",
            "In the materials' unit. A band spans the Hashin-Shtrikman bounds, as pore replaces the other phases "
            "in their mean proportions. They bound isotropic rocks: one axis of a layered rock may lie outside.",
            _draw,
            is_cross_plot=True,
        ),
    ),
)
