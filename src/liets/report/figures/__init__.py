"""The figures of a study, each drawn from its tables and previews."""

from liets.report.figures import descriptors, flow, importing, permeability, rock, sizes, style
from liets.study.plan import FIGURE_SUFFIXES, Plan

FIGURES = {
    "rock": rock.draw_rock,
    "slices": rock.draw_slices,
    "permeability": permeability.draw_permeability,
    "parity": permeability.draw_parity,
    "flow": flow.draw_flow,
    "sizes": sizes.draw_sizes,
    "descriptors": descriptors.draw_descriptors,
}


def draw(plan: Plan, name: str) -> None:
    """Write one figure, in each format."""
    with style.styled(plan.study.plots):
        figure = FIGURES[name](plan) if name in FIGURES else importing.draw_import(plan, plan.imports()[name])
        style.save(figure, [plan.figure(name, suffix) for suffix in FIGURE_SUFFIXES])
