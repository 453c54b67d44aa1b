"""The static elastic stiffness of an image of isotropic voxels, by finite elements.

Equations
    Linear elasticity without body forces: the divergence of the stress is zero, and each voxel obeys Hooke's law with
    its own Lamé parameters. The strain is a uniform applied strain plus that of the unknown displacement. The effective
    stiffness follows from the strain energy at equilibrium.
Discretization
    One trilinear element for each voxel, with the displacements at the voxels' corners. See `elements`.
Boundary conditions
    Either the unknown displacement is periodic, or the faces have mixed conditions that suit the load. See `faces`.
Solution
    Conjugate gradients for each applied strain, in single precision. The preconditioner adds each corner's own
    compliance, for short wavelengths, to the response of a uniform solid, for long ones (see `waves`).
Reference
    Garboczi (1998), NISTIR 6269, for finite elements on digital images.
"""

from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from liets import progress
from liets.jit.kernels import kernel
from liets.jit.memory import aligned_zeros
from liets.jit.simd import lane, load16, store
from liets.jit.threads import in_parallel
from liets.properties.elasticity.coarse_grid import CoarseAxis, interpolated
from liets.properties.elasticity.elements import LANES, NO_STRAIN, Elements, Strain
from liets.properties.elasticity.faces import Faces, faces_under, hold_faces
from liets.properties.elasticity.waves import UniformSolid, coarse_axis, corner_stiffness
from liets.solvers.conjugate_gradients import conjugate_gradients
from liets.solvers.outcome import Outcome, Stopping

# The residual is recomputed when the energy falls to this fraction of its last recomputed value, since the rounding
# error of the recurrence is proportional to that value.
RECOMPUTE_BELOW = 0.01
# A stiffness below this fraction of the softest solid's shear modulus counts as zero. The energy of a mechanism, which
# deforms freely, only tends to zero, and would never meet a relative tolerance.
NO_STIFFNESS = 1e-5
SOFTEST_UNIFORM = 1 / 3  # the least stiffness of the preconditioner's uniform solid, over that of the mineral
SAFETY_FACTOR = 2  # on the estimated error


class Loaded(NamedTuple):
    """The elastic response of an image to a list of uniform applied strains."""

    energies: np.ndarray  # entry (i, j) is strain i · effective stiffness · strain j, or twice the energy per voxel
    outcomes: list[Outcome]  # the error and iterations of each strain's solve
    displacement: np.ndarray  # (component, z, y, x) on the voxels' corners, under the first strain


