"""The stiffness of an image of elastic voxels, by conjugate gradients for each of its loads."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from liets import progress
from liets.jit.kernels import kernel
from liets.jit.threads import in_parallel, zeros
from liets.properties.elasticity.elements import NO_STRAIN, Elements, Strain
from liets.properties.elasticity.waves import UniformSolid, corner_stiffness
from liets.solvers.conjugate_gradients import conjugate_gradients
from liets.solvers.outcome import Outcome, Stopping

BLOCK = 100_000  # corners, whose vectors stay in the cache
RENEW_BELOW = 0.01  # of the last energy that was worked out, since rounding goes with that one
NO_STIFFNESS = 1e-5  # of the softest solid's shear modulus. A mechanism would only ever tend to 0
MARGIN = 2  # by which the estimate of the error is made to err high


class Loaded(NamedTuple):
    """What some loads gave."""

    energies: np.ndarray  # twice, for each voxel, and between each two loads
    outcomes: list[Outcome]
    displacement: np.ndarray  # under the first


class Solid:
    """`kinds` numbers each voxel's material, from 0 for none. `lame` has both of Lamé's parameters of each."""

    def __init__(self, kinds: np.ndarray, lame: np.ndarray, shares: np.ndarray, periodic: bool, threads: int) -> None:
        self.periodic = periodic
        self.threads = threads
        self.voxels = kinds.shape
        self.elements = Elements(kinds, lame, threads)
        solids = lame[1:]
        first, shear = np.average(solids, axis=0, weights=shares).tolist()
        self.uniform = UniformSolid(kinds.shape, self.elements.shape[1:], (first, shear), periodic)
        self.least_energy = NO_STIFFNESS * solids[:, 1].min() * kinds.size
        # Grains that float in a softer solid, and the hinges of a sparse one, stall the iteration before it sees them.
        self.softest = solids[:, 1].min() / solids[:, 1].max() * shares.sum() ** 2
        self.compliance = self._corner_compliance(kinds, np.asarray(corner_stiffness(*lame.T), np.float32))
        self.residual, self.direction, self.forces = (self._zeros() for _ in range(3))

    def load(self, strains: list[Strain], stopping: Stopping) -> Loaded:
        """Solve for each uniform strain. The energies' errors are of the second order in those of the solutions."""
        displacements, outcomes = [], []
        for number, strain in enumerate(strains):
            progress.report("Elasticity", number / len(strains))
            descent = _Descent(self, strain, self._zeros())
            # Our own threads share the work, and those of the matrix products would fight them.
            with progress.hidden(), threadpool_limits(1, "blas"):
                (outcome,) = conjugate_gradients(
                    descent, [stopping.tolerance / MARGIN], stopping.max_iterations, "", self.softest
                )
            displacements.append(descent.displacement)
            outcomes.append(Outcome(outcome.value, MARGIN * outcome.error, outcome.iterations))
        own = [self.elements.forces(*each, self.forces) for each in zip(displacements, strains, strict=True)]
        energies = np.diag(own)
        for one, two in zip(*np.triu_indices(len(strains), 1), strict=True):
            self.in_blocks(_add, displacements[one], displacements[two], self.direction)
            both = self.elements.forces(self.direction, tuple(np.add(strains[one], strains[two]).tolist()), self.forces)
            energies[one, two] = energies[two, one] = (both - own[one] - own[two]) / 2
        is_stiff = np.array(own) > self.least_energy
        progress.report("Elasticity", 1)
        return Loaded(energies * np.outer(is_stiff, is_stiff) / np.prod(self.voxels), outcomes, displacements[0])

    def apply(self, displacement: np.ndarray, strain: Strain, out: np.ndarray) -> float:
        """Write the forces that the boundaries do not bear, and return twice the energy."""
        energy = self.elements.forces(displacement, strain, out)
        if self.periodic:
            self._fold(out)
        else:
            self._hold_faces(out)
        return energy

    def wrap(self, displacement: np.ndarray) -> None:
        """Give the corners of each high face the displacement of the low face's, which they are."""
        for axis, size in enumerate(self.voxels if self.periodic else (), -3):
            faces = np.moveaxis(displacement, axis, 0)
            faces[size] = faces[0]

    def in_blocks(self, function: Callable[..., Any], *vectors: np.ndarray) -> float:
        """Call `function(component, planes, *blocks)` on all the blocks of those vectors, and sum what it returns."""
        _, planes, rows, columns = self.elements.shape
        depth = max(1, BLOCK // (rows * columns))
        blocks = [(part, slice(z, z + depth)) for z in range(0, planes, depth) for part in range(3)]

        def work(start: int, stop: int) -> float:
            return sum(function(*at, *(each[at] for each in vectors)) or 0.0 for at in blocks[start:stop])

        return float(sum(in_parallel(work, len(blocks), self.threads)))

    def _zeros(self) -> np.ndarray:
        _, planes, *plane = self.elements.shape
        return zeros((3 * planes, *plane), np.float32, self.threads).reshape(self.elements.shape)

    def _fold(self, values: np.ndarray) -> None:
        for axis, size in enumerate(self.voxels, -3):
            faces = np.moveaxis(values, axis, 0)
            faces[0] += faces[size]
            faces[size] = 0

    def _hold_faces(self, forces: np.ndarray) -> None:
        """Each face keeps its plane, and slides freely in it."""
        for axis, size in enumerate(self.voxels):
            np.moveaxis(forces[2 - axis], axis, 0)[[0, size]] = 0

    def _corner_compliance(self, kinds: np.ndarray, of_kind: np.ndarray) -> np.ndarray:
        """Return one over each corner's own stiffness, or 0 where it touches no solid."""
        _, ny, nx = kinds.shape
        stiffness = np.zeros(self.elements.shape[1:], np.float32)
        for z, plane in enumerate(kinds):
            own = np.pad(of_kind[plane], 1)
            own = own[1:] + own[:-1]
            stiffness[z : z + 2, : ny + 1, : nx + 1] += own[:, 1:] + own[:, :-1]
        if self.periodic:
            self._fold(stiffness)
        return np.divide(1, stiffness, out=stiffness, where=stiffness > 0)


def _add(component: int, planes: slice, one: np.ndarray, two: np.ndarray, out: np.ndarray) -> None:
    np.add(one, two, out=out)


class _Descent:
    """One load on its way to the solution. Its residual is the force that is left, so the steps go against it."""

    def __init__(self, solid: Solid, strain: Strain, displacement: np.ndarray) -> None:
        self.solid = solid
        self.strain = strain
        self.displacement = displacement
        self.renewed_at = 0.0
        self.short_waves = 0.0

    def start(self) -> np.ndarray:
        solid = self.solid
        self.renewed_at = solid.apply(self.displacement, self.strain, solid.residual)
        self.short_waves = solid.in_blocks(self._take, solid.residual)
        return np.array([self.renewed_at])

    def precondition(self) -> np.ndarray:
        has_stiffness = self.renewed_at > self.solid.least_energy
        return np.array([self.short_waves + self.solid.uniform.answer() if has_stiffness else 0.0])

    def turn(self, keep: np.ndarray) -> np.ndarray:
        solid = self.solid

        def turned(component: int, planes: slice, residual: np.ndarray, direction: np.ndarray) -> None:
            long_waves = solid.uniform.give(component, planes)
            _turn(
                float(keep[0]), *(each.ravel() for each in (long_waves, solid.compliance[planes], residual, direction))
            )

        solid.in_blocks(turned, solid.residual, solid.direction)
        solid.wrap(solid.direction)
        return np.array([solid.apply(solid.direction, NO_STRAIN, solid.forces)])

    def move(self, steps: np.ndarray, expected: np.ndarray) -> np.ndarray:
        solid = self.solid

        def moved(component: int, planes: slice, residual: np.ndarray, *others: np.ndarray) -> float:
            _move(float(steps[0]), residual.ravel(), *(each.ravel() for each in others))
            return self._take(component, planes, residual)

        self.short_waves = solid.in_blocks(moved, solid.residual, solid.forces, self.displacement, solid.direction)
        is_due = expected[0] < max(RENEW_BELOW * self.renewed_at, solid.least_energy)
        return self.start() if is_due else expected

    def _take(self, component: int, planes: slice, residual: np.ndarray) -> float:
        self.solid.uniform.take(component, planes, residual)
        return float(np.vdot(residual, residual * self.solid.compliance[planes]))


@kernel
def _turn(keep: float, long: np.ndarray, compliance: np.ndarray, residual: np.ndarray, direction: np.ndarray) -> None:
    kept = np.float32(keep)
    for at in range(len(direction)):
        direction[at] = kept * direction[at] + long[at] + compliance[at] * residual[at]


@kernel
def _move(
    step: float, residual: np.ndarray, forces: np.ndarray, displacement: np.ndarray, direction: np.ndarray
) -> None:
    length = np.float32(step)
    for at in range(len(residual)):
        displacement[at] -= length * direction[at]
        residual[at] -= length * forces[at]
