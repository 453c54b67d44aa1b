"""HDF5. An array is (z, y, x) unless its axes are labelled. NetCDF-4 and MATLAB 7.3 files are HDF5 too."""

import contextlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.formats.request import Request
from liets.formats.scan import Scan, array_scan, as_text, choose_dataset, described, is_image, micrometres


@contextlib.contextmanager
def open_scan(path: Path, request: Request) -> Iterator[Scan]:
    """The one image, or the one that the request names."""
    with open_dataset(path, request) as (name, dataset):
        axes = axis_letters(axis_names(dataset))
        scan = array_scan(dataset.shape, dataset.dtype, dataset.__getitem__, path, axes)
        scan.dataset = name
        scan.steps.append(order_step(axes))
        if "element_size_um" in dataset.attrs:  # Fiji's and ilastik's, along z, y and x
            scan.spacing, scan.unit_um = as_lengths(dataset.attrs["element_size_um"])[::-1], 1.0
        else:
            read_voxel_size(scan, {**dataset.file.attrs, **dataset.attrs})
        yield scan


@contextlib.contextmanager
def open_dataset(path: Path, request: Request) -> Iterator[tuple[str, Any]]:
    """The name and h5py dataset of the image, once it is known to have been written in full."""
    import h5py  # old MATLAB and NetCDF files are spared its start-up

    with h5py.File(path, "r", locking=False) as file:  # cluster file systems often cannot lock
        names: list[str] = []
        file.visit(names.append)
        arrays = {name: item for name in names if isinstance(item := file[name], h5py.Dataset) and item.shape}
        images = {
            name: described(item.shape, item.dtype)
            for name, item in arrays.items()
            if is_image(item.shape, item.dtype) and not name.startswith("#")  # MATLAB's own groups
        }
        name = choose_dataset(path, images, request.dataset)
        _check_written(file[name], path)
        yield name, file[name]


def _check_written(dataset: Any, path: Path) -> None:
    """HDF5 reads what was never written as a fill value, which would pass for pore."""
    if dataset.is_virtual:
        for source in dataset.virtual_sources():
            if source.file_name != "." and not (path.parent / source.file_name).exists():
                raise LietsError(f"{path} takes voxels from {source.file_name}, which is missing. Put it beside it.")
        return
    if dataset.chunks:
        promised = math.prod(-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        written, unit = dataset.id.get_num_chunks(), "chunks"
    else:
        promised, written, unit = dataset.nbytes, dataset.id.get_storage_size(), "bytes"
    if written < promised:
        raise LietsError(
            f"{path} is unfinished: {dataset.name} should have {promised:,} {unit}, and {written:,} were written. "
            "Export it again, with every voxel."
        )


def axis_names(dataset: Any) -> list[str]:
    """From ilastik's tags, a NeXus-style list, or the dimensions' labels and scales."""
    with contextlib.suppress(KeyError, TypeError, ValueError):
        return [axis["key"] for axis in json.loads(dataset.attrs["axistags"])["axes"]]
    if "axes" in dataset.attrs:
        listed = "".join(map(as_text, np.ravel(dataset.attrs["axes"]))).lower()
        if len(letters := [letter for letter in listed if letter.isalpha()]) == dataset.ndim:
            return letters
    return [axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims]


def axis_letters(names: list[str]) -> str:
    """x, y or z for each name such as X, nx or tomo_xdim, and ? for the rest. Nothing unless it tells the order."""
    words = (name.lower().replace("dim", "").strip("_").rpartition("_")[2].removeprefix("n") for name in names)
    letters = "".join(word if word in ("x", "y", "z") else "?" for word in words)
    return letters if {"x", "y"} <= set(letters) else ""


def order_step(axes: str) -> str:
    """Says how the axes were taken."""
    return f"Its axes are labelled ({', '.join(axes)})." if axes else "Its axes have no labels: taken as (z, y, x)."


def as_lengths(values: Any) -> tuple[float, ...]:
    """Numbers as they were typed: single precision would make 5.345 into 5.34499979."""
    return tuple(float(as_text(value)) for value in np.ravel(values))


def read_voxel_size(scan: Scan, attributes: dict[str, Any]) -> None:
    """From attributes such as voxel_size_um, or voxel_size with voxel_unit."""
    for key in "voxel_size_um", "voxel_size_xyz", "voxel_size":
        with contextlib.suppress(KeyError, ValueError):
            sizes = as_lengths(attributes[key])
            scan.spacing = sizes * 3 if len(sizes) == 1 else sizes
            scan.unit_um = 1.0 if key.endswith("_um") else micrometres(attributes.get("voxel_unit"))
            return
