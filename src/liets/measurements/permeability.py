"""Permeability, by Stokes flow in the voxels or on a network."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liets.catalogue import METHODS, Cost
from liets.commands import Command, options, terminal
from liets.flow import limits
from liets.materials import FOR_FLOW, compose
from liets.measurements.declaration import Measurement
from liets.measurements.fields import add_flags, as_flags, from_flags, setting
from liets.measurements.network import NETWORK_METHODS, ExtractNetwork, SolveNetwork
from liets.measurements.rows import Values, build_along_axes, each_axis
from liets.measurements.task import Code, OnVolume, Resources, in_folder

if TYPE_CHECKING:
    from liets.materials.composition import Composition
    from liets.volume import Volume

PREVIEW_COST = Cost(900, 24, 50, 200, 15_000)
LARGEST_PICTURED_FLOW = 4000**2  # voxels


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
        limits.STOKES_TOLERANCE,
        "Relative error in permeability at which to stop.",
        help="relative error in permeability (default: %(default)s)",
        ge=limits.SMALLEST_TOLERANCE,
        lt=1,
    )
    max_iterations: int = setting(
        limits.MAX_ITERATIONS,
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
        le=limits.MOST_REFINED,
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
    from liets.flow.solve import permeability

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
    table = terminal.Rows(("", *limits.UNCERTAINTY_KEYS), ranges) if ranges else None
    return options.brief_directions(whole) | {"uncertainty": table}


def _write_fields(args: Namespace, volume: "Volume", result: Any, composition: "Composition | None") -> None:
    import numpy as np

    from liets.flow.refining import refined
    from liets.formats.vti import write_fields

    fields = {"velocity_m_per_s": result.velocity_m_per_s, "pressure_Pa": result.pressure_Pa}
    fields["pore"] = refined(volume.pore, args.refine).view("uint8")
    if composition:
        porosities = np.array([0, *(phase.porosity for phase in composition.porous)], np.float32)
        kinds = refined(composition.image(volume, composition.porous), args.refine)
        fields["porosity"] = porosities[kinds] + fields["pore"]
    write_fields(Path(args.fields), volume.voxel_size_um / args.refine, fields)


def _preview_flow(args: Namespace) -> None:
    from liets.flow.solve import permeability
    from liets.io.stages import write_arrays
    from liets.morphology.preview import central_part, flow_preview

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


class _InVoxels(OnVolume):
    material_keys = FOR_FLOW
    threaded = True

    @property
    def method(self) -> str:
        return self.wildcards.get("method", "stokes")

    def flags(self) -> list[str]:
        solver = as_flags(self.study.flow, boundary=self.boundary(self.study.flow.boundary))
        return [f"--method={self.method}", f"--axis={self.wildcards['axis']}", *solver, *self.material_flags()]

    def code(self) -> list[Code]:
        return [METHODS[self.method]]


class SolveStokes(_InVoxels):
    rule = "solve_stokes"
    command = Command("permeability", _add_arguments, _run, "Compute permeability.")
    log_name = SolveNetwork.log_name
    makes = SolveNetwork.makes
    constraints = {"method": "|".join(name for name in METHODS if name not in NETWORK_METHODS)}
    priority = 1

    @property
    def has_uncertainty(self) -> bool:
        return self.work.plan.has_uncertainty(self.sample) and not self.sample.part_of

    def flags(self) -> list[str]:
        return [*super().flags(), *["--uncertainty"] * self.has_uncertainty]

    def resources(self) -> Resources:
        size = self.size
        flow = self.study.flow
        voxels = size.voxels * flow.refine**3
        pores = size.porosity * voxels
        flowing = pores + self.work.porous_share(self.sample) * voxels
        if flowing > pores:
            working = limits.brinkman_bytes(voxels, flowing, pores) + limits.solution_bytes(flowing, flow.tolerance)
        else:
            working = limits.working_bytes(voxels, pores, flow.tolerance)
        solves = 3 if self.wildcards["axis"] == "all" else 1
        if solves > 1 and self.boundary(flow.boundary) == "periodic":
            working += 3 * limits.TENSOR_BYTES * flowing
        solves *= limits.UNCERTAINTY_SOLVES if self.has_uncertainty else 1
        working += size.voxels * self.has_uncertainty  # for a part of the image
        cost = METHODS[self.method].cost
        return Resources(cost.base_mb, solves * cost.seconds(voxels, flowing)).plus(working + size.held_bytes)


class PreviewFlow(_InVoxels):
    rule = "preview_flow"
    command = Command("flow-preview", _add_arguments, _preview_flow)
    log_name = "flow_preview_{axis}"
    makes = {"flow_preview": in_folder("flow_preview_{axis}.npz")}
    priority = 1

    def resources(self) -> Resources:
        flowing = self.size.porosity + 1.3 * self.work.porous_share(self.sample)
        pictured = self.size._replace(voxels=min(self.size.voxels, LARGEST_PICTURED_FLOW), porosity=flowing)
        return Resources.by_rates(PREVIEW_COST, pictured).plus(self.size.held_bytes - pictured.held_bytes)


def _result(values: Values, path: Path) -> Any:
    from liets.flow.result import Permeability

    return build_along_axes(Permeability, "permeability_mD", values)


PERMEABILITY = Measurement(
    name="permeability",
    settings=Flow,
    section="flow",
    steps=(ExtractNetwork, SolveNetwork, SolveStokes, PreviewFlow),
    result=_result,
)
