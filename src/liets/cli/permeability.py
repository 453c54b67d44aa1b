"""Permeability, by Stokes flow in the voxels or on a network."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.catalogue import METHODS
from liets.cli import options, terminal
from liets.cli.command import Command
from liets.cli.fields import add_flags, from_flags, setting
from liets.cli.network import SOLVE
from liets.materials import compose
from liets.measurement import Measurement, Values, build_along_axes, each_axis
from liets.properties.permeability.settings import (
    MAX_ITERATIONS,
    MOST_REFINED,
    SMALLEST_TOLERANCE,
    STOKES_TOLERANCE,
    UNCERTAINTY_KEYS,
)

if TYPE_CHECKING:
    from liets.images.volume import Volume
    from liets.materials.composition import Composition


@dataclass(frozen=True)
class Flow:
    """Settings of the Stokes solver."""

    boundary: str = setting(
        "pressure",
        "'pressure' fixes it on the end faces and seals the sides.",
        help="default: pressure, with sealed sides",
        choices=("pressure", "periodic"),
    )
    tolerance: float = setting(
        STOKES_TOLERANCE,
        "Relative error in permeability at which to stop.",
        help="relative error in permeability (default: %(default)s)",
        ge=SMALLEST_TOLERANCE,
        lt=1,
    )
    max_iterations: int = setting(
        MAX_ITERATIONS,
        "Beyond this, a result is marked as not converged.",
        help="default: %(default)s",
        metavar="N",
        ge=1,
    )
    refine: int = setting(
        1,
        "Split each voxel this many times along each axis, to compare with codes that take the staircase literally.",
        help="split voxels N times each way, to match staircase codes",
        metavar="N",
        ge=1,
        le=MOST_REFINED,
    )


def _add_arguments(parser: ArgumentParser) -> None:
    text = "flow in the voxels (the default), or an estimate on a network"
    parser.add_argument("--method", choices=METHODS, default="stokes", help=text)
    options.add_axis(parser, or_all=True)
    options.add_materials(parser, "flow then passes through the porous ones too")
    options.add_image(parser)
    options.add_segmentation(parser)
    options.add_network_solver(parser)
    add_flags(parser.add_argument_group("Stokes flow"), Flow)
    options.add_uncertainty(parser, "measure each number's 95%% range, from the threshold, voxels and sample size")
    options.add_fields(parser, "Stokes velocity and pressure")
    options.add_result(parser)


def _run(args: Namespace) -> None:
    from liets.properties.permeability.measure import permeability

    options.check_fields(args.fields)
    materials = options.materials(args, args.output, args.fields)
    volume = options.load_image(args, args.output, args.fields)
    result = permeability(
        volume,
        args.axis,
        args.method,
        materials=materials,
        fields=bool(args.fields),
        uncertainty=args.uncertainty,
        segmentation=args.segmentation,
        network_solver=args.network_solver,
        threads=args.threads,
        **from_flags(Flow, args),
    )
    whole = result.summary()
    options.deliver(args, "permeability", whole if args.json else _brief(whole), whole)
    if args.fields:
        _write_fields(args, volume, result, compose(volume, materials))


def _brief(whole: Values) -> Values:
    ranges = [
        (f"{quantity}, {result['axis']}", *own.values())
        for result in each_axis(whole)
        for quantity, own in (result["uncertainty"] or {}).items()
    ]
    table = terminal.Rows(("", *UNCERTAINTY_KEYS), ranges) if ranges else None
    return options.brief_directions(whole) | {"uncertainty": table}


def _write_fields(args: Namespace, volume: "Volume", result: Any, composition: "Composition | None") -> None:
    import numpy as np

    from liets.images.formats.vti import write_fields
    from liets.properties.permeability.refining import refined

    fields = {"velocity_m_per_s": result.velocity_m_per_s, "pressure_Pa": result.pressure_Pa}
    fields["pore"] = refined(volume.pore, args.refine).view("uint8")
    if composition:
        porosities = np.array([0, *(phase.porosity for phase in composition.porous)], np.float32)
        kinds = refined(composition.image(volume, composition.porous), args.refine)
        fields["porosity"] = porosities[kinds] + fields["pore"]
    write_fields(Path(args.fields), volume.voxel_size_um / args.refine, fields)


def _preview_flow(args: Namespace) -> None:
    from liets.morphology.preview import central_part, flow_preview
    from liets.properties.permeability.measure import permeability
    from liets.storage.results import write_arrays

    whole = options.load_image(args, args.output)
    volume = central_part(whole)
    is_whole = volume.shape == whole.shape
    flow = permeability(
        volume,
        args.axis,
        fields=True,
        materials=options.materials(args),
        boundary=args.boundary if is_whole else "pressure",  # a part is not periodic
        tolerance=args.tolerance,
        max_iterations=args.max_iterations,
        threads=args.threads,
    )
    assert flow.velocity_m_per_s is not None and flow.pressure_Pa is not None
    arrays = flow_preview(volume, flow.velocity_m_per_s, flow.pressure_Pa, args.axis)
    facts = {"voxel_size_um": volume.voxel_size_um, "shape": volume.shape, "whole": is_whole}
    write_arrays(args.output, "preview", flow.summary() | facts, arrays)


def _result(values: Values, path: Path) -> Any:
    from liets.properties.permeability.result import Permeability

    return build_along_axes(Permeability, "permeability_mD", values)


PERMEABILITY = Measurement(
    name="permeability",
    settings=Flow,
    section="flow",
    commands=(
        Command("permeability", _add_arguments, _run, "Compute permeability."),
        Command("flow-preview", _add_arguments, _preview_flow),
        SOLVE,
    ),
    result=_result,
)
