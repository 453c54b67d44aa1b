"""A picture of Stokes flow."""

import numpy as np
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure

from liets.plotting.palette import GRAIN
from liets.plotting.slices import add_scale_bar
from liets.plotting.style import GREY, plain
from liets.storage.results import read_arrays
from liets.study.plan import Plan


def draw_flow(plan: Plan) -> Figure:
    """Speed and pressure on a slice, and the fastest paths through the whole sample."""
    pictured = plan.pictured_flow()
    assert pictured is not None
    sample, axis = pictured
    facts, arrays = read_arrays(plan.path("flow_preview", sample, axis=axis), "preview")
    figure = Figure(figsize=(9.6, 4.3))
    verdict = f"{facts['permeability_mD']:.4g} mD" + ("" if facts["converged"] else ", NOT CONVERGED")
    verdict = verdict if facts["percolates"] else "it does not percolate"
    part = "" if facts["whole"] else f" (the central {' × '.join(map(str, facts['shape']))} voxels)"
    name = f"{plain(sample.name)}{part}, porosity {facts.get('total_porosity') or facts['porosity']:.3f}"
    figure.suptitle(f"{name}, flow along {facts['axis']} from left to right: {verdict}", size="medium")

    in_plane = "zyx".replace(str(arrays["across"]), "")
    images = {key: a.T if in_plane[0] == facts["axis"] else a for key, a in arrays.items() if a.ndim == 2}
    still = (images["speed"] == 0) & (images["pressure"] == 0)
    speed, highest = 1e9 * images["speed"], 1e9 * images["highest_speed"]
    panels = (
        ("Middle slice", "Speed (nm/s)", np.ma.array(speed, mask=still), "inferno"),
        ("Middle slice", "Pressure (mPa)", np.ma.array(1e3 * images["pressure"], mask=still), "coolwarm"),
        ("Seen through the sample", "Highest speed (nm/s)", highest, "inferno"),
    )
    background = np.where(images["pore"], 1, 0)
    for axes, (title, quantity, values, colours) in zip(figure.subplots(1, 3), panels, strict=True):
        axes.imshow(background, origin="lower", cmap=ListedColormap([GRAIN, GREY]), vmin=0, vmax=1)
        norm = PowerNorm(0.6, 0, np.ma.filled(values, 0).max() or 1) if colours == "inferno" else None
        image = axes.imshow(values, origin="lower", cmap=colours, norm=norm)
        figure.colorbar(image, ax=axes, location="bottom", shrink=0.85, pad=0.02, label=quantity)
        axes.set_title(title)
        add_scale_bar(axes, background.shape[1], facts["voxel_size_um"])
    return figure