class Solid:
    """A finite-element solver for the linear elasticity of a voxel image.

    `kinds` gives each voxel's material number, where 0 carries no load. Row i of `lame` holds Lamé's first parameter
    and the shear modulus of material i. `shares` holds the volume fractions of the materials 1, 2... Unless `periodic`,
    the image's faces have mixed boundary conditions.
    """

    def __init__(self, kinds: np.ndarray, lame: np.ndarray, shares: np.ndarray, periodic: bool, threads: int) -> None:
        self.periodic = periodic
        self.threads = threads
        self.voxels = kinds.shape
        self.elements = Elements(kinds, lame, threads)
        solids = lame[1:]
        # Long waves feel the porous rock, whose stiffness falls about as the cube of its frame's fraction.
        # This estimate affects only the number of iterations.
        softening = max((np.count_nonzero(kinds) / kinds.size) ** 3, SOFTEST_UNIFORM)
        first, shear = (softening * np.average(solids, axis=0, weights=shares)).tolist()
        self.uniform_lame = (first, shear)
        self.least_energy = NO_STIFFNESS * solids[:, 1].min() * kinds.size
        # Stiff grains in a softer solid, and the hinges of a sparse solid, give small eigenvalues that the iteration
        # finds late. The error estimate allows for an eigenvalue this small from the start.
        self.slowest_eigenvalue = solids[:, 1].min() / solids[:, 1].max() * shares.sum() ** 2
        self.compliance = self._corner_compliance(kinds, np.asarray(corner_stiffness(*lame.T), np.float32))
        self.residual = self.elements.zeros()
        self.direction = self.elements.zeros()
        self.forces = self.elements.zeros()
        self.coarse_axes = (coarse_axis(self.voxels[0]), coarse_axis(self.voxels[1]))
        coarse_shape = (3, *(len(axis.nodes) for axis in self.coarse_axes), self.elements.shape[3])
        self.long_waves = aligned_zeros(coarse_shape, np.float32)

    def load(self, strains: list[Strain], stopping: Stopping) -> Loaded:
        """Solve for equilibrium under each uniform applied strain, and return the matrix of strain energies.

        A strain is (xx, yy, zz, yz, xz, xy), with engineering shears. The errors of the energies are of second order in
        those of the displacements.
        """
        numbers_by_faces: dict[Faces, list[int]] = {}
        for number, strain in enumerate(strains):
            numbers_by_faces.setdefault(faces_under(strain, self.periodic), []).append(number)
        # Strains with different conditions on the faces have different symmetries in the mirrored image, so their cross
        # terms are 0, and only one group's displacements are stored at a time. The first strain's group comes last,
        # since its displacement is returned.
        energies = np.zeros((len(strains), len(strains)))
        outcomes: dict[int, Outcome] = {}
        for faces, numbers in reversed(numbers_by_faces.items()):
            displacements = []
            for number in numbers:
                progress.report("Elasticity", len(outcomes) / len(strains))
                displacements.append(self.elements.zeros())
                outcomes[number] = self._solve(_System(self, faces, strains[number], displacements[-1]), stopping)
            energies[np.ix_(numbers, numbers)] = self._energies(displacements, [strains[each] for each in numbers])
        progress.report("Elasticity", 1)
        return Loaded(energies, [outcomes[number] for number in sorted(outcomes)], displacements[0])

    def _solve(self, system: "_System", stopping: Stopping) -> Outcome:
        """Bring the displacement of one applied strain's `system` to equilibrium, in place."""
        # The solver's own threads share the work, and BLAS threads would only compete with them.
        with progress.hidden(), threadpool_limits(1, "blas"):
            (outcome,) = conjugate_gradients(
                system, [stopping.tolerance / SAFETY_FACTOR], stopping.max_iterations, "", self.slowest_eigenvalue
            )
        return Outcome(outcome.value, SAFETY_FACTOR * outcome.error, outcome.iterations)

    def _energies(self, displacements: list[np.ndarray], strains: list[Strain]) -> np.ndarray:
        """Return the matrix of strain energies per voxel, from the equilibrium displacement under each strain."""
        own = [self.elements.forces(*each, self.forces) for each in zip(displacements, strains, strict=True)]
        energies = np.diag(own)
        # The energy is quadratic, so that of the sum of two solutions gives their cross term.
        for one, two in zip(*np.triu_indices(len(strains), 1), strict=True):
            np.add(displacements[one], displacements[two], out=self.direction)
            both = self.elements.forces(self.direction, tuple(np.add(strains[one], strains[two]).tolist()), self.forces)
            energies[one, two] = energies[two, one] = (both - own[one] - own[two]) / 2
        is_stiff = np.array(own) > self.least_energy
        return np.asarray(energies * np.outer(is_stiff, is_stiff) / np.prod(self.voxels))

    def apply(self, displacement: np.ndarray, strain: Strain, faces: Faces, out: np.ndarray) -> float:
        """Write to `out` the unbalanced force on each voxel corner, and return twice the total strain energy.

        The deformation is `displacement` plus the uniform `strain`. Forces that the `faces` carry are left out.
        """
        energy = self.elements.forces(displacement, strain, out)
        if self.periodic:
            self._fold(out)
        else:
            hold_faces(out, faces, self.voxels)
        return energy

    def wrap(self, displacement: np.ndarray) -> None:
        """In a periodic image, copy the displacement of each low face to the opposite face, which is the same plane."""
        if not self.periodic:
            return
        for axis, size in enumerate(self.voxels, -3):
            faces = np.moveaxis(displacement, axis, 0)
            faces[size] = faces[0]

    def _fold(self, values: np.ndarray) -> None:
        """Add the `values` on each high face of a periodic image to the opposite low face, and zero the high face."""
        for axis, size in enumerate(self.voxels, -3):
            faces = np.moveaxis(values, axis, 0)
            faces[0] += faces[size]
            faces[size] = 0

    def _corner_compliance(self, kinds: np.ndarray, of_kind: np.ndarray) -> np.ndarray:
        """Return the reciprocal of each voxel corner's diagonal stiffness, or 0 for a corner that touches no solid.

        `of_kind[k]` is the stiffness that one voxel of material k adds to each of its corners.
        """
        _, ny, nx = kinds.shape
        stiffness = aligned_zeros(self.elements.shape[1:], np.float32)
        for z, plane in enumerate(kinds):
            own = np.pad(of_kind[plane], 1)
            own = own[1:] + own[:-1]
            stiffness[z : z + 2, : ny + 1, : nx + 1] += own[:, 1:] + own[:, :-1]
        if self.periodic:
            self._fold(stiffness)
        return np.divide(1, stiffness, out=stiffness, where=stiffness > 0)


