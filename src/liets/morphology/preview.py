"""Small 2D summaries of a volume and of its flow, from which figures can be drawn after the volume is deleted."""

from typing import Any

import numpy as np

from liets.images.volume import Volume, central
from liets.materials.phases import census, file_labels
from liets.morphology.scale import warnings_about_sample
from liets.storage.files import PathLike
from liets.storage.results import write_arrays

MOST_PIXELS = 600  # along an edge of the 3D views; a larger image is subsampled


def preview(volume: Volume) -> dict[str, np.ndarray]:
    """Return the 2D arrays from which the report draws a volume.

    `slice_x`, `slice_y` and `slice_z` are the middle slices. `height_box`, `height_pore` and `height_solid` are depth
    maps of the whole image, the pores and the solid, seen along a body diagonal. `seen_solid` has the label of the
    solid voxel that is visible at each pixel of that view.
    """
    voxels = volume.voxels
    arrays = {f"slice_{name}": voxels.take(voxels.shape[axis] // 2, axis) for axis, name in enumerate("zyx")}
    step = -(-max(voxels.shape) // MOST_PIXELS)
    thinned = voxels[::step, ::step, ::step]
    pore, solid = _first_seen(thinned, volume.pore_value)
    is_hit = solid >= 0
    rows, columns = np.indices(solid.shape) + solid - (len(thinned) - 1)
    return arrays | {
        "height_box": np.maximum(pore, solid),
        "height_pore": pore,
        "height_solid": solid,
        "seen_solid": thinned[solid, rows * is_hit, columns * is_hit] * is_hit,
    }


def _first_seen(voxels: np.ndarray, pore_value: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the depth maps of an image's pores and of its solid, seen along the body diagonal (-1, -1, -1).

    Each pixel holds the z of the first such voxel on its ray, or -1. The pixels are indexed by y - z and x - z, each
    shifted by nz - 1.
    """
    nz, ny, nx = voxels.shape
    heights = np.zeros((2, ny + nz - 1, nx + nz - 1), np.int16)  # z + 1, so that 0 means none
    for z, plane in enumerate(voxels):
        corner = nz - 1 - z
        pore, solid = heights[:, corner : corner + ny, corner : corner + nx]
        in_pores = (plane == pore_value) * np.int16(z + 1)
        np.maximum(pore, in_pores, out=pore)
        np.maximum(solid, np.int16(z + 1) - in_pores, out=solid)
    return heights[0] - 1, heights[1] - 1


def central_part(volume: Volume) -> Volume:
    """Crop a volume to its central 250³ voxels, or 4000² in 2D, to limit the cost of computing flow fields to draw."""
    most = 4000 if 1 in volume.shape else 250
    if max(volume.shape) <= most:
        return volume
    voxels = central(volume.voxels, most)
    return Volume(voxels, volume.voxel_size_um, volume.pore_value, file_labels=file_labels(volume))


def flow_preview(volume: Volume, velocity: np.ndarray, pressure: np.ndarray, axis: str) -> dict[str, np.ndarray]:
    """Return the 2D arrays from which a flow along `axis` is drawn.

    `pore`, `speed` and `pressure` are on a middle slice that contains the flow axis, and `across` names the axis normal
    to that slice. `highest_speed` is the maximum of the speed along that normal. `velocity` has the shape (z, y, x, 3).
    """
    across = 1 if axis == "z" else 0
    if 1 in volume.voxels.shape:  # a 2D image has only one slice
        across = int(np.argmin(volume.voxels.shape))
    speed = np.sqrt(np.einsum("...i,...i", velocity, velocity))
    middle = velocity.shape[across] // 2
    return {
        "across": np.array("zyx"[across]),
        "pore": volume.voxels.take(middle, across) == volume.pore_value,
        "speed": speed.take(middle, across),
        "pressure": pressure.take(middle, across),
        "highest_speed": speed.max(axis=across),
    }


def write_preview(
    volume: Volume, path: PathLike, facts: dict[str, Any] | None = None, pictures: dict[str, np.ndarray] | None = None
) -> None:
    """Write a .npz file with a volume's slices, 3D views, shape, porosity, provenance, label counts and warnings.

    The volume's pores must have the value 0. `facts` adds plain values to the header, and `pictures` adds arrays.
    """
    own = {name: getattr(volume, name) for name in ("shape", "voxel_size_um", "porosity", "provenance")}
    own["warnings"] = warnings_about_sample(volume)
    own["census"] = census(volume)
    write_arrays(path, "preview", own | (facts or {}), preview(volume) | (pictures or {}))
