"""The effective conductivity of an image of several materials, along one or more axes."""

from typing import NamedTuple

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.paths import Crossing, Paths, crossings, joined
from liets.properties.conductivity.settings import CONDUCTION_COST
from liets.properties.conductivity.solver import Conductor
from liets.solvers.lattice import Lattice
from liets.solvers.outcome import Outcome
from liets.solvers.problem import SolverOptions, cross_terms

MOST_CONTRAST = 1e12  # the largest ratio of two conductivities that double precision can resolve
TENSOR_BYTES = 40  # of extra memory for each conducting voxel, when the full tensor is computed


class Mixture(NamedTuple):
    """A conduction problem: an image of material numbers, the materials' conductivities, and the boundary conditions.

    Material 0 is an insulator, and `conductivities[i]` belongs to material i + 1.
    """

    image: np.ndarray
    conductivities: np.ndarray
    periodic: bool
    at_faces: bool  # fix the potential on the image's outer faces, and not at the centres of its end layers

    def paths(self, axes: list[int]) -> list[Crossing]:
        """Find the percolating clusters of conducting voxels along each of the array `axes` (0 is z)."""
        if not self.image.all():
            return crossings(self.image > 0, axes, self.periodic)
        # Every voxel conducts, so the whole image is one cluster.
        anchors = [0] if self.periodic else []
        bits = np.packbits(self.image, axis=2)
        return [Crossing(axes, bits, self.image.shape[2], self.periodic, anchors)]


def conduct(
    mixture: Mixture, paths: list[Crossing], options: SolverOptions, task: str
) -> tuple[dict[int, Outcome], np.ndarray]:
    """Solve for the effective conductivity of `mixture` along each array axis that `paths` crosses.

    Return the results by array axis (0 is z), in the unit of the mixture's conductivities, and a 3 x 3 array of the
    tensor's off-diagonal entries, which is zero unless `options.tensor` is set. `task` names the progress bar.
    """
    conductivities = {}
    cross = np.zeros((3, 3))
    scale = float(mixture.conductivities.max(initial=0))
    for crossing in joined(paths):
        needed = CONDUCTION_COST.working_bytes(mixture.image.size, crossing.voxels)
        if options.tensor:
            needed += TENSOR_BYTES * crossing.voxels
        require_memory(needed, f"{task} in {crossing.voxels:,} voxels")
        conductor = _set_up(crossing.paths(), mixture, scale, options.threads)
        lattice = conductor.lattice
        responses = {}
        for axis in crossing.axes:
            conductor.set_axis(lattice.order.index(axis))
            potential = conductor.vector()
            power = conductor.solve(potential, options.stopping, task)
            volume = mixture.image.size if mixture.at_faces else lattice.volume(conductor.axis)
            conductivities[axis] = power.times(scale / volume)
            if options.tensor:
                responses[axis] = conductor.response(potential)
        cross += scale * cross_terms(lattice, responses)
    return conductivities, cross


def _set_up(paths: Paths, mixture: Mixture, scale: float, threads: int) -> Conductor:
    lattice, (coordinates, number) = Lattice.of(paths, threads)
    del number  # frees the image of cell numbers before the multigrid is built
    kinds = lattice.gather(mixture.image, coordinates)
    return Conductor(lattice, coordinates, kinds, np.r_[0, mixture.conductivities / scale], mixture.at_faces)
