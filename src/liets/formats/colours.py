"""Colour pictures, as one number for each pixel."""

from collections.abc import Iterable

import numpy as np

GREY_TO_RGB = 0x010101


def packed(pixels: np.ndarray) -> np.ndarray:
    """From channels on the last axis: the grey value if all is grey, and otherwise uint32 0xrrggbb."""
    if pixels.shape[-1] < 3 or all((pixels[..., 0] == pixels[..., channel]).all() for channel in (1, 2)):
        return pixels[..., 0]
    return rgb_numbers(pixels)


def rgb_numbers(pixels: np.ndarray) -> np.ndarray:
    """0xrrggbb of each colour on the last axis."""
    red, green, blue = (_eight_bits(pixels[..., channel]) for channel in range(3))
    return red << 16 | green << 8 | blue


def _eight_bits(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":
        return np.rint(255 * values.clip(0, 1)).astype(np.uint32)
    return (values >> 8 * (values.dtype.itemsize - 1)).astype(np.uint32)


def stack(planes: Iterable[np.ndarray], shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Planes of `dtype` as one array, which turns to colour at the first plane that `packed` left so."""
    voxels = np.empty(shape, dtype.newbyteorder("="))
    for z, plane in enumerate(planes):
        if plane.dtype == np.uint32 != voxels.dtype:
            earlier, voxels = voxels, np.empty(shape, np.uint32)
            voxels[:z] = _eight_bits(earlier[:z]) * GREY_TO_RGB
        voxels[z] = _eight_bits(plane) * GREY_TO_RGB if voxels.dtype == np.uint32 != plane.dtype else plane
    return voxels
