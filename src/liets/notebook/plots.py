"""`.plot()`: hand a rock or a result to the report's own figure."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from liets.errors import LietsError, check_choice
from liets.fitting.family import Family
from liets.fitting.plot import family, twin
from liets.fitting.twin import Twin
from liets.fitting.twin_files import record
from liets.images.volume import Volume
from liets.laboratory.capillary import MeasuredCapillary
from liets.laboratory.logs import MeasuredVelocities
from liets.laboratory.relperm import MeasuredRelperm
from liets.measurement import each_axis
from liets.morphology.describe import Description
from liets.morphology.plot import descriptors, sizes
from liets.morphology.sizes import Sizes
from liets.notebook import frames
from liets.plotting import style
from liets.plotting.canvas import Canvas, LentAxes
from liets.plotting.palette import SOLID_COLOURS
from liets.properties.conductivity.measure import Conductivity
from liets.properties.conductivity.plot import Series, draw
from liets.properties.directions import Directions
from liets.properties.elasticity.measure import Elasticity
from liets.properties.elasticity.plot import draw
from liets.properties.nmr.measure import NMR
from liets.properties.nmr.plot import draw
from liets.properties.permeability.plot import Tables, draw
from liets.properties.permeability.result import Permeability
from liets.properties.permeability.trends import fit_power_laws
from liets.properties.twophase.capillary import Capillary
from liets.properties.twophase.plot import capillary, relperm
from liets.properties.twophase.result import RelativePermeability
from liets.report.figures import rock
from liets.study import groups
from liets.study.config import Plots
from liets.study.laboratory import fontainebleau_envelope

UNNAMED = "rock"


def plot(shown: Any, ax: Any = None, **options: Any) -> Any:
    """Draw a figure, as `liets.showing.Shown.plot` describes."""
    one = next(iter(shown.along.values())) if isinstance(shown, Directions) else shown
    draw = next(figure for kind, figure in FIGURES.items() if isinstance(one, kind))
    allowed = list(inspect.signature(draw).parameters)[2:]
    if unknown := [name for name in options if name not in allowed]:
        raise LietsError(f"This figure has no option {unknown[0]}. It takes {', '.join(['ax', *allowed])}.")
    canvas = _canvas(ax)
    with style.styled(Plots()):
        draw(canvas, shown, **options)
        canvas.finish()
    return canvas.axes[0] if len(canvas.axes) == 1 else np.array(canvas.axes)


def _canvas(ax: Any) -> Canvas:
    if ax is None:
        from matplotlib import pyplot

        # Outside the style: leaving that would undo what a notebook's backend sets up with its first figure.
        return Canvas(pyplot.figure(layout="constrained"))
    lent = list(np.ravel(ax))
    if not (lent and all(isinstance(each, Axes) for each in lent)):
        raise LietsError(f"ax takes Matplotlib axes, or a list of them, not {ax!r}. To save a figure, use its savefig.")
    return LentAxes(lent)


def draw_slices(canvas: Canvas, volume: Volume) -> None:
    """Draw the middle slice across each axis. A 2D image has one."""
    shape = volume.voxels.shape
    across = [shape.index(1)] if 1 in shape else [0, 1, 2]
    slices = [volume.voxels.take(shape[axis] // 2, axis) for axis in across]
    solids = np.setdiff1d(np.concatenate([np.unique(each) for each in slices]), [volume.pore_value])
    panels = canvas.panels((9, 3.3) if len(across) > 1 else (5, 5), len(across))
    for axes, axis, labels in zip(panels, across, slices, strict=True):
        numbered = np.where(labels == volume.pore_value, 0, np.searchsorted(solids, labels) % SOLID_COLOURS + 1)
        rock.show_slice(axes, numbered, volume.voxel_size_um)
        axes.set_title(f"{'zyx'[axis]} = {shape[axis] // 2}" if len(across) > 1 else "")


def _permeability(canvas: Canvas, result: Any, label: str = UNNAMED, envelope: str = "none") -> None:
    check_choice("envelope", envelope, ("none", "fontainebleau"))
    rows = frames.table(result).astype({"total_porosity": float, "formation_factor_smooth": float})
    rows["total_porosity"] = rows["total_porosity"].fillna(rows["porosity"])
    rows = rows.assign(name=label, inside_envelope=np.nan, in_fit=rows["permeability_mD"] > 0, warned=False)
    tables = Tables(
        results=rows,
        parts=rows[:0],
        fits=fit_power_laws(rows, pd.Series(False, rows.index)),
        envelope=pd.DataFrame(vars(fontainebleau_envelope())).head(0 if envelope == "none" else None),
        groups=pd.DataFrame(columns=groups.COLUMNS),
        laboratory=pd.DataFrame(columns=["label"]),
    )
    draw(canvas, tables)


def _conductivity(canvas: Canvas, result: Any, label: str = UNNAMED) -> None:
    draw(canvas, [Series(label, each_axis(result.summary()))])


def _measured(laboratory: Any, kind: type, loader: str) -> list[Any]:
    curves = [] if laboratory is None else getattr(laboratory, "curves", [laboratory])
    if not all(isinstance(curve, kind) for curve in curves):
        raise LietsError(f"laboratory takes what liets.{loader}(path) gives.")
    return list(curves)


def _capillary(canvas: Canvas, result: Capillary, label: str = UNNAMED, laboratory: Any = None) -> None:
    capillary.draw(canvas, {label: result.summary()}, _measured(laboratory, MeasuredCapillary, "load_capillary"))


def _relperm(canvas: Canvas, result: RelativePermeability, laboratory: Any = None) -> None:
    measured = _measured(laboratory, MeasuredRelperm, "load_relperm")
    relperm.draw(canvas, result.summary(), result.pictures, result.voxel_size_um, measured)


def _elasticity(canvas: Canvas, result: Elasticity, label: str = UNNAMED, laboratory: Any = None) -> None:
    draw(canvas, {label: [result.summary()]}, _measured(laboratory, MeasuredVelocities, "load_velocities"))


def _nmr(canvas: Canvas, result: NMR, label: str = UNNAMED) -> None:
    draw(canvas, [(label, result.summary())])


def _sizes(canvas: Canvas, result: Sizes, label: str = UNNAMED) -> None:
    sizes.draw_one(canvas, label, result.pores.diameter_um, result.grains.diameter_um)


def _descriptors(canvas: Canvas, result: Description, label: str = UNNAMED) -> None:
    lags, diameters = (table.assign(sample=label) for table in frames.tables(result).values())
    samples = pd.DataFrame([result.summary()]).assign(sample=label, name=label, kind="scan")
    descriptors.draw(canvas, samples, lags.rename(columns={"lag_voxels": "lag_um"}), diameters)
    if "lag_voxels" in lags:
        canvas.axes[0].set_xlabel("Lag (voxels)")


def _twin(canvas: Canvas, result: Twin) -> None:
    twin.draw(canvas, record(result), result.slices)


def _family(canvas: Canvas, result: Family) -> None:
    family.draw(canvas, result.summary(), result.slices)


FIGURES: dict[type, Callable[..., None]] = {
    Volume: draw_slices,
    Permeability: _permeability,
    Conductivity: _conductivity,
    Capillary: _capillary,
    RelativePermeability: _relperm,
    Elasticity: _elasticity,
    NMR: _nmr,
    Sizes: _sizes,
    Description: _descriptors,
    Twin: _twin,
    Family: _family,
}
