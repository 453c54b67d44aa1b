"""An image of entry radii, for ParaView or Fiji."""

from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.files import PathLike, atomic

RADIUS_FORMATS = (".vti", ".tif", ".tiff")


def check_radii_name(path: PathLike) -> None:
    """Raise unless `write_radii` can write it."""
    if Path(path).suffix.lower() not in RADIUS_FORMATS:
        raise LietsError(f"--radii writes .vti for ParaView or .tif for Fiji, not {path}.")


def write_radii(path: PathLike, radii_um: np.ndarray, voxel_size_um: float) -> None:
    """Entry radii as 32-bit floats."""
    if Path(path).suffix.lower() == ".vti":
        from liets.formats.vti import write_fields

        write_fields(Path(path), voxel_size_um, {"entry_radius_um": radii_um})
        return
    import tifffile

    metadata = {"axes": "ZYX", "unit": "um", "spacing": voxel_size_um, "min": 0, "max": float(radii_um.max())}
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
