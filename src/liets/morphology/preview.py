"""Small 2D summaries of a volume, from which it can be drawn after the volume itself is deleted."""

import numpy as np

from liets.images.volume import Volume, central
from liets.materials.phases import file_labels

MOST_PIXELS = 600  # along an edge of the 3D views


def preview(volume: Volume) -> dict[str, np.ndarray]:
    """Return the middle slice across each axis, and the solid and the pores as seen along a body diagonal."""
    voxels = volume.voxels
    arrays = {f"slice_{name}": voxels.take(voxels.shape[axis] // 2, axis) for axis, name in enumerate("zyx")}
    step = -(-max(voxels.shape) // MOST_PIXELS)
    thinned = voxels[::step, ::step, ::step]
    pore = thinned == volume.pore_value
    solid = _first_seen(~pore)
    rows, columns = np.indices(solid.shape) + solid - (len(thinned) - 1)
    return arrays | {
        "height_box": _first_seen(np.broadcast_to(True, pore.shape)),
        "height_pore": _first_seen(pore),
        "height_solid": solid,
        "seen_solid": thinned[solid, rows * (solid >= 0), columns * (solid >= 0)] * (solid >= 0),  # its labels
    }


def _first_seen(mask: np.ndarray) -> np.ndarray:
    """Return for each ray along (-1, -1, -1), indexed by (y - z, x - z), the z of its first voxel, or -1."""
    nz, ny, nx = mask.shape
    height = np.full((ny + nz - 1, nx + nz - 1), -1, np.int16)
    for z, plane in enumerate(mask):
        corner = nz - 1 - z
        np.copyto(height[corner : corner + ny, corner : corner + nx], z, where=plane)
    return height


def central_part(volume: Volume) -> Volume:
    """Return as much of the volume as a picture of the flow can show. The fields cost more than the permeability."""
    most = 4000 if 1 in volume.shape else 250
    if max(volume.shape) <= most:
        return volume
    voxels = central(volume.voxels, most)
    return Volume(voxels, volume.voxel_size_um, volume.pore_value, file_labels=file_labels(volume))


def flow_preview(volume: Volume, velocity: np.ndarray, pressure: np.ndarray, axis: str) -> dict[str, np.ndarray]:
    """Speed and pressure on a middle slice that holds `axis`, and the highest speed behind each of its pixels."""
    across = int(np.argmin(volume.voxels.shape)) if 1 in volume.voxels.shape else 1 if axis == "z" else 0
    speed, middle = np.sqrt(np.einsum("...i,...i", velocity, velocity)), velocity.shape[across] // 2
    return {
        "across": np.array("zyx"[across]),
        "pore": volume.voxels.take(middle, across) == volume.pore_value,
        "speed": speed.take(middle, across),
        "pressure": pressure.take(middle, across),
        "highest_speed": speed.max(axis=across),
    }
