"""Read MATLAB .mat files, including 7.3. An array is A(x, y, z): its first index varies fastest, as in a raw file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io

from liets.images.formats import hdf5
from liets.images.formats.scan import Hints, Scan, array_scan, choose_dataset, described, is_image, loaded_scan

CLASSES = {"logical": "u1", "single": "f4", "double": "f8"}
CLASSES |= {f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
ORDER = "MATLAB's three indices are taken as (x, y, z)."


@contextlib.contextmanager
def open_scan(path: Path, hints: Hints) -> Iterator[Scan]:
    """Open the only image in a .mat file, or the one that `hints.dataset` names. Vectors and text are skipped."""
    with contextlib.ExitStack() as stack:
        if scipy.io.matlab.matfile_version(str(path))[0] == 2:  # version 7.3 is HDF5, which lists the axes in reverse
            name, dataset = stack.enter_context(hdf5.open_dataset(path, hints))
            scan = array_scan(dataset.shape, dataset.dtype, dataset.__getitem__, path)
        else:
            arrays = {
                key: (shape[::-1], CLASSES[kind]) for key, shape, kind in scipy.io.whosmat(path) if kind in CLASSES
            }
            images = {key: described(*array) for key, array in arrays.items() if is_image(*array)}
            name = choose_dataset(path, images, hints.dataset)

            def load() -> np.ndarray:
                return scipy.io.loadmat(path, variable_names=[name])[name].T

            scan = loaded_scan(*arrays[name], load, path)
        scan.dataset = name
        scan.steps.append(ORDER)
        yield scan
