"""A rock with porous phases, as the solvers take it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from liets.errors import LietsError
from liets.morphology.paths import Paths
from liets.properties.conductivity.currents import MOST_CONTRAST, Mixture, conduct
from liets.properties.permeability.brinkman.faces import MOST_KINDS
from liets.properties.permeability.brinkman.solver import Brinkman
from liets.properties.permeability.refining import refined
from liets.properties.permeability.result import Problem
from liets.solvers.outcome import Outcome
from liets.solvers.problem import SolverOptions
from liets.units import in_millidarcy

if TYPE_CHECKING:
    from liets.materials.composition import Composition, Constituent

TIGHTEST = 1e-14  # voxels², that double precision can tell from solid
RESOLVABLE = 1.0  # voxels². Pores that give this are over ten voxels wide


class PorousRock:
    """Its `image` has the place of each voxel among the `phases` that carry flow."""

    def __init__(self, problem: Problem, composition: "Composition") -> None:
        composition.require("permeability_mD", composition.porous, "flow")
        self.problem, self.composition = problem, composition
        self.phases = [phase for phase in composition.present if self._in_voxels(phase) >= TIGHTEST]
        if len(self.phases) > MOST_KINDS - 2:
            raise LietsError(f"materials: at most {MOST_KINDS - 2} labels can carry flow. Merge some.")
        self.image = refined(composition.image(problem.volume, self.phases), problem.refine)

    def _in_voxels(self, phase: "Constituent") -> float:
        given = phase.material.permeability_mD or 0.0
        return math.inf if phase.is_pore else given / in_millidarcy(1, self.problem.volume.voxel_size_um)

    def set_up(self, paths: Paths, options: SolverOptions) -> Brinkman:
        """Make the solver for the voxels on those paths through its image."""
        permeabilities = np.array([self._in_voxels(phase) for phase in self.phases]) * self.problem.refine**2
        return Brinkman(paths, self.image, permeabilities, options)

    def currents(self, axes: list[int], options: SolverOptions) -> dict[int, Outcome]:
        """Return the rock's conductivity over its fluid's, with Archie's law in the porous phases."""
        archie = {phase: phase.porosity**phase.material.cementation_exponent for phase in self.composition.present}
        archie = {phase: value for phase, value in archie.items() if value * MOST_CONTRAST >= 1}
        image = refined(self.composition.image(self.problem.volume, list(archie)), self.problem.refine)
        mixture = Mixture(image, np.array(list(archie.values())), self.problem.boundary == "periodic", at_faces=False)
        stopping = options.stopping._replace(tolerance=options.stopping.tolerance / 4)
        return conduct(mixture, mixture.paths(axes), SolverOptions(stopping, options.threads), "Formation factor")[0]

    def warnings(self) -> list[str]:
        """Return where a permeability lies outside what the model is for."""
        found = []
        for phase in self.composition.porous:
            voxels = self._in_voxels(phase)
            start = f"Label {phase.name} has {phase.material.permeability_mD:g} mD, which is {voxels:.2g} voxels²"
            if 0 < voxels < TIGHTEST:
                found.append(f"{start}. Below {TIGHTEST:g}, no flow can be computed in it, so it counts as solid.")
            elif voxels > 1.001 * RESOLVABLE:
                found.append(f"{start}. Pores so wide would show in the image. Check it, and the voxel size.")
        return found
