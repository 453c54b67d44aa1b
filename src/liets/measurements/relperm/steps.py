"""The steps of a study that make relative permeabilities."""

import functools
import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from liets.catalogue import METHODS, SATURATION_COST, SEGMENTATIONS, Cost
from liets.commands import Command, options
from liets.errors import LietsError, announce
from liets.flow.limits import solution_bytes
from liets.materials import compose
from liets.measurements.fields import add_flags, as_flags
from liets.measurements.fluids import PAIR_KEYS, chosen_pair
from liets.measurements.network import ExtractNetwork
from liets.measurements.relperm.settings import SURVEY_KEYS, Relperm, chosen_flooding
from liets.measurements.task import Code, Input, OnVolume, Resources, Task, in_folder
from liets.twophase import limits
from liets.twophase.network.wettability import KEYS, NETWORKS, Conditions, Flooding

if TYPE_CHECKING:
    from liets.materials.composition import Composition
    from liets.study.config import Study

FLOOD_COST = Cost(500, 0, 0, 10, 40)  # the time is for each seed
CURVES = {"relperm": in_folder("relperm.json"), "swof": in_folder("swof.inc"), "sgof": in_folder("sgof.inc")}


def _add_stage_arguments(parser: ArgumentParser) -> None:
    """Add what the two stages take that end in curves."""
    parser.add_argument("inputs", nargs="+")
    add_flags(parser, Relperm)
    options.add_materials(parser, "those of the sample")
    options.add_threads(parser)
    for flags in ("-o", "--output"), ("--swof",), ("--sgof",), ("--preview",), ("--rock",):
        parser.add_argument(*flags)


def _store_curves(found: Any, args: Namespace) -> None:
    from liets.files import write_text
    from liets.io.stages import write_measurement
    from liets.twophase.fits import with_fits

    found = with_fits(found, args.viscosity_ratio)
    announce(found.warnings, [])
    write_measurement(args.output, "relperm", found.summary())
    try:
        texts = found.swof_and_sgof(args.process or "drainage", args.units)
    except LietsError as error:  # one tight rock should not stop a study
        texts = (f"-- No table. {error}\n",) * 2
    for path, text in zip((args.swof, args.sgof), texts, strict=True):
        write_text(path, text)


def _add_share_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    add_flags(parser, Relperm, *SURVEY_KEYS, "jobs")
    parser.add_argument("--job", type=int, default=1)
    parser.add_argument("-o", "--output")


def _solve_saturations(args: Namespace) -> None:
    from liets.compute.threads import thread_count
    from liets.io.stages import write_arrays
    from liets.materials.phases import census
    from liets.twophase.placement import place_fluids
    from liets.twophase.survey import survey

    volume = options.load_image(args, args.output)
    threads = thread_count(args.threads)
    # Each job places the fluids itself: that takes no longer than waiting for another to, and stores no images.
    placed = place_fluids(volume, args.axis, args.saturations, threads)
    found = survey(placed, args.tolerance, threads, args.job - 1, args.jobs)
    write_arrays(args.output, "saturations", found.facts | {"census": census(volume)}, found.slices)


def _join_saturations(args: Namespace) -> None:
    from liets.io.stages import read_arrays, write_arrays
    from liets.materials.composition import Composition
    from liets.twophase.image import assemble
    from liets.twophase.survey import Survey

    surveys = [Survey(*read_arrays(path, "saturations")) for path in args.inputs]
    materials = options.materials(args)
    composition = Composition.from_census(surveys[0].facts["census"], materials) if materials else None
    found = assemble(surveys, chosen_pair(args), args.connate_water, composition)
    _store_curves(found, args)
    write_arrays(args.preview, "preview", {"voxel_size_um": found.voxel_size_um}, found.pictures)


def _conditions(args: Namespace, composition: "Composition | None") -> Conditions:
    from liets.compute.threads import thread_count

    pair, threads = chosen_pair(args), thread_count(args.threads)
    return Conditions(pair, chosen_flooding(args), args.saturations, threads, args.connate_water, composition)


def _flood_network(args: Namespace) -> None:
    from liets.io.networks import read_network
    from liets.io.stages import read_facts
    from liets.materials.composition import Composition
    from liets.twophase.network.curves import flood_network

    materials = options.materials(args)
    composition = Composition.from_census(read_facts(args.rock, "preview")["census"], materials) if materials else None
    _store_curves(flood_network(read_network(args.inputs[0]), _conditions(args, composition)), args)


def _add_variant_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    add_flags(parser, Relperm)
    options.add_materials(parser, "those of the sample")
    parser.add_argument("--extracted")
    parser.add_argument("-o", "--output")


def _vary_floods(args: Namespace) -> None:
    from liets.io.networks import read_network
    from liets.io.stages import write_measurement
    from liets.twophase.variants import Model, variants

    volume = options.load_image(args, args.output)
    model = Model(args.axis, args.network, args.tolerance, _conditions(args, compose(volume, options.materials(args))))
    found = variants(volume, read_network(args.extracted) if args.extracted else None, model)
    write_measurement(args.output, "variants", {"variants": found})


