"""Pictures of rocks, from their previews."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D
from scipy import ndimage

from liets.plotting.palette import PHASE_COLOURS, SOLID_COLOURS, WATER
from liets.plotting.slices import add_scale_bar
from liets.plotting.style import plain
from liets.storage.results import read_arrays
from liets.study.phases import composition_of
from liets.study.plan import Plan
from liets.study.samples import Sample
from liets.study.varied import split

MOST_SLICES = 12
LIGHT = np.array([0.25, 0.55, 0.8]) / np.linalg.norm([0.25, 0.55, 0.8])  # x, y, z


def draw_rock(plan: Plan) -> Figure:
    """Draw the featured sample in 3D, or its slice if it is 2D."""
    sample = plan.featured()
    assert sample is not None
    facts, arrays = read_arrays(plan.path("preview", sample), "preview")
    figure = Figure(figsize=(9, 5.2))
    shape = " × ".join(map(str, facts["shape"]))
    figure.suptitle(f"{_title(sample, facts, ', ')}\n{shape} voxels of {facts['voxel_size_um']:g} µm", size="medium")
    if 1 in facts["shape"]:
        _show_phases(figure.subplots(), max((arrays[f"slice_{a}"] for a in "zyx"), key=np.size), sample, facts)
    else:
        solid, pore = figure.subplots(1, 2)
        show_surface(solid, arrays["height_solid"], arrays["height_box"], _coloured(arrays["seen_solid"], facts))
        show_surface(pore, arrays["height_pore"], arrays["height_box"], np.array(to_rgb(WATER)))
        _add_legend(solid, sample, facts)
    return figure


def draw_slices(plan: Plan) -> Figure:
    """Draw slices of the scans and then of first realizations, thinned out evenly."""
    rocks = plan.rocks()
    scans = [s for s in rocks if s.scan or (s.part_of and s.part_of.id not in plan.samples)][: MOST_SLICES // 2]
    grown = [s for s in rocks if s.recipe and s.realization == 1]
    grown = grown if len(grown) > 1 else [s for s in rocks if s.recipe]
    picks = np.linspace(0, len(grown) - 1, min(len(grown), MOST_SLICES - len(scans))).round().astype(int)
    samples = scans + [grown[index] for index in picks]
    rows = math.ceil(len(samples) / 4)
    columns = math.ceil(len(samples) / rows)
    figure = Figure(figsize=(max(2.3 * columns, 4), 2.7 * rows if columns > 1 else 4.4))
    figure.set_figheight(figure.get_figheight() + 0.4 * rows * any(sample.materials for sample in samples))
    for index, sample in enumerate(samples, start=1):
        facts, arrays = read_arrays(plan.path("preview", sample), "preview")
        axes = figure.add_subplot(rows, columns, index)
        across = "xyz"[facts["shape"].index(1)] if 1 in facts["shape"] else "z"
        _show_phases(axes, arrays[f"slice_{across}"], sample, facts)
        axes.set_title(_title(sample, facts, "\n"), size="small")
    return figure


def _title(sample: Sample, facts: dict[str, Any], separator: str) -> str:
    keys, composition = split(sample.varied).recipe.items(), composition_of(sample, facts)
    varied = ", ".join(f"{key} {value}" for key, value in keys if key not in ("porosity", "spacing"))
    varied = f"draw {sample.draw}" if sample.drawn else varied
    spacing = f", spacing {sample.recipe.spacing:.3g}" if sample.recipe and not sample.recipe.packing else ""
    name = plain(f"{sample.rock.name}, {varied}" if varied else sample.rock.name)
    if composition and composition.porous:
        return f"{name}{separator}resolved {facts['porosity']:.3f}, total {composition.total_porosity:.3f}"
    return f"{name}{separator}porosity {facts['porosity']:.3f}{spacing}"


def _coloured(labels: np.ndarray, facts: dict[str, Any]) -> np.ndarray:
    """Colour the labels by their order among all the rock's labels, so that each has one colour in every picture."""
    solids = sorted({*facts["census"]["labels"].values()} - {0})
    index = np.where(labels == 0, 0, np.searchsorted(solids, labels) % SOLID_COLOURS + 1)
    return np.asarray(np.array([to_rgb(colour) for colour in PHASE_COLOURS])[index])


def _show_phases(axes: Axes, labels: np.ndarray, sample: Sample, facts: dict[str, Any]) -> None:
    axes.imshow(_coloured(labels, facts), origin="lower")
    add_scale_bar(axes, labels.shape[1], facts["voxel_size_um"])
    _add_legend(axes, sample, facts)


def _add_legend(axes: Axes, sample: Sample, facts: dict[str, Any]) -> None:
    """Add a legend under a rock that has materials."""
    composition = composition_of(sample, facts)
    if composition and len(composition.present) <= len(PHASE_COLOURS):
        colours = _coloured(np.array([phase.label for phase in composition.present]), facts)
        handles = [
            Patch(color=tuple(colour), label=f"{phase.name}: {phase.role}, {phase.fraction:.0%}")
            for phase, colour in zip(composition.present, colours, strict=True)
        ]
        look: dict[str, Any] = {"fontsize": "x-small", "handlelength": 1, "columnspacing": 1, "borderaxespad": 0}
        axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, **look)


def show_surface(axes: Axes, height: np.ndarray, box: np.ndarray, colours: np.ndarray) -> None:
    """Show an isometric view, from the heights at which rays along a body diagonal meet a phase and the box."""
    seen, on_face = height >= 0, (height == box) & (box >= 0)
    shade = _lighting(np.where(seen, height, box - 30), 1.2)
    depth = (box - height).clip(0) / (box.max() + 1)
    hollow = ndimage.gaussian_filter(np.where(seen, box - height, 0).astype(float), 6) - (box - height)
    shade *= 0.9 * np.clip(1 + hollow / 40, 0.6, 1) * (0.6 + 0.4 * np.exp(-9 * depth))
    shade = np.where(on_face, _lighting(box, 0), shade)
    pixels = np.dstack([shade[..., None] * colours, seen]).clip(0, 1)
    pixels[~seen & (box >= 0)] = to_rgb("#eeeeee") + (1,)  # noqa: RUF005

    # Columns run along x and rows along y, which point to the lower left and the lower right.
    across = math.cos(math.pi / 6)
    to_screen = Affine2D.from_values(-across, -0.5, across, -0.5, 0, 0)
    axes.imshow(pixels, origin="lower", transform=to_screen + axes.transData, interpolation="bilinear")
    screen = to_screen.transform(np.argwhere(box >= 0)[:, ::-1])
    axes.set(xlim=(screen[:, 0].min(), screen[:, 0].max()), ylim=(screen[:, 1].min(), screen[:, 1].max()))
    axes.set_axis_off()


def _lighting(height: np.ndarray, blur: float) -> np.ndarray:
    """Diffuse light on the surface (x, y, z) = (column + h, row + h, h)."""
    by_row, by_column = np.gradient(ndimage.gaussian_filter(height.astype(float), blur))
    normal = np.dstack([-by_column, -by_row, 1 + by_column + by_row])
    return 0.5 + 0.6 * (normal @ LIGHT / np.linalg.norm(normal, axis=2)).clip(0)
