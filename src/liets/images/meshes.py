"""A smooth, closed surface round a set of voxels."""

import math
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import trimesh
from scipy import ndimage
from skimage.measure import marching_cubes

from liets.errors import LietsError, announce, check_choice
from liets.images.formats.kinds import MICRONS_IN, SURFACES
from liets.jit.memory import require_memory
from liets.storage.files import PathLike, atomic

BLUR_VOXELS = 1.25
MARGIN = 0.05  # by which each voxel's centre stays on its own side of the level, so that no throat or wall is lost


class Surface(NamedTuple):
    """Vertices are (x, y, z) in voxels, from the image's corner. Triangles face outwards."""

    vertices: np.ndarray
    triangles: np.ndarray

    def volume_and_area(self) -> tuple[float, float]:
        """Return the enclosed volume and the area, in voxels."""
        volume = area = 0.0
        for part in np.array_split(self.triangles, len(self.triangles) // 10**6 + 1):
            first, second, third = self.vertices[part.T].astype(float)
            normals = np.cross(second - first, third - first)
            volume += float(np.einsum("ij,ij", first, normals)) / 6
            area += float(np.linalg.norm(normals, axis=1).sum()) / 2
        return volume, area


def count_triangles(inside: np.ndarray) -> int:
    """Estimate how many triangles `surface` gives: two for each bare face of a voxel."""
    faces = 0
    for axis in range(3):
        layers = np.moveaxis(inside, axis, 0)
        faces += int(np.count_nonzero(layers[1:] != layers[:-1]) + np.count_nonzero(layers[[0, -1]]))
    return 2 * faces


def closed_surface(inside: np.ndarray) -> Surface:
    """Return the surface of a boolean image that has some true voxels. Flat caps close it on the image's faces."""
    # A copy of each outer layer carries the surface squarely out to that face, and an empty layer closes it there.
    field = np.pad(np.pad(_smooth_field(inside), 1, "edge"), 1, constant_values=-0.5)
    points, triangles, *_ = marching_cubes(field, 0, method="lorensen")
    size = np.array(inside.shape, np.float32)
    centred = points - 1.5
    within = centred.clip(0.5, size - 0.5)
    vertices = (within + (centred - within) / 2).clip(0, size)
    return _welded(Surface(np.ascontiguousarray(vertices[:, ::-1]), triangles), size[::-1])


def _smooth_field(inside: np.ndarray) -> np.ndarray:
    """Return a field that is positive inside.

    A blur moves a curved wall inwards; this difference of two blurs does not, to first order.
    """
    field = ndimage.gaussian_filter(inside, BLUR_VOXELS, output=np.float32, mode="nearest")
    wider = ndimage.gaussian_filter(field, BLUR_VOXELS, mode="nearest")  # by √2
    field += (field - wider) / (math.sqrt(2) - 1)
    field -= 0.5
    np.maximum(field, MARGIN, out=field, where=inside)
    np.minimum(field, -MARGIN, out=field, where=~inside)
    return np.asarray(field)


def _welded(mesh: Surface, size: np.ndarray) -> Surface:
    """Where two caps meet, each has its own vertices along the box's edge."""
    on_edge = np.flatnonzero(((mesh.vertices == 0) | (mesh.vertices == size)).sum(axis=1) > 1)
    _, first, which = np.unique(mesh.vertices[on_edge], axis=0, return_index=True, return_inverse=True)
    target = np.arange(len(mesh.vertices), dtype=np.int32)
    target[on_edge] = on_edge[first][which.ravel()]
    is_kept = target == np.arange(len(target))
    triangles = (np.cumsum(is_kept, dtype=np.int32) - 1)[target][mesh.triangles]
    return Surface(mesh.vertices[is_kept], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])


BYTES_PER_VOXEL, BYTES_PER_TRIANGLE = 16, 200
MOST_VOLUME_ERROR = 0.01
STL_REMARK_BYTES = 80
TRIANGLES_AT_ONCE = 50_000


def write_mesh(
    pore: np.ndarray,
    voxel_size_um: float,
    image_warnings: list[str],
    path: PathLike,
    surface: str | None,
    length_unit: str | None,
) -> dict[str, Any]:
    """Write a mesh, by default of the pores and in metres, and return its facts."""
    check_choice("surface", surface := surface or "pores", SURFACES)
    check_choice("length_unit", length_unit := length_unit or "m", MICRONS_IN)
    inside = pore if surface == "pores" else ~pore
    if not inside.any():
        raise LietsError(f"The image has no {surface}, so there is no surface. Check the pore value.")
    needed = max(BYTES_PER_VOXEL * inside.size, BYTES_PER_TRIANGLE * count_triangles(inside))
    require_memory(needed, "Meshing this image")
    mesh, scale = closed_surface(inside), voxel_size_um / MICRONS_IN[length_unit]
    enclosed, area = mesh.volume_and_area()
    ratio = enclosed / int(inside.sum())
    warnings = image_warnings + _warnings(ratio)
    announce(warnings, image_warnings)
    write = _write_stl if Path(path).suffix.lower() == ".stl" else _write_ply
    with atomic(path) as partial, partial.open("wb") as file:
        # Neither format has a field for the unit, so it stands in the header's free text.
        remark = f"liets: surface of the {surface}, lengths in {length_unit}".encode()
        write(file, mesh.vertices.astype(float) * scale, mesh.triangles, remark)
    return {
        "surface": surface,
        "length_unit": length_unit,
        "triangles": len(mesh.triangles),
        "mesh_volume_um3": enclosed * voxel_size_um**3,
        "mesh_area_um2": area * voxel_size_um**2,
        "mesh_volume_ratio": ratio,
        "warnings": warnings,
    }


def _warnings(ratio: float) -> list[str]:
    if abs(ratio - 1) <= MOST_VOLUME_ERROR:
        return []
    return [
        f"The mesh holds {ratio:.3f} times the voxels' volume, because much of that lies in features only a voxel or "
        "two wide. Use finer voxels."
    ]


def _write_stl(file: BinaryIO, vertices: np.ndarray, triangles: np.ndarray, remark: bytes) -> None:
    """Write the triangles in pieces, since each triangle repeats its corners."""
    file.write(header := remark.ljust(STL_REMARK_BYTES) + len(triangles).to_bytes(4, "little"))
    for piece in np.array_split(triangles, len(triangles) // TRIANGLES_AT_ONCE + 1):
        first = piece.min()
        mesh = trimesh.Trimesh(vertices[first : piece.max() + 1], piece - first, process=False)
        file.write(mesh.export(file_type="stl")[len(header) :])


def _write_ply(file: BinaryIO, vertices: np.ndarray, triangles: np.ndarray, remark: bytes) -> None:
    data = trimesh.Trimesh(vertices, triangles, process=False).export(file_type="ply")
    start = data.index(b"element ")
    file.write(data[:start] + b"comment " + remark + b"\n")
    file.write(memoryview(data)[start:])