class SolveSaturations(OnVolume):
    rule = "solve_saturations"
    command = Command("saturations", _add_share_arguments, _solve_saturations)
    log_name = "saturations_{job}of{jobs}"
    makes = {"saturations": in_folder("saturations_{job}of{jobs}.npz")}
    constraints = {"job": r"\d+", "jobs": r"\d+"}
    threaded = True
    priority = 1

    def flags(self) -> list[str]:
        return as_flags(self.study.relperm, *SURVEY_KEYS, **self.wildcards)

    def resources(self) -> Resources:
        size = self.size
        relperm = self.study.relperm
        pores = size.porosity * size.voxels
        at_once = max(pores, min(self.study.threads * pores, limits.SIDE_BY_SIDE_VOXELS))
        working = SATURATION_COST.working_bytes(size.voxels, at_once) + solution_bytes(at_once, relperm.tolerance)
        seconds = (math.ceil(relperm.saturations / relperm.jobs) + 1) * SATURATION_COST.seconds(size.voxels, pores)
        return Resources(SATURATION_COST.base_mb, seconds).plus(working + size.held_bytes)


class _OfFlood(Task):
    material_keys = ("porosity",)

    @functools.cached_property
    def relperm(self) -> Relperm:
        return self.work.plan.relperm_of(self.sample)

    def network(self) -> Input:
        method = self.relperm.network or NETWORKS[0]
        return self.work.task(ExtractNetwork, self.sample, method=method, axis=self.relperm.axis).gives()


class _Curves(_OfFlood):
    def flags(self) -> list[str]:
        own = as_flags(self.relperm, *PAIR_KEYS, "connate_water", "viscosity_ratio", "process", "units")
        return [*own, *self.material_flags()]

    def arguments(self) -> list[str]:
        return ["-o", self.path(), "--swof", self.path("swof"), "--sgof", self.path("sgof")]


class JoinSaturations(_Curves):
    rule = "join_saturations"
    command = Command("curves", _add_stage_arguments, _join_saturations)
    log_name = "curves"
    makes = CURVES | {"fluids": in_folder("fluids.npz")}

    @classmethod
    def is_used_by(cls, study: "Study") -> bool:
        return study.relperm.method == "image"

    def inputs(self) -> list[Input]:
        jobs = self.relperm.jobs
        shares = [self.work.task(SolveSaturations, self.sample, job=str(n + 1), jobs=str(jobs)) for n in range(jobs)]
        return [share.gives() for share in shares]

    def arguments(self) -> list[str]:
        return [*(share.path for share in self.inputs()), *super().arguments(), "--preview", self.path("fluids")]

    def resources(self) -> Resources:
        return Resources(400, 0.1)


class FloodNetwork(_Curves):
    rule = "flood_network"
    command = Command("floods", _add_stage_arguments, _flood_network)
    log_name = "floods"
    makes = CURVES
    threaded = True

    @classmethod
    def is_used_by(cls, study: "Study") -> bool:
        return study.relperm.method == "network"

    def inputs(self) -> list[Input]:
        return [self.network(), self.work.preview_of(self.sample)]

    def arguments(self) -> list[str]:
        network, preview = self.inputs()
        return [network.path, "--rock", preview.path, *super().arguments()]

    def flags(self) -> list[str]:
        return [*super().flags(), *as_flags(self.relperm, "method", "saturations", *KEYS)]

    def resources(self) -> Resources:
        one = Resources.by_rates(FLOOD_COST, self.size)
        floods = (self.relperm.seeds or Flooding.seeds) * self.relperm.saturations / limits.SATURATIONS
        return one.plus(0, floods * one.seconds)


class VaryFloods(_OfFlood, OnVolume):
    """The floods behind a region's low and high cases."""

    rule = "vary_floods"
    command = Command("variants", _add_variant_arguments, _vary_floods)
    log_name = "variants"
    makes = {"variants": in_folder("variants.json")}
    threaded = True
    priority = 1

    def extracted(self) -> list[Input]:
        return [self.network()] if self.relperm.method == "network" else []

    def inputs(self) -> list[Input]:
        return [*OnVolume.inputs(self), *self.extracted()]

    def arguments(self) -> list[str]:
        return [*OnVolume.arguments(self), *(word for each in self.extracted() for word in ("--extracted", each.path))]

    def flags(self) -> list[str]:
        own = as_flags(self.relperm, *PAIR_KEYS, *SURVEY_KEYS, "connate_water", "method", "network", *KEYS)
        return [*own, *self.material_flags()]

    def code(self) -> list[Code]:
        return [*(METHODS[name] for name in NETWORKS), SEGMENTATIONS["fast"]]

    def resources(self) -> Resources:
        """It extracts networks of the whole, and runs its own model on eight parts of a third of that."""
        extraction = Resources.by_rates(METHODS["ball"].cost, self.size).plus(self.size.held_bytes)
        image = Resources.by_rates(SATURATION_COST, self.size._replace(voxels=self.size.voxels // 3))
        solves = 8 * self.relperm.saturations * (self.relperm.method == "image")
        seconds = (
            5 * extraction.seconds + solves * image.seconds + 30 * Resources.by_rates(FLOOD_COST, self.size).seconds
        )
        return Resources(max(extraction.megabytes, 2 * image.megabytes), seconds)
