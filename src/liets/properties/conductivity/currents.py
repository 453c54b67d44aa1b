"""The conductivity of an image along some axes."""

from typing import NamedTuple

import numpy as np

from liets.jit.memory import require_memory
from liets.morphology.paths import Crossing, Paths, crossings, joined
from liets.properties.conductivity.settings import CONDUCTION_COST
from liets.properties.conductivity.solver import Conductor
from liets.solvers.lattice import Lattice
from liets.solvers.outcome import Outcome
from liets.solvers.problem import SolverOptions
from liets.solvers.tensor import cross_terms

MOST_CONTRAST = 1e12  # that double precision can follow
TENSOR_BYTES = 40  # more for each cell


class Mixture(NamedTuple):
    """Each voxel's kind, and the conductivities of the kinds 1, 2... Kind 0 insulates."""

    image: np.ndarray
    conductivities: np.ndarray
    periodic: bool
    at_faces: bool  # where the potential is fixed, unless in the centres of the end layers

    def paths(self, axes: list[int]) -> list[Crossing]:
        """Find the voxels that carry current along those array axes."""
        if not self.image.all():
            return crossings(self.image > 0, axes, self.periodic)
        bits = np.packbits(self.image, axis=2)
        return [Crossing(axes, bits, self.image.shape[2], self.periodic, [0] * self.periodic)]


def conduct(
    mixture: Mixture, paths: list[Crossing], options: SolverOptions, task: str
) -> tuple[dict[int, Outcome], np.ndarray]:
    """Return the conductivity along each array axis of its `paths`, and the cross terms if those are wanted."""
    found, cross, scale = {}, np.zeros((3, 3)), float(mixture.conductivities.max(initial=0))
    for crossing in joined(paths):
        needed = CONDUCTION_COST.working_bytes(mixture.image.size, crossing.voxels)
        require_memory(
            needed + TENSOR_BYTES * options.tensor * crossing.voxels, f"{task} in {crossing.voxels:,} voxels"
        )
        conductor = _set_up(crossing.paths(), mixture, scale, options.threads)
        lattice, responses = conductor.lattice, {}
        for axis in crossing.axes:
            conductor.connect(lattice.order.index(axis))
            power = conductor.solve(potential := conductor.vector(), options.stopping, task)
            volume = mixture.image.size if mixture.at_faces else lattice.volume(conductor.axis)
            found[axis] = power.times(scale / volume)
            if options.tensor:
                responses[axis] = conductor.response(potential)
        cross += scale * cross_terms(lattice, responses)
    return found, cross


def _set_up(paths: Paths, mixture: Mixture, scale: float, threads: int) -> Conductor:
    lattice, (coordinates, number) = Lattice.of(paths, threads)
    del number
    kinds = lattice.gather(mixture.image, coordinates)
    return Conductor(lattice, coordinates, kinds, np.r_[0, mixture.conductivities / scale], mixture.at_faces)
