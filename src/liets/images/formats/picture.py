"""Read a 2D picture, such as a PNG, BMP or JPEG, through Pillow."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from liets.errors import LietsError
from liets.images.formats import colours
from liets.images.formats.scan import Hints, Scan, check_fits


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open a picture as a scan of one slice. If the picture has a palette, the values are indices into that."""
    # Pillow's limit on pixels would refuse a large thin section, so the free memory is checked instead.
    limit = Image.MAX_IMAGE_PIXELS
    Image.MAX_IMAGE_PIXELS = None
    try:
        picture = Image.open(path)
    finally:
        Image.MAX_IMAGE_PIXELS = limit
    with picture:
        if getattr(picture, "n_frames", 1) > 1 and picture.format == "PNG":
            raise LietsError(f"{path} is an animation. Save its frames as a TIFF stack, or as a folder of slices.")
        check_fits(picture.size[::-1], np.uint32, path)
        pixels = np.asarray(picture.convert("RGB") if picture.mode in ("CMYK", "YCbCr") else picture)
        palette = picture.getpalette() if picture.mode == "P" else None
    voxels = (colours.packed(pixels) if pixels.ndim == 3 else pixels)[None]
    scan = Scan(voxels.shape, pixels.dtype, lambda window: np.array(voxels[window]), rgb=pixels.ndim == 3)
    if palette:
        scan.palette = colours.rgb_numbers(np.array(palette, np.uint8).reshape(-1, 3)).tolist()
    yield scan
