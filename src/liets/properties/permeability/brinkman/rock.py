"""The preparation of a rock with unresolved porous phases for the flow and conduction solvers."""

import math

import numpy as np

from liets.errors import LietsError
from liets.materials.composition import Composition, Constituent
from liets.morphology.paths import Paths
from liets.properties.conductivity.currents import MOST_CONTRAST, Mixture, conduct
from liets.properties.permeability.brinkman.faces import MOST_KINDS
from liets.properties.permeability.brinkman.solver import Brinkman
from liets.properties.permeability.refining import refined
from liets.properties.permeability.result import Problem
from liets.solvers.outcome import Outcome
from liets.solvers.problem import SolverOptions
from liets.units import in_millidarcy
from liets.warning_codes import warning

TIGHTEST = 1e-14  # the lowest permeability, in voxels², that double precision can tell from solid
RESOLVABLE = 1.0  # A permeability of this many voxels² takes pores over ten voxels wide, which an image would show.


class PorousRock:
    """A rock with unresolved porous phases, converted into the inputs of the Stokes-Brinkman and conduction solvers.

    `phases` lists the phases that carry flow. `image` gives each voxel's position in that list, counted from 1, or 0
    for a voxel that carries no flow.
    """

    def __init__(self, problem: Problem, composition: Composition) -> None:
        composition.require("permeability_mD", composition.porous, "flow")
        self.problem = problem
        self.composition = composition
        self.phases = [phase for phase in composition.present if self._in_voxels(phase) >= TIGHTEST]
        if len(self.phases) > MOST_KINDS - 2:
            raise LietsError(
                f"`materials` lets {len(self.phases)} labels carry flow, counting the open pores, and the solver takes "
                f"at most {MOST_KINDS - 2}. Merge some of the porous labels in the image."
            )
        self.image = refined(composition.image(problem.volume, self.phases), problem.refine)

    def _in_voxels(self, phase: Constituent) -> float:
        """Return the permeability of `phase` in voxels² of the unrefined image. It is infinite for open pore."""
        given = phase.material.permeability_mD or 0.0
        return math.inf if phase.is_pore else given / in_millidarcy(1, self.problem.volume.voxel_size_um)

    def set_up(self, paths: Paths, options: SolverOptions) -> Brinkman:
        """Build the Stokes-Brinkman solver for `paths`, the percolating voxels of `self.image`."""
        permeabilities = np.array([self._in_voxels(phase) for phase in self.phases]) * self.problem.refine**2
        return Brinkman(paths, self.image, permeabilities, options)

    def currents(self, axes: list[int], options: SolverOptions) -> dict[int, Outcome]:
        """Return 1 / formation factor along each of the array `axes` that a conducting path crosses.

        Each porous phase conducts by Archie's law, as porosity ** cementation_exponent relative to the pore fluid.
        """
        archie = {phase: phase.porosity**phase.material.cementation_exponent for phase in self.composition.present}
        archie = {phase: value for phase, value in archie.items() if value * MOST_CONTRAST >= 1}
        image = refined(self.composition.image(self.problem.volume, list(archie)), self.problem.refine)
        mixture = Mixture(image, np.array(list(archie.values())), self.problem.boundary == "periodic", at_faces=False)
        stopping = options.stopping._replace(tolerance=options.stopping.tolerance / 4)
        return conduct(mixture, mixture.paths(axes), SolverOptions(stopping, options.threads), "Formation factor")[0]

    def warnings(self) -> list[str]:
        """Return a warning for each porous phase whose permeability is too low to compute, or too high to be real."""
        sentences = []
        for phase in self.composition.porous:
            voxels = self._in_voxels(phase)
            given = (
                f"Label {phase.name} has a permeability of {phase.material.permeability_mD:g} mD, which is "
                f"{voxels:.2g} voxels²."
            )
            if 0 < voxels < TIGHTEST:
                sentences.append(
                    f"{given} Flow cannot be computed below {TIGHTEST:g} voxels², so this label counts as solid. Check "
                    "its permeability in `materials`."
                )
            elif voxels > 1.001 * RESOLVABLE:
                sentences.append(
                    f"{given} Pores wide enough to give that permeability would show in the image. Check the label's "
                    "permeability in `materials`, and the voxel size."
                )
        return [warning("porous_phase_out_of_range", sentence) for sentence in sentences]
