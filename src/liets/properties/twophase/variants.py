"""The same rock's curves, with each thing changed in turn that the rock or the model leaves open."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from liets import progress
from liets.errors import LietsError
from liets.images.volume import Volume, corner_windows, part_of
from liets.properties.networks.extraction import extract_network
from liets.properties.networks.network import Network
from liets.properties.twophase.cases import NETWORK, PARTS, SEED, THROATS, WETTABILITY, Variant, as_variant
from liets.properties.twophase.image import flood_image
from liets.properties.twophase.network.curves import flood_network
from liets.properties.twophase.network.walls import THROAT_RULES
from liets.properties.twophase.result import RelativePermeability
from liets.properties.twophase.wettability import NETWORKS, Conditions, Flooding

OWN_NETWORKS = ("snow", "ball")
SEEDS = 3  # that are tried, and the most that any variant averages
Trial = tuple[str, Callable[[], RelativePermeability]]  # what it varies, and how to run it


class Model(NamedTuple):
    """How the curves themselves were made. The `conditions` of the image model have no flooding."""

    axis: str
    network: str | None
    tolerance: float
    conditions: Conditions


def variants(rock: Volume | None, network: Network | None, model: Model) -> list[Variant]:
    """Return the curves of every variant in which both fluids flow. A network's file has no `rock` to cut."""
    trials = [*(_of_network(network, model.conditions) if network else ()), *(_of_rock(rock, model) if rock else ())]
    found = []
    for number, (varied, run) in enumerate(trials):
        progress.report("Range of the curves", number / len(trials))
        try:
            with progress.hidden():
                found.append(as_variant(varied, run().summary()))
        except LietsError as error:
            if type(error) is not LietsError:  # a lack of memory is no property of the rock
                raise
    progress.report("Range of the curves", 1)
    return [variant for variant in found if variant]


def _of_rock(rock: Volume, model: Model) -> Iterator[Trial]:
    conditions, own = model.conditions, model.network or NETWORKS[0]
    for method in OWN_NETWORKS:
        if method != own or not conditions.flooding:
            yield NETWORK, partial(_extracted, rock, model.axis, method, conditions)
    # Each part is flooded along one axis, which costs a third of all three.
    for number, window in enumerate(corner_windows(rock.voxels.shape)):
        yield PARTS, partial(_of_part, rock, window, "xyz"[("xyz".index(model.axis) + number) % 3], model)


def _of_part(rock: Volume, window: tuple[slice, ...], axis: str, model: Model) -> RelativePermeability:
    part, conditions = part_of(rock, window), model.conditions
    if conditions.flooding:
        return _extracted(part, axis, model.network or NETWORKS[0], conditions)
    return flood_image(part, axis, model.tolerance, conditions)


def _extracted(rock: Volume, axis: str, method: str, conditions: Conditions) -> RelativePermeability:
    return _flooded(extract_network(rock, axis, method, threads=conditions.threads), conditions)


def _flooded(network: Network, conditions: Conditions, **changes: Any) -> RelativePermeability:
    """Beside the image model, the walls are the usual water-wet ones."""
    flooding = conditions.flooding or Flooding.parse(conditions.pair)
    changed = dataclasses.replace(flooding, seeds=min(flooding.seeds, SEEDS), **changes)
    return flood_network(network, conditions._replace(flooding=changed, fits_corey=False))


def _of_network(network: Network, conditions: Conditions) -> Iterator[Trial]:
    flooding = conditions.flooding
    assert flooding is not None
    for number in range(1, SEEDS + 1):
        yield SEED, partial(_flooded, network, conditions, seed=(flooding.seed + number) % 2**63)
    for rule in THROAT_RULES[1:]:
        yield THROATS, partial(_flooded, network, conditions._replace(throat_rule=rule))
    for fraction in flooding.oil_wet_range or ():
        yield WETTABILITY, partial(_flooded, network, conditions, oil_wet_fraction=fraction)
