"""An image of entry radii, for ParaView or Fiji."""

from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.storage.files import PathLike, atomic

QUANTITY = "entry_radius_um"
RADIUS_FORMATS = (".vti", ".tif", ".tiff")


def check_radii_name(path: PathLike) -> None:
    """Raise unless `write_radii` can write it."""
    if Path(path).suffix.lower() not in RADIUS_FORMATS:
        raise LietsError(f"--radii writes .vti for ParaView or .tif for Fiji, not {path}.")


def write_radii(path: PathLike, radii_um: np.ndarray, voxel_size_um: float) -> None:
    """Write the entry radii as 32-bit floats."""
    if Path(path).suffix.lower() == ".vti":
        from liets.images.formats.vti import write_fields

        write_fields(Path(path), voxel_size_um, {QUANTITY: radii_um})
        return
    import tifffile

    metadata = {"axes": "ZYX", "unit": "um", "spacing": voxel_size_um, "min": 0, "max": float(radii_um.max())}
    metadata["quantity"] = QUANTITY
    with atomic(path) as partial:
        resolution = (1 / voxel_size_um,) * 2
        tifffile.imwrite(
            partial,
            radii_um,
            imagej=True,
            resolution=resolution,
            metadata=metadata,
            compression="zlib",
            compressionargs={"level": 1},
        )


def read_tiff_radii(path: PathLike) -> dict[str, Any]:
    """Read entry radii as the arrays of a .vti, or nothing unless `write_radii` wrote that TIFF."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        facts = file.imagej_metadata or {}
        if facts.get("quantity") != QUANTITY:
            return {}
        radii = file.asarray()
        return {"voxel_size_um": facts["spacing"], QUANTITY: radii.reshape(-1, *file.pages.first.shape)}
