"""The growth rule of one solid phase: from which neighbours a pore voxel can turn solid, and with what probability."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from liets.generation.directions import Direction
from liets.generation.phase import Phase
from liets.generation.recipe import Recipe


@dataclass(frozen=True)
class Rule:
    """The growth rule of one solid phase, with one entry for each pair of a source phase and a direction.

    In entry ``i``, a voxel of the phase with label ``sources[i]`` turns its neighbour at the offset ``directions[i]``
    into the growing phase, with the reference probability ``reference[i]`` per step.
    """

    label: int  # of the growing phase
    sources: list[int]
    directions: list[Direction]
    reference: np.ndarray
    target: int  # the number of voxels that the finished phase has
    constant: bool  # whether the probabilities stay at `reference` throughout growth

    @classmethod
    def of(cls, recipe: Recipe, label: int) -> "Rule":
        """Build the growth rule of the recipe's solid phase `label`, where 1 is the grains."""
        phase = recipe.phases[label - 1]
        by_source = {label: phase.growth_probability}
        if isinstance(phase, Phase):
            by_source |= phase.interaction
        sources = []
        directions = []
        reference = []
        for source, given in by_source.items():
            for direction, probability in phase.by_direction(given, recipe.ndim).items():
                sources.append(source)
                directions.append(direction)
                reference.append(probability)
        constant = phase.growth_law == "constant"
        return cls(label, sources, directions, np.array(reference), recipe.target_voxels(label), constant)

    def probabilities(self, voxels: int) -> np.ndarray:
        """Return each entry's growth probability for a step at which the phase already has `voxels` voxels.

        Unless the law is constant, this is Wang and Al Kobaisi's Equation 1, kept between the reference probability and
        1.
        """
        factor = 1.0 if self.constant else max(1.0, (1 - 0.95 * voxels / self.target) / 0.05)
        return np.minimum(1.0, factor * self.reference)


def shift(xp: Any, image: Any, direction: Direction, periodic: bool) -> Any:
    """Return a copy of a 3D `image`, moved by one voxel along `direction` (dz, dy, dx). `xp` is NumPy or CuPy.

    A `periodic` image wraps round. Otherwise the vacated faces are filled with 0.
    """
    moved = xp.roll(image, direction, axis=(0, 1, 2))
    for axis, step in enumerate(direction):
        if step and not periodic:
            moved[(slice(None),) * axis + (0 if step > 0 else -1,)] = 0
    return moved
