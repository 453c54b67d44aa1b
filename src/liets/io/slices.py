"""Single pictures, and folders of them in natural order."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
from natsort import natsorted, ns
from PIL import Image

from liets.errors import LietsError
from liets.io import tiff
from liets.io.scan import Scan, check_fits, to_grey

SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".pgm", ".pbm")


def read_picture(path: Path) -> Scan:
    """One slice."""
    if path.suffix.lower() in (".tif", ".tiff"):
        return tiff.read(path)
    with Image.open(path) as picture:
        pixels = np.asarray(picture)
    return Scan((to_grey(pixels, path) if pixels.ndim == 3 else pixels)[None])


def slice_files(folder: Path) -> list[Path]:
    """The pictures in `folder`, with slice2 before slice10."""
    files = [p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and not p.name.startswith(".")]
    return natsorted(files, key=lambda path: path.name, alg=ns.IGNORECASE)


def read_folder(folder: Path) -> Scan:
    """A stack with one file for each z."""
    files = slice_files(folder)
    if not files:
        raise LietsError(f"{folder} holds no slices. They must be {', '.join(SUFFIXES)} files.")
    _check_numbering(files)
    first = read_picture(files[0])
    shape = (len(files), *first.voxels.shape[1:])
    check_fits(shape, first.voxels.dtype, folder)
    voxels = np.empty(shape, first.voxels.dtype)
    for z, file in enumerate(files):
        pixels = read_picture(file).voxels
        if pixels.shape != (1, *shape[1:]) or pixels.dtype != voxels.dtype:
            raise LietsError(
                f"{file} is {pixels.shape[::-1]} of {pixels.dtype}, but a slice here is {(*shape[:0:-1], 1)} of "
                f"{voxels.dtype}. Keep only the slices of one scan in the folder."
            )
        voxels[z] = pixels[0]
    return Scan(voxels, first.spacing, first.unit_um)


def _check_numbering(files: list[Path]) -> None:
    """The names must differ in one number, which rises by one."""
    parts = [re.split(r"(\d+)", file.stem.lower()) for file in files]
    for (before, a), (after, b) in pairwise(zip(files, parts, strict=True)):
        changed = [index for index, (one, two) in enumerate(zip(a, b, strict=False)) if one != two]
        if len(a) != len(b) or len(changed) != 1 or changed[0] % 2 == 0:
            raise LietsError(
                f"{before.name} and {after.name} in {before.parent} are not numbered as one series. "
                "Keep only the slices of one scan in the folder."
            )
        if int(b[changed[0]]) != int(a[changed[0]]) + 1:
            raise LietsError(
                f"A slice is missing or doubled in {before.parent}, between {before.name} and {after.name}. "
                "Restore it, or renumber the slices if the step is intended."
            )
