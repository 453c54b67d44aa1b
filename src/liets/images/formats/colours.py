"""Pack the channels of a colour picture into one number for each pixel: 0xrrggbb, or the grey value."""

from collections.abc import Iterable

import numpy as np

GREY_TO_RGB = 0x010101  # an 8-bit grey value times this is its 0xrrggbb
FULL_SCALES = tuple(2**bits - 1 for bits in (8, 10, 12, 14, 16))


def packed(pixels: np.ndarray) -> np.ndarray:
    """Pack the channels on the last axis into the grey value if every pixel is grey, or else into uint32 0xrrggbb."""
    if pixels.shape[-1] < 3 or all((pixels[..., 0] == pixels[..., channel]).all() for channel in (1, 2)):
        return pixels[..., 0]
    return rgb_numbers(_in_full_range(pixels[..., :3]))


def _in_full_range(pixels: np.ndarray) -> np.ndarray:
    """Rescale colour channels to 8 bits, or to floats from 0 to 1, guessing their full scale from the largest value.

    Cameras keep 10, 12 or 14 bits in the low end of 16, and floats may run to 1 or to any of those full scales.
    """
    if pixels.dtype.itemsize == 1:
        return pixels
    largest = pixels.max()
    if pixels.dtype.kind == "f":
        return pixels if largest <= 2 else pixels / next((top for top in FULL_SCALES if largest <= top), largest)
    bits = next((top.bit_length() for top in FULL_SCALES if largest <= top), 8 * pixels.dtype.itemsize)
    return np.asarray(pixels >> (bits - 8)).astype(np.uint8)


def from_inks(inks: np.ndarray) -> np.ndarray:
    """Convert CMYK channels, on the last axis, to RGB channels of the same type."""
    full = np.iinfo(inks.dtype).max if inks.dtype.kind in "iu" else 1.0
    light = (full - inks[..., :3].astype(np.float32)) * (1 - inks[..., 3:4] / np.float32(full))
    return np.asarray(light if inks.dtype.kind == "f" else light.round()).astype(inks.dtype)


def rgb_numbers(pixels: np.ndarray) -> np.ndarray:
    """Pack the red, green and blue channels on the last axis into uint32 0xrrggbb."""
    red, green, blue = (_eight_bits(pixels[..., channel]) for channel in range(3))
    return red << 16 | green << 8 | blue


def _eight_bits(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":
        return np.rint(255 * values.clip(0, 1)).astype(np.uint32)
    return (values >> 8 * (values.dtype.itemsize - 1)).astype(np.uint32)


def stack(planes: Iterable[np.ndarray], shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Stack 2D planes into an array of `shape` and `dtype`.

    If any plane is in colour (uint32 0xrrggbb, from `packed`), the whole stack becomes so, grey planes included.
    """
    voxels = np.empty(shape, dtype.newbyteorder("="))
    for z, plane in enumerate(planes):
        is_colour = plane.dtype == np.uint32
        if is_colour and voxels.dtype != np.uint32:
            earlier = voxels[:z]
            voxels = np.empty(shape, np.uint32)
            voxels[:z] = _eight_bits(earlier) * GREY_TO_RGB
        if voxels.dtype == np.uint32 and not is_colour:
            voxels[z] = _eight_bits(plane) * GREY_TO_RGB
        else:
            voxels[z] = plane
    return voxels
