"""The commands with which a study makes relative permeabilities."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from liets.cli import options
from liets.cli.fields import add_flags
from liets.cli.options import Stage
from liets.errors import LietsError, announce
from liets.materials.composition import compose
from liets.properties.twophase.capillary_settings import chosen_pair
from liets.properties.twophase.relperm_settings import SURVEY_KEYS, RelpermSettings, chosen_flooding
from liets.properties.twophase.wettability import Conditions

if TYPE_CHECKING:
    from liets.materials.composition import Composition


def _add_stage_arguments(parser: ArgumentParser) -> None:
    """Add what the two stages take that end in curves."""
    parser.add_argument("inputs", nargs="+")
    add_flags(parser, RelpermSettings)
    options.add_materials(parser, "those of the sample")
    options.add_threads(parser)
    for flags in ("-o", "--output"), ("--swof",), ("--sgof",), ("--preview",), ("--rock",):
        parser.add_argument(*flags)


def _store_curves(found: Any, args: Namespace) -> None:
    from liets.properties.twophase.fits import with_fits
    from liets.storage.files import write_text
    from liets.storage.results import write_measurement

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
    add_flags(parser, RelpermSettings, *SURVEY_KEYS, "jobs")
    parser.add_argument("--job", type=int, default=1)
    parser.add_argument("-o", "--output")


def _solve_saturations(args: Namespace) -> None:
    from liets.jit.threads import thread_count
    from liets.materials.phases import census
    from liets.properties.twophase.placement import place_fluids
    from liets.properties.twophase.survey import survey
    from liets.storage.results import write_arrays

    volume = options.load_image(args, args.output)
    threads = thread_count(args.threads)
    # Each job places the fluids itself: that takes no longer than waiting for another to, and stores no images.
    placed = place_fluids(volume, args.axis, args.saturations, threads)
    found = survey(placed, args.tolerance, threads, args.job - 1, args.jobs)
    write_arrays(args.output, "saturations", found.facts | {"census": census(volume)}, found.slices)


def _join_saturations(args: Namespace) -> None:
    from liets.materials.composition import Composition
    from liets.properties.twophase.image import assemble
    from liets.properties.twophase.survey import Survey
    from liets.storage.results import read_arrays, write_arrays

    surveys = [Survey(*read_arrays(path, "saturations")) for path in args.inputs]
    materials = options.materials(args)
    composition = Composition.from_census(surveys[0].facts["census"], materials) if materials else None
    found = assemble(surveys, chosen_pair(args), args.connate_water, composition)
    _store_curves(found, args)
    write_arrays(args.preview, "preview", {"voxel_size_um": found.voxel_size_um}, found.pictures)


def _conditions(args: Namespace, composition: "Composition | None") -> Conditions:
    from liets.jit.threads import thread_count

    pair, threads = chosen_pair(args), thread_count(args.threads)
    return Conditions(pair, chosen_flooding(args), args.saturations, threads, args.connate_water, composition)


def _flood_network(args: Namespace) -> None:
    from liets.materials.composition import Composition
    from liets.properties.networks.files import read_network
    from liets.properties.twophase.network.curves import flood_network
    from liets.storage.results import read_facts

    materials = options.materials(args)
    composition = Composition.from_census(read_facts(args.rock, "preview")["census"], materials) if materials else None
    _store_curves(flood_network(read_network(args.inputs[0]), _conditions(args, composition)), args)


def _add_variant_arguments(parser: ArgumentParser) -> None:
    options.add_image(parser)
    add_flags(parser, RelpermSettings)
    options.add_materials(parser, "those of the sample")
    parser.add_argument("--extracted")
    parser.add_argument("-o", "--output")


def _vary_floods(args: Namespace) -> None:
    from liets.properties.networks.files import read_network
    from liets.properties.twophase.variants import Model, variants
    from liets.storage.results import write_measurement

    volume = options.load_image(args, args.output)
    model = Model(args.axis, args.network, args.tolerance, _conditions(args, compose(volume, options.materials(args))))
    found = variants(volume, read_network(args.extracted) if args.extracted else None, model)
    write_measurement(args.output, "variants", {"variants": found})


SATURATIONS = Stage(_add_share_arguments, _solve_saturations)
CURVES = Stage(_add_stage_arguments, _join_saturations)
FLOODS = Stage(_add_stage_arguments, _flood_network)
VARIANTS = Stage(_add_variant_arguments, _vary_floods)
