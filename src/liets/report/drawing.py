"""Draw all the figures of a study in one job, since loading Matplotlib takes longer than most of them."""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from matplotlib.figure import Figure

from liets.plotting import style
from liets.report.figures.cross_plots import draw_formation_factor, draw_nmr_permeabilities, draw_parity, draw_parts
from liets.report.figures.results import (
    draw_capillary,
    draw_conductivity,
    draw_descriptors,
    draw_elasticity,
    draw_family,
    draw_import,
    draw_nmr,
    draw_permeability,
    draw_relperm,
    draw_twin,
)
from liets.report.figures.rock import draw_flow, draw_rock, draw_slices
from liets.report.figures.sizes import draw_sizes
from liets.report.figures.sweeps import draw_draws, draw_materials, draw_wettability
from liets.study.figures import Planned, figures
from liets.study.layout import FIGURE_SUFFIXES
from liets.study.stored import StoredStudy

# The function that draws each figure, by the name of its `Figure`.
DRAW: dict[str, Callable[..., Figure]] = {
    "import": draw_import,
    "rock": draw_rock,
    "twin": draw_twin,
    "family": draw_family,
    "slices": draw_slices,
    "permeability": draw_permeability,
    "draws": draw_draws,
    "materials": draw_materials,
    "wettability": draw_wettability,
    "parity": draw_parity,
    "formation_factor": draw_formation_factor,
    "subvolumes": draw_parts,
    "flow": draw_flow,
    "sizes": draw_sizes,
    "descriptors": draw_descriptors,
    "conductivity": draw_conductivity,
    "capillary": draw_capillary,
    "relperm": draw_relperm,
    "elasticity": draw_elasticity,
    "nmr": draw_nmr,
    "nmr_permeability": draw_nmr_permeabilities,
}
_inherited: list["_Drawer"] = []  # forked workers inherit the drawer here, so that the plan need not be pickled


class _Drawer:
    """Draws every figure that the config calls for. A figure whose samples failed becomes a note that says so."""

    def __init__(self, plan: StoredStudy) -> None:
        self.plan = plan
        self.wanted = figures(plan)
        plan.leave_out_failures()
        self.possible = figures(plan)

    def draw(self, name: str) -> None:
        with style.styled(self.plan.study.plots):
            figure = self._figure(self.wanted[name], self.possible.get(name))
            style.save(figure, [self.plan.figure(name, suffix) for suffix in FIGURE_SUFFIXES])

    def _figure(self, wanted: Planned, possible: Planned | None) -> Figure:
        if possible and possible.inputs == wanted.inputs and not any(map(self.plan.failure_of, wanted.inputs)):
            return DRAW[possible.figure.name](self.plan, *possible.about)
        figure = Figure(figsize=(6, 1))
        figure.add_subplot().set_axis_off()  # the layout engine warns of a figure without axes
        figure.text(0.5, 0.5, "The sample for this figure failed. See tables/failures.csv.", ha="center", va="center")
        return figure


def _draw(name: str) -> None:
    _inherited[0].draw(name)


def draw_figures(plan: StoredStudy, processes: int) -> None:
    """Draw all the figures of a study as PNG and PDF files, in that many parallel `processes` on Linux."""
    drawer = _Drawer(plan)
    if processes == 1 or sys.platform != "linux":
        for name in drawer.wanted:
            drawer.draw(name)
        return
    _inherited[:] = [drawer]
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        list(pool.map(_draw, drawer.wanted))
