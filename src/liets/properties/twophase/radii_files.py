"""Write and read the image of drainage entry radii, as a .vti file for ParaView or a TIFF stack for Fiji."""

from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.storage.files import PathLike, atomic

QUANTITY = "entry_radius_um"
RADIUS_FORMATS = (".vti", ".tif", ".tiff")


def check_radii_name(path: PathLike) -> None:
    """Raise an error unless the file name ends in .vti, .tif or .tiff, the formats that `write_radii` writes."""
    if Path(path).suffix.lower() not in RADIUS_FORMATS:
        raise LietsError(f"The file for `radii` must end in .vti (for ParaView) or .tif (for Fiji), but it is {path}.")


def write_radii(path: PathLike, radii_um: np.ndarray, voxel_size_um: float) -> None:
    """Write a (z, y, x) array of entry radii in µm as 32-bit floats. The file's suffix chooses .vti or TIFF."""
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
    """Read a TIFF of entry radii into a dict with `voxel_size_um` and the (z, y, x) array `entry_radius_um`.

    The dict is empty if the TIFF was not written by `write_radii`.
    """
    import tifffile

    with tifffile.TiffFile(path) as file:
        metadata = file.imagej_metadata or {}
        if metadata.get("quantity") != QUANTITY:
            return {}
        radii = file.asarray()
        return {"voxel_size_um": metadata["spacing"], QUANTITY: radii.reshape(-1, *file.pages.first.shape)}