class _System:
    """The `LinearSystem` by which conjugate gradients solve for `displacement` under one applied strain, in place.

    The residual is stored as the unbalanced force A x - b, so the displacement moves against the search direction.
    """

    def __init__(self, solid: Solid, faces: Faces, strain: Strain, displacement: np.ndarray) -> None:
        self.solid = solid
        self.faces = faces
        self.uniform = UniformSolid(solid.voxels, solid.coarse_axes, solid.long_waves, solid.uniform_lame, faces)
        self.strain = strain
        self.displacement = displacement
        self.recomputed_energy = 0.0
        self.short_waves = 0.0  # the part of r·M⁻¹r that comes from the corners' own compliance

    def compute_residual(self) -> np.ndarray:
        solid = self.solid
        self.recomputed_energy = solid.apply(self.displacement, self.strain, self.faces, solid.residual)
        self._advance(0.0)  # for its sum over the residual
        return np.array([self.recomputed_energy])

    def precondition(self) -> np.ndarray:
        has_stiffness = self.recomputed_energy > self.solid.least_energy
        if not has_stiffness:
            return np.zeros(1)
        return np.array([self.short_waves + self.uniform.solve(self.solid.residual, self.solid.threads)])

    def update_direction(self, beta: np.ndarray) -> np.ndarray:
        solid = self.solid
        arrays = (solid.long_waves, solid.compliance, solid.residual, solid.direction)
        in_parallel(_update_direction, len(solid.compliance), solid.threads, float(beta[0]), solid.coarse_axes, arrays)
        solid.wrap(solid.direction)
        return np.array([solid.apply(solid.direction, NO_STRAIN, self.faces, solid.forces)])

    def advance(self, alpha: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        self._advance(float(alpha[0]))
        is_due = predicted[0] < max(RECOMPUTE_BELOW * self.recomputed_energy, self.solid.least_energy)
        return self.compute_residual() if is_due else predicted

    def _advance(self, step: float) -> None:
        """Move the displacement and the residual by `step` along the search direction, and update `short_waves`."""
        solid = self.solid
        arrays = (solid.compliance, solid.residual, solid.forces, self.displacement, solid.direction)
        self.short_waves = sum(in_parallel(_advance, len(solid.compliance), solid.threads, step, arrays))


@kernel
def _update_direction(
    start: int, stop: int, beta: float, axes: tuple[CoarseAxis, CoarseAxis], arrays: tuple[np.ndarray, ...]
) -> None:
    """Set the search direction to the preconditioned residual plus `beta` times itself, in planes `start` to `stop`."""
    long_waves, compliance, residual, direction = arrays
    _, ny, nx = compliance.shape
    for z in range(start, stop):
        for component in range(3):
            for y in range(ny):
                for x in range(0, nx, LANES):
                    corner = (z * ny + y) * nx + x
                    at = component * compliance.size + corner
                    long = interpolated(long_waves[component], axes[0].between[z], axes[1].between[y], x)
                    short = load16(compliance, corner) * load16(residual, at)
                    store(direction, at, beta * load16(direction, at) + long + short)


@kernel
def _advance(start: int, stop: int, step: float, arrays: tuple[np.ndarray, ...]) -> float:
    """Take a `step` in the planes `start` to `stop`, and return their sum of compliance times the residual squared."""
    compliance, residual, forces, displacement, direction = arrays
    _, ny, nx = compliance.shape
    total = 0.0
    for z in range(start, stop):
        for component in range(3):
            sums = 0.0 * load16(compliance, 0)
            for corner in range(z * ny * nx, (z + 1) * ny * nx, LANES):
                at = component * compliance.size + corner
                force = load16(residual, at)
                if step:
                    force = force - step * load16(forces, at)
                    store(residual, at, force)
                    store(displacement, at, load16(displacement, at) - step * load16(direction, at))
                sums = sums + load16(compliance, corner) * force * force
            for index in range(LANES):
                total += lane(sums, index)
    return total
