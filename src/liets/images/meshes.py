"""Mesh the surface of the pores or of the solid, and write the mesh as STL or PLY.

Let I be 1 in the voxels of the chosen phase and 0 elsewhere, and let G(s) be a Gaussian blur of width s = 1.25 voxels.
The surface is the zero level of

    f = G(s) I + (G(s) I - G(s √2) I) / (√2 - 1) - 1/2.

A single blur would move a curved wall inwards, and the second term cancels that shift to first order. The field f is
then held positive at the centre of every voxel of the phase and negative at all others, so no throat or wall is lost.
scikit-image's marching cubes (Lorensen's method) triangulates the level. Flat caps close it on the image's faces.
"""

import math
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy import ndimage
from skimage.measure import marching_cubes

from liets.errors import LietsError, announce
from liets.images.mesh_settings import MeshSettings
from liets.jit.memory import require_memory
from liets.storage.files import PathLike, atomic
from liets.warning_codes import warning

BLUR_VOXELS = 1.25
MARGIN = 0.05  # the least distance of the field from the zero level, at the centre of a voxel
MICRONS_IN = {"m": 1e6, "mm": 1e3, "um": 1.0}
BYTES_PER_VOXEL = 16
BYTES_PER_TRIANGLE = 200
MOST_VOLUME_ERROR = 0.01  # a mesh whose volume differs more from that of the voxels gets a warning
STL_REMARK_BYTES = 80
TRIANGLES_AT_ONCE = 50_000


class Surface(NamedTuple):
    """A triangle mesh. Vertices are (x, y, z) in voxels, from the image's corner. Triangles face outwards."""

    vertices: np.ndarray
    triangles: np.ndarray

    def volume_and_area(self) -> tuple[float, float]:
        """Return the volume that the mesh encloses, in cubic voxels, and the mesh's area, in square voxels."""
        volume = area = 0.0
        for part in np.array_split(self.triangles, len(self.triangles) // 10**6 + 1):
            first, second, third = self.vertices[part.T].astype(float)
            normals = np.cross(second - first, third - first)
            volume += float(np.einsum("ij,ij", first, normals)) / 6
            area += float(np.linalg.norm(normals, axis=1).sum()) / 2
        return volume, area


def count_triangles(inside: np.ndarray) -> int:
    """Estimate how many triangles `closed_surface` gives for a boolean image: two for each exposed voxel face."""
    faces = 0
    for axis in range(3):
        layers = np.moveaxis(inside, axis, 0)
        faces += int(np.count_nonzero(layers[1:] != layers[:-1]) + np.count_nonzero(layers[[0, -1]]))
    return 2 * faces


def closed_surface(inside: np.ndarray) -> Surface:
    """Return the smooth surface of the true voxels of a boolean (z, y, x) image, closed by flat caps on its faces.

    The image must have at least one true voxel.
    """
    # A copy of each outer layer carries the surface squarely out to that face, and an empty layer closes it there.
    field = np.pad(np.pad(_smooth_field(inside), 1, "edge"), 1, constant_values=-0.5)
    points, triangles, *_ = marching_cubes(field, 0, method="lorensen")
    size = np.array(inside.shape, np.float32)
    centred = points - 1.5
    within = centred.clip(0.5, size - 0.5)
    vertices = (within + (centred - within) / 2).clip(0, size)
    return _welded(Surface(np.ascontiguousarray(vertices[:, ::-1]), triangles), size[::-1])


def _smooth_field(inside: np.ndarray) -> np.ndarray:
    """Return a smooth float32 field that is positive at the true voxels of a boolean image, and negative elsewhere."""
    field = ndimage.gaussian_filter(inside, BLUR_VOXELS, output=np.float32, mode="nearest")
    wider = ndimage.gaussian_filter(field, BLUR_VOXELS, mode="nearest")  # by √2
    field += (field - wider) / (math.sqrt(2) - 1)
    field -= 0.5
    np.maximum(field, MARGIN, out=field, where=inside)
    np.minimum(field, -MARGIN, out=field, where=~inside)
    return np.asarray(field)


def _welded(mesh: Surface, size: np.ndarray) -> Surface:
    """Merge the duplicate vertices where two caps meet, on the edges of a box of `size` (x, y, z).

    Triangles that collapse to a line are dropped.
    """
    on_edge = np.flatnonzero(((mesh.vertices == 0) | (mesh.vertices == size)).sum(axis=1) > 1)
    _, first, which = np.unique(mesh.vertices[on_edge], axis=0, return_index=True, return_inverse=True)
    target = np.arange(len(mesh.vertices), dtype=np.int32)
    target[on_edge] = on_edge[first][which.ravel()]
    is_kept = target == np.arange(len(target))
    triangles = (np.cumsum(is_kept, dtype=np.int32) - 1)[target][mesh.triangles]
    return Surface(mesh.vertices[is_kept], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])


def write_mesh(
    pore: np.ndarray,
    voxel_size_um: float,
    image_warnings: list[str],
    path: PathLike,
    surface: str | None,
    length_unit: str | None,
) -> dict[str, Any]:
    """Write the surface of the pores or of the solid to an STL or PLY file.

    `pore` is a boolean (z, y, x) image. `surface` and `length_unit` are those of `MeshSettings`, and None stands for
    the default. Returns the mesh's number of triangles, volume, area and warnings, which start with `image_warnings`.
    """
    given = {"surface": surface, "length_unit": length_unit}
    settings = MeshSettings.parse({key: value for key, value in given.items() if value})
    surface = settings.surface
    length_unit = settings.length_unit
    inside = pore if surface == "pores" else ~pore
    if not inside.any():
        raise LietsError(f"The image has no {surface}, so there is no surface to mesh. Check `pore_value`.")
    needed = max(BYTES_PER_VOXEL * inside.size, BYTES_PER_TRIANGLE * count_triangles(inside))
    require_memory(needed, "Meshing this image")
    mesh = closed_surface(inside)
    scale = voxel_size_um / MICRONS_IN[length_unit]
    enclosed, area = mesh.volume_and_area()
    ratio = enclosed / int(inside.sum())
    warnings = image_warnings + _warnings_about_volume(ratio)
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


def _warnings_about_volume(ratio: float) -> list[str]:
    if abs(ratio - 1) <= MOST_VOLUME_ERROR:
        return []
    sentence = (
        f"The mesh encloses {ratio:.3f} times the voxels' volume, because much of the meshed phase lies in features "
        "only a voxel or two wide. Use an image with finer voxels."
    )
    return [warning("mesh_volume", sentence)]


def _write_stl(file: BinaryIO, vertices: np.ndarray, triangles: np.ndarray, remark: bytes) -> None:
    """Write a binary STL file. STL repeats the corners of each triangle, so batches keep the memory low."""
    import trimesh  # slow to import, and the 3D view does not need it

    header = remark.ljust(STL_REMARK_BYTES) + len(triangles).to_bytes(4, "little")
    file.write(header)
    for piece in np.array_split(triangles, len(triangles) // TRIANGLES_AT_ONCE + 1):
        first = piece.min()
        mesh = trimesh.Trimesh(vertices[first : piece.max() + 1], piece - first, process=False)
        file.write(mesh.export(file_type="stl")[len(header) :])


def _write_ply(file: BinaryIO, vertices: np.ndarray, triangles: np.ndarray, remark: bytes) -> None:
    import trimesh  # slow to import, and the 3D view does not need it

    data = trimesh.Trimesh(vertices, triangles, process=False).export(file_type="ply")
    start = data.index(b"element ")
    file.write(data[:start] + b"comment " + remark + b"\n")
    file.write(memoryview(data)[start:])
